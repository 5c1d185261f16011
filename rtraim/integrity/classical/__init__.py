"""The papers' other methods, kept for comparison."""
