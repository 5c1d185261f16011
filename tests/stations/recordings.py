"""The public RINEX sets, their truth, and a replay that measures its own errors."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rtraim import Epoch, Monitor, load_config
from rtraim.gnss.frames import enu_offset_m
from rtraim.messages import best_service
from rtraim_replay import read_rinex

ESBC, NYA1, BELE = "esbc-2020-177", "nya1-2024-124", "bele-2024-010"
BASELINE = {"integrity": {"method": "mhss"}, "fallback": []}
TRUTH_ECEF_M = {
    ESBC: (3582104.922, 532590.181, 5232755.363),
    NYA1: (1202433.613, 252632.407, 6237772.78),
    BELE: (4228139.053, -4772752.089, -155761.381),
    "rosalia-2025-001-open": (4127831.112, 1207192.229, 4695246.533),
    "ajac-2024-209-galnav": (4696989.2, 723994.77, 4239678.724),
    "tlse-2024-001-1hz": (4627852.399, 119640.342, 4372994.459),
    "sept-2021-078-1hz": (-3962108.673, 3381309.574, 3668678.638),
    "kms3-2022-159-v4": (3516213.438, 781859.86, 5246037.966),
    "tlse-2022-001-nav4": (4627852.399, 119640.342, 4372994.459),
    "zegv-2021-001-v211": (3908910.366, 330932.774, 5012262.579),
    "slac-2021-118-v211": (-2703115.266, -4291768.344, 3854247.955),
    "fault-hk-g31": (-2414266.92, 5386768.987, 2407460.032),
}


@cache
def records(folder):
    return list(read_rinex(sorted(folder.iterdir())))


def excerpt(folder, first, count):
    """`count` epochs from the one numbered `first`, and the navigation data that have not long expired."""
    whole = records(folder)
    places = [place for place, record in enumerate(whole) if isinstance(record, Epoch)][first : first + count]
    oldest_s = whole[places[0]].time_s - 4 * 3600
    before = [record for record in whole[: places[0]] if not isinstance(record, Epoch)]
    recent = [record for record in before if getattr(record, "toe_s", oldest_s) >= oldest_s]
    return recent + whole[places[0] : places[-1] + 1]


class Run(NamedTuple):
    solutions: list
    horizontal_m: np.ndarray  # NaN with no position
    vertical_m: np.ndarray
    error_over_level: np.ndarray  # the larger of the two; 0 with no level

    @property
    def available(self):
        return np.array([solution.state == "available" for solution in self.solutions])

    @property
    def has_service(self):
        return np.array([best_service(solution) is not None for solution in self.solutions])

    @property
    def levels_m(self):
        """The HPL and the VPL of each epoch; inf with none."""
        return np.array([(s.hpl_m or np.inf, s.vpl_m or np.inf) for s in self.solutions]).T

    @property
    def excluded(self):
        return {name for solution in self.solutions for name in solution.excluded}

    @property
    def states(self):
        return {solution.state for solution in self.solutions}


def replay(stream, truth_ecef_m, **settings):
    solutions = list(Monitor(load_config(**settings)).run(stream))
    ecef_m = np.array([s.position.ecef_m if s.position else [np.nan] * 3 for s in solutions])
    east, north, up = enu_offset_m(ecef_m, np.array(truth_ecef_m)).T
    errors_m = np.array([np.hypot(east, north), np.abs(up)])
    levels_m = np.array([(s.hpl_m or np.inf, s.vpl_m or np.inf) for s in solutions]).T
    fallback_m = np.array([(s.fallback and s.fallback.hpl_m) or np.inf for s in solutions])
    levels_m[0] = np.minimum(levels_m[0], fallback_m)
    return Run(solutions, *errors_m, np.nan_to_num(errors_m / levels_m).max(axis=0))
