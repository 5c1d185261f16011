"""Every fault and every set of exclusions together stay within the integrity budget."""

import numpy as np
import pytest

from rtraim.integrity.araim.shares import MAX_EXCLUSIONS
from rtraim.integrity.methods import METHODS
from tests.integrity.plain_risk import WholeRisk

G, E, C, R = range(4)
FIXED, MHSS = {"temporal": "fixed"}, {"method": "mhss"}
SKIES = {
    "two": (((G, 9), (E, 7)), 60, {}),
    "study": (((G, 8), (E, 6)), 40, {"ism": "study", "operation": "lpv200", "integrity": FIXED}),
    "thin": (((G, 5), (E, 4)), 60, {"operation": "npa"}),
    "gps": (((G, 8),), 40, {}),
    "five clocks": (((G, 4), (G, 3), (E, 4), (C, 4), (R, 3)), 20, {"operation": "rnp01"}),
    "four": (((G, 7), (E, 5), (C, 5), (R, 5)), 20, {}),
    "gps doubted": (((G, 6), (E, 6), (C, 5)), 20, {"gps": {"p_const": 1e-4}}),
    "baseline": (((G, 8), (E, 6)), 30, {"integrity": MHSS}),
    "thin baseline": (((G, 5), (E, 6)), 30, {"operation": "npa", "integrity": MHSS | FIXED}),
}


def shares(risk, sets):
    share = METHODS[risk.config.integrity.method].share
    return sum(share(risk.plan.priors, events) for events in sets)


@pytest.mark.parametrize("name", SKIES)
def test_all_in_view_and_every_single_exclusion_leave_the_larger_sets_their_shares(name):
    groups, count, settings = SKIES[name]
    risk = WholeRisk(groups, count, seed=1, **settings)
    sets, phmi = risk.sets(0) + risk.sets(1), risk.plan.budget.phmi
    never_monitored = risk.total(risk.sets(0), scale=1e9)
    assert (risk.total(sets) <= never_monitored + shares(risk, sets) * (phmi - never_monitored)).all()
    assert np.median(risk.total(risk.sets(0), scale=2 / 3)) > phmi


@pytest.mark.parametrize("settings", [{}, {"operation": "npa", "integrity": MHSS}], ids=["optimised", "mhss"])
def test_every_set_of_exclusions_that_can_be_reached(settings):
    risk = WholeRisk(((G, 7), (E, 2)), 4, seed=2, **settings)
    sets = [events for size in range(MAX_EXCLUSIONS + 1) for events in risk.sets(size)]
    assert (risk.total(sets) <= risk.plan.budget.phmi).all()


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_the_shares_add_up_to_one_and_a_larger_set_has_none(method):
    risk = WholeRisk(((G, 7), (E, 5), (R, 4)), 1, seed=3, integrity={"method": method})
    by_size = [shares(risk, risk.sets(size)) for size in range(MAX_EXCLUSIONS + 2)]
    assert sum(by_size) == pytest.approx(1)
    assert by_size[-1] == 0
    assert shares(risk, [(len(risk.system),)]) == 0  # GPS as a whole is no candidate
