"""Exact first-passage risks from an independent quadrature, whatever their number."""

import json

import numpy as np
import pytest
from scipy.special import ndtr

from rtraim.integrity import nikiforov
from rtraim.integrity.period.exceedance import crossing_bound, exceedance_table

EXACT, ROUNDING, TIGHT = 0.005, 0.001, 0.05
ONE_RANGE_AN_AXIS = np.eye(3)


@pytest.fixture(scope="module")
def cases(shared):
    found = json.loads((shared / "reference" / "first_passage.json").read_text())
    assert found["vertical"] and found["horizontal"]
    return found


def period(case):
    return case["limit_m"], case["rho"], case["steps"]


def check_bound(bound, case):
    assert bound >= case["risk"] * (1 - ROUNDING), case
    if not case.get("mean_m"):
        assert bound <= case["risk"] * (1 + TIGHT), case


def test_exact_vertical_risk(cases):
    for case in cases["vertical"]:
        risk = nikiforov.vertical_first_passage(case["sigma_m"], case["mean_m"], *period(case))
        assert risk == pytest.approx(case["risk"], rel=EXACT, abs=0), case


def test_exact_horizontal_risk(cases):
    for case in cases["horizontal"]:
        risk = nikiforov.horizontal_first_passage(case["sigma_m"], *period(case))
        assert risk == pytest.approx(case["risk"], rel=EXACT, abs=0), case


@pytest.mark.parametrize("bound", [nikiforov.vertical_period_bound, nikiforov.reduced_limit_bound])
def test_vertical_bounds(cases, bound):
    for case in cases["vertical"]:
        check_bound(bound(ONE_RANGE_AN_AXIS, case["sigma_m"], abs(case["mean_m"]), *period(case)), case)


def test_recursion_on_tabulated_pairs(cases):
    def tabulated(pair):
        x_m = np.linspace(*pair.support_m, 50_001)
        return nikiforov.TabulatedPair(x_m, pair.below(x_m), pair.above(x_m))

    quick = [case for case in cases["vertical"] if case["steps"] <= 150 and case["rho"] <= 0.99]
    assert quick
    for case in quick:
        error = nikiforov.GaussianPair(case["sigma_m"], abs(case["mean_m"]))
        drive = nikiforov.driving_pair(error, case["rho"])
        check_bound(nikiforov.recursion_bound(tabulated(drive), tabulated(error), *period(case)), case)


def test_horizontal_bound(cases):
    for case in cases["horizontal"]:
        check_bound(
            nikiforov.horizontal_period_bound(ONE_RANGE_AN_AXIS, case["sigma_m"], 0, *period(case)), case
        )


def test_the_monitors_tables(cases):
    """They count a start outside the limit too, which the reference leaves out."""
    for case in cases["vertical"]:
        z = (case["limit_m"] - abs(case["mean_m"])) / case["sigma_m"]
        at_start = 2 * ndtr(-z)
        whole = case | {"risk": at_start + (1 - at_start) * case["risk"]}
        check_bound(exceedance_table(case["rho"], case["steps"])(z), whole)
        assert crossing_bound(case["rho"], case["steps"])(z) >= whole["risk"], case
