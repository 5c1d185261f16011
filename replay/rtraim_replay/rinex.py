"""The public names of the RINEX reader."""

from rtraim_replay.reading.rinex import RinexReplay, read_navigation, read_rinex

__all__ = ["RinexReplay", "read_navigation", "read_rinex"]
