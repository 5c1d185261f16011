"""The papers' results against an independent recomputation, which differs from the papers in places."""

from itertools import islice

import pytest

from rtraim.studies.papers import ene, martineau, nikiforov
from rtraim.studies.papers.run import Run

QUICK = Run(quick=True)
CLOSED_FORMS = {
    "emlp_l1": 2.00, "emlp_l5": 0.53, "emlp_e1": 0.86, "emlp_e5b": 0.52,
    "noise_gps": 0.323, "noise_galileo": 0.159, "uere_gps_10": 1.41,
    "pmd_apv_single": 8.23e-4, "pmd_lpv200_single": 4.11e-4,
    "pmd_apv_multiple": 7.08e-4, "pmd_lpv200_multiple": 2.97e-4,
    "excess_mass_c": 1.68,
}  # fmt: skip


@pytest.fixture
def few_places(monkeypatch):
    monkeypatch.setattr(ene, "COARSE", ene.SPARSE)


def by_name(results, names):
    """What follows the last of them is not computed."""
    wanted = islice((result for result in results if result.name in names), len(names))
    return {result.name: result.computed for result in wanted}


def test_closed_forms_are_within_one_percent():
    found = by_name([*martineau.closed_forms(), *nikiforov.results(QUICK)], CLOSED_FORMS)
    assert found == pytest.approx(CLOSED_FORMS, rel=0.01)


def test_the_rest_of_martineaus_tables_are_as_printed():
    rest = [result for result in martineau.closed_forms() if result.name not in CLOSED_FORMS]
    assert len(rest) == 15 + 2
    assert [r.computed for r in rest] == pytest.approx([r.published for r in rest], rel=0.01)


def test_each_closed_form_that_differs_from_its_paper_has_a_note(monkeypatch):
    monkeypatch.setattr(martineau, "critical_biases", lambda run: ())
    results = [*martineau.results(QUICK), *ene.closed_forms(), *nikiforov.results(QUICK)]
    differing = [r for r in results if r.computed != pytest.approx(r.published, rel=0.011, abs=0)]
    assert differing and [r.name for r in differing if not r.note] == []


def test_enes_prior_limits_are_as_printed_to_two_digits():
    for result in ene.closed_forms():
        last_digit = 10.0 ** (int(f"{result.published:e}".split("e")[1]) - 1)
        assert -0.5 < (result.computed - result.published) / last_digit < 1  # he rounds some and cuts others


def test_martineaus_sweep_is_within_15_percent():
    expected = {
        "mean_satellites": 16.8, "critical_bias_apv1": 33.1, "critical_bias_lpv200": 21.7,
        "critical_bias_15m": 8.9, "critical_bias_10m": 0,
    }  # fmt: skip
    assert by_name(martineau.critical_biases(QUICK), expected) == pytest.approx(expected, rel=0.15)


def test_enes_sweeps_are_within_15_percent(few_places):
    expected = {"ene_vpl_24_30": 9.3, "ene_vpl_24_24": 10.1, "ene_vpl_bias_3_5": 29.3, "ene_vpl_ura_2": 7.4}
    found = by_name(ene.sweeps(QUICK, [(24, 30), (24, 24)]), expected)
    assert found == pytest.approx(expected, rel=0.15)


def test_least_squares_is_above_separation_which_is_above_mhss(few_places):
    with_test, as_ene_has_it, separation, split, weighted = (
        result.computed for result in ene.algorithms(QUICK)
    )
    assert with_test > as_ene_has_it > separation > split > weighted > 5


def test_nikiforovs_curves_have_his_shape():
    bound, exact, one_epoch = dict(nikiforov.charts(QUICK))["nikiforov-correlation"].panels[0].curves.values()
    assert bound[0] == pytest.approx(150 * one_epoch[0], rel=0.02)  # independent samples
    assert bound == sorted(bound, reverse=True)
    assert bound[-1] < bound[0] / 4
    assert all(upper >= value for upper, value in zip(bound, exact, strict=True))
