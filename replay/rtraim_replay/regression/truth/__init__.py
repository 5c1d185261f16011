"""The true position, from three coordinates or a trajectory file."""

import os
from pathlib import Path

from rtraim_replay.regression.truth.places import FixedPoint, Trajectory, Truth, error_enu_m
from rtraim_replay.regression.truth.point import looks_like_a_point, parse_point

__all__ = ["FixedPoint", "Trajectory", "Truth", "error_enu_m", "parse_truth"]


def parse_truth(text: str | os.PathLike[str]) -> Truth:
    """A fixed point, or the path of an RTKLIB .pos, CSV or UrbanNav trajectory.

    The point is Earth-fixed `X,Y,Z` in metres, or `LAT,LON,HEIGHT` in degrees and ellipsoidal metres.
    """
    if isinstance(text, str) and looks_like_a_point(text) and not os.path.isfile(text):  # noqa: PTH113
        return parse_point(text)
    from rtraim_replay.regression.truth.trajectory_file import read_trajectory  # most runs have no file

    return read_trajectory(Path(text))
