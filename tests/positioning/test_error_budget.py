import json

import numpy as np
import pytest

from rtraim.gnss.constellations import GPS
from rtraim.gnss.troposphere import troposphere_sigma_m
from rtraim.positioning.error_budget import user_sigma_m


def test_the_working_groups_example_variances(shared):
    cases = json.loads((shared / "reference" / "maast_cases.json").read_text())["cases"]
    example = next(case for case in cases if case["id"] == "milestone3-2016")  # L1/L5, URA 0.75 m
    elevation_rad = np.arcsin(-np.array(example["G"])[:, 2])
    ours_m2 = 0.75**2 + troposphere_sigma_m(elevation_rad) ** 2
    ours_m2 += user_sigma_m("airborne", elevation_rad, GPS.noise_gain(("1", "5"))) ** 2
    assert ours_m2 == pytest.approx(example["var_int"], rel=2e-3)


def test_ed259a_is_already_iono_free_and_leaves_one_frequency_alone():
    zenith = np.radians([90.0, 90.0])
    dual_m, single_m = user_sigma_m("ed259a", zenith, np.array([2.59, 1.0]))
    assert dual_m == pytest.approx(0.526, abs=1e-3)
    assert single_m == user_sigma_m("airborne", zenith, 1.0)[0]


def test_ed259a_grows_with_the_pairs_noise_gain():
    l5_m, l2_m = (user_sigma_m("ed259a", np.radians([30.0]), GPS.noise_gain(("1", band))) for band in "52")
    assert l2_m / l5_m == pytest.approx(2.978 / 2.588, abs=1e-3)


def test_the_ground_model_trusts_weak_and_unrated_signals_less():
    elevation_rad = np.radians([45.0] * 3)
    strong_m, weak_m, unrated_m = user_sigma_m("ground", elevation_rad, 1.0, np.array([45, 25, np.nan]))
    assert 4 * user_sigma_m("airborne", elevation_rad, 1.0)[0] < strong_m < unrated_m < weak_m
