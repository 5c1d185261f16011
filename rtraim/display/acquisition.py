"""How far the receiver has come towards its first fix."""

from msgspec import Struct

from rtraim.messages import SatelliteReport, Solution
from rtraim.positioning.navigation_store import NO_EPHEMERIS


class Acquisition(Struct):
    """Some satellites that are heard may be of no use for another reason, and are in neither count."""

    heard: int
    ephemerides: int
    awaited: int  # ephemerides still to come


def acquisition(solution: Solution) -> Acquisition:
    """Count the satellites of a solution that has no fix."""
    satellites = solution.satellites
    awaited = sum((satellite.reason or "").startswith(NO_EPHEMERIS) for satellite in satellites)
    return Acquisition(len(satellites), sum(map(_has_ephemeris, satellites)), awaited)


def _has_ephemeris(satellite: SatelliteReport) -> bool:
    return satellite.use != "unused" or satellite.el_deg is not None
