"""The per-epoch pipeline: records in, solutions out. It has no I/O and no wall clock."""

from rtraim.monitor.monitor import Monitor

__all__ = ["Monitor"]
