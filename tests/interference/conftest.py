from functools import cache

import pytest

from rtraim import load_config
from rtraim_replay import Simulation
from tests.interference.trials import run

ALL_FOUR = {"beidou": "b1ib3i", "glonass": "l1l2"}
ONLY_TWO = {"beidou": "off", "glonass": "off"}

CHEAPEST = {"integrity": {"method": "mhss"}}  # BeiDou and GLONASS are then only witnesses


@cache
def _simulated(duration_s, four, **options):
    simulation = Simulation(
        load_config(signals=ALL_FOUR if four else ONLY_TWO), duration_s=duration_s, **options
    )
    return list(simulation.records()), simulation.truth


@pytest.fixture(scope="session")
def fly():
    """`fly(seconds, *attacks)` is the outcome of a simulated flight. `edit` changes its records first,
    and `after` once the attacks are in them.
    """

    def outcome(duration_s, *attacks, four=False, edit=list, after=list, settings=None, **options):
        records, truth = _simulated(duration_s, four, **options)
        return run(edit(records), load_config(**CHEAPEST | (settings or {})), attacks, truth, after)

    return outcome
