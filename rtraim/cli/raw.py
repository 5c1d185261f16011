"""Kept until `run` imports `WarmDecoder` from its own module."""

from rtraim_replay.recording.raw import WarmDecoder

__all__ = ["WarmDecoder"]
