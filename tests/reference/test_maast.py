"""Every case from Stanford's MAAST, through the method that the Monitor uses."""

import json

import numpy as np
import pytest

from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.modes import Priors
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.budget import Budget
from rtraim.integrity.methods import METHODS


@pytest.fixture(scope="module")
def cases(shared):
    cases = json.loads((shared / "reference" / "maast_cases.json").read_text())["cases"]
    assert cases
    return cases


def problem(case):
    geometry, prm = np.array(case["G"]), case["prm"]
    priors = Priors(
        tuple(geometry[:, 3:].argmax(axis=1).tolist()),
        *(tuple(case[key]) for key in ("p_sat", "tau_sat", "p_const", "tau_const")),
    )
    same_name = (
        "phmi_vert",
        "phmi_hor",
        "pfa_vert",
        "pfa_hor",
        "p_thres",
        "fc_thres",
        "p_emt",
        "p_exc_thres",
    )
    budget = Budget(
        **{key: prm[key] for key in same_name},
        n_es_integrity=prm["N_es_int"],
        n_es_continuity=prm["N_es_cont"],
        cap_missed_detection=bool(prm["max_pmd_flag"]),
    )
    ranging = Ranging(-geometry[:, :3], *(np.array(case[key]) for key in ("var_int", "var_acc", "bias_int")))
    return ranging, Plan(priors, budget, share=case["rho"])


def level(expected_m):
    return np.inf if expected_m is None else pytest.approx(expected_m, abs=0.05, rel=1e-3)


def test_levels_emt_accuracy_and_unmonitored_probability(cases):
    for case in cases:
        expected, name = case["expected"], case["id"]
        protection = METHODS["mhss"].assess(*problem(case)).protection()
        assert protection.vpl_m == level(expected["vpl"]), name
        assert protection.hpl_m == level(expected["hpl"]), name
        if expected["vpl"] is not None:
            assert protection.emt_m == pytest.approx(expected["emt"], abs=1e-6), name
            assert protection.accuracy_sigma_m[2] == pytest.approx(expected["sigma_acc"], abs=1e-6), name
            assert protection.p_not_monitored == pytest.approx(expected["p_not_monitored"], rel=1e-5), name


def test_mode_lists(cases):
    for case in cases:
        expected = case["expected"]
        if "mode_masks" not in expected:
            continue
        merged = {}  # MAAST lists its modes before merging equal ones
        for mask, *p in zip(*(expected[f"mode_{key}"] for key in ("masks", "p_inst", "p_exp")), strict=True):
            merged[mask] = merged.get(mask, 0) + np.array(p)
        modes = problem(case)[1].modes
        masks = [sum(1 << int(i) for i in np.flatnonzero(row)) for row in modes.removed]
        assert masks == list(merged), case["id"]
        assert len(masks) - 1 == expected["n_modes"], case["id"]
        ours = np.column_stack([modes.p_instant, modes.p_period])
        np.testing.assert_allclose(ours, list(merged.values()), rtol=1e-5, err_msg=case["id"])


def test_levels_after_each_exclusion(cases):
    excluding = [case for case in cases if "after_exclusion_vpl" in case["expected"]]
    assert excluding
    for case in excluding:
        ranging, plan = problem(case)
        everyone = np.arange(len(case["G"]))
        for out in everyone.tolist():
            rest = ranging.take(np.delete(everyone, out))
            protection = METHODS["mhss"].assess(rest, plan._replace(excluded=(out,))).protection()
            assert protection.vpl_m == level(case["expected"]["after_exclusion_vpl"][out]), (case["id"], out)
            assert protection.hpl_m == level(case["expected"]["after_exclusion_hpl"][out]), (case["id"], out)


def test_the_optimised_levels_are_below_maasts_best_in_every_real_sky(cases):
    skies = [case for case in cases if case["group"] == "real_sky"]
    assert {len(case["p_const"]) for case in skies} == {2, 3, 4}
    method = METHODS["optimised"]
    for case in skies:
        ranging, plan = problem(case)
        plan = plan._replace(share=method.share(plan.priors, ()), period_s=150.0)
        protection = method.assess(ranging, plan).protection()
        assert protection.hpl_m <= case["best"]["hpl"], case["id"]
        assert protection.vpl_m <= case["best"]["vpl"], case["id"]
