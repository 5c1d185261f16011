"""A streaming reader for RINEX 2, 3 and 4 observations and navigation data."""

from rtraim_replay.reading.rinex.replay import RinexReplay, read_navigation, read_rinex

__all__ = ["RinexReplay", "read_navigation", "read_rinex"]
