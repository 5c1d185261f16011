"""The papers' other methods through the Monitor, on real data with injected faults."""

from itertools import islice

import numpy as np
import pytest

from rtraim.config import load_config
from rtraim.gnss.frames import enu_offset_m
from rtraim.integrity.methods import METHODS
from rtraim.monitor import Monitor
from rtraim_replay.simulation.inject import Fault, inject

TRUTH_M = np.array([3582104.922, 532590.181, 5232755.363])
OTHERS = ["least-squares", "separation", "ene"]
EPOCHS, FAULT_EPOCH, FAULT_S = 60, 10, 300.0


def replay(records, method, *faults, **integrity):
    monitor = Monitor(load_config(ism="study", integrity={"method": method, **integrity}))
    solutions = list(islice(monitor.run(inject(records, faults)), EPOCHS))
    assert monitor.assumptions().threat_model == METHODS[method].threat_model
    for solution in solutions:
        assert (solution.method, solution.cause == "internal") == (method, False)
        if solution.hpl_m is not None:
            east_m, north_m, up_m = enu_offset_m(np.array(solution.position.ecef_m), TRUTH_M)
            assert np.hypot(east_m, north_m) <= solution.hpl_m
            assert abs(up_m) <= solution.vpl_m
    return solutions


@pytest.mark.parametrize("method", ["least-squares", "separation"])
def test_a_step_is_excluded_at_its_first_epoch(esbc_records, method):
    solutions = replay(esbc_records, method, Fault(("G05",), step_m=100, start_s=FAULT_S))
    assert [s.excluded for s in solutions] == [()] * FAULT_EPOCH + [("G05",)] * (EPOCHS - FAULT_EPOCH)
    assert {s.state for s in solutions} == {"available"}


def test_a_step_raises_enes_levels_instead(esbc_records):
    solutions = replay(esbc_records, "ene", Fault(("G05",), step_m=500, start_s=FAULT_S))
    assert [s.state for s in solutions] == ["available"] * FAULT_EPOCH + ["unavailable"] * (
        EPOCHS - FAULT_EPOCH
    )
    assert not any(s.excluded for s in solutions)


@pytest.mark.parametrize("method", OTHERS)
@pytest.mark.parametrize("ramp_mps", [0.02, 0.5])
def test_a_ramp_never_passes_the_levels(esbc_records, method, ramp_mps):
    solutions = replay(esbc_records, method, Fault(("G30",), ramp_mps=ramp_mps, start_s=FAULT_S))
    before, last = solutions[FAULT_EPOCH - 1], solutions[-1]
    assert last.excluded == ("G30",) or last.vpl_m > 1.3 * before.vpl_m


def test_separation_for_two_faults_covers_two_ramps_at_a_price(esbc_records):
    fault = Fault(("G05", "G30"), ramp_mps=0.02, start_s=FAULT_S)
    one, two = (
        replay(esbc_records, "separation"),
        replay(esbc_records, "separation", fault, separation_faults=2),
    )
    assert all(deep.vpl_m > shallow.vpl_m for shallow, deep in zip(one[:FAULT_EPOCH], two, strict=False))


def test_ene_covers_a_whole_constellation(esbc_records):
    solutions = replay(esbc_records, "ene", Fault(("E",), ramp_mps=0.2, start_s=FAULT_S))
    assert (solutions[0].state, solutions[-1].state) == ("available", "unavailable")
