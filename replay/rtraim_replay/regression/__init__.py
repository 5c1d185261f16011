"""Judging a run: truth, summary, comparison and report."""
