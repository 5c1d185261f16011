"""The one test, on series of our own making."""

import numpy as np
import pytest

from rtraim.integrity.araim.residuals import redundancy
from rtraim.interference.displacement import Explanation, explain
from rtraim.interference.fits import Satellites


def sky(**counts):
    names = tuple(f"{letter}{n:02d}" for letter, count in counts.items() for n in range(1, count + 1))
    azimuth, up = 2.4 * np.arange(len(names)), 0.15 + 0.8 * (0.618 * np.arange(len(names)) % 1)
    sight = np.transpose([np.sqrt(1 - up**2) * np.sin(azimuth), np.sqrt(1 - up**2) * np.cos(azimuth), up])
    return Satellites(
        names, sight, np.array([[name[0] == letter for letter in counts] for name in names], float)
    )


def moved(satellites, letters, offset_m):
    return -satellites.line_of_sight @ offset_m * satellites.of(letters)


def explained(satellites, values, seed=0):
    noise = np.random.default_rng(seed).normal(0, 1, len(values))
    (explanation,) = explain(satellites, (values + noise)[None], np.ones((1, len(values))))
    return explanation


def faulty(explanation):
    return set(np.compress(explanation.weight == 0, explanation.satellites.names))


def least_chi_square(states, values, weight):
    root = np.sqrt(weight)
    fitted, *_ = np.linalg.lstsq(states * root[:, None], values * root)
    return np.sum(weight * (values - states @ fitted) ** 2)


@pytest.mark.parametrize("sides", [(), ("GEC",), ("E",), ("G", "EC")])
def test_residuals_without_one_or_two_are_those_of_a_fit_without_them(sides):
    satellites, random, letters = sky(G=7, E=7, C=2), np.random.default_rng(1), "".join(sides) or "GC"
    values, weight = 1e6 + random.normal(0, 3, 16), random.uniform(0.1, 2, 16) * (np.arange(16) != 3)
    series = Explanation.as_it_is(satellites, values, weight)
    residuals, kept, out = series.residuals(letters, *sides), weight * satellites.of(letters), np.eye(16)
    states = np.hstack(
        [satellites.clocks, *(satellites.line_of_sight * satellites.of(s)[:, None] for s in sides)]
    )
    for one in range(16):
        assert residuals.without_one[one] == pytest.approx(
            least_chi_square(states, values, kept * (1 - out[one]))
        )
        both = [least_chi_square(states, values, kept * (1 - out[one] - out[other])) for other in range(one)]
        assert residuals.without_two()[one, :one] == pytest.approx(both)
    spare = [redundancy(weight * members, satellites.clocks) for members in satellites.members]
    assert series.fits.redundancy == spare


def test_noise_is_seldom_more_than_a_hint_and_seldom_a_fault():
    satellites = sky(G=9, E=8)
    found = [explained(satellites, np.zeros(17), seed) for seed in range(2000)]
    assert 5 <= sum(one.split is not None for one in found) <= 30
    assert sum(one.split is not None and not one.split.is_hint for one in found) <= 1
    assert sum(one.faults > 0 for one in found) <= 3


@pytest.mark.parametrize("faults", [{}, {"E02": 40}, {"E02": 5e4}, {"G01": 900, "C03": -700}])
def test_a_displaced_side_is_found_beside_faults(faults):
    satellites = sky(G=9, E=8, C=8)
    found = explained(
        satellites, moved(satellites, "G", [30, 0, 0]) + [faults.get(n, 0) for n in satellites.names]
    )
    assert set(found.split.sides) == {"G", "EC"} and faulty(found) == set(faults)
    assert found.fit("G").offset == pytest.approx([30, 0, 0], abs=5)


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize("size_m", [9, 300])
def test_one_fault_in_a_small_constellation_is_seldom_more_than_a_hint(count, size_m):
    satellites = sky(G=9, R=count)
    faults = np.eye(9 + count)[9:]
    splits = [explained(satellites, size_m * fault, seed).split for fault in faults for seed in range(50)]
    assert sum(bool(split and not split.is_hint) for split in splits) <= 0.05 * len(splits)
    assert size_m < 100 or sum(map(bool, splits)) <= 0.05 * len(splits)


def test_two_faults_that_mimic_a_side_are_no_pattern():
    satellites = sky(G=9, R=5)
    normal = np.cross(
        satellites.line_of_sight[9] - satellites.line_of_sight[10],
        satellites.line_of_sight[9] - satellites.line_of_sight[11],
    )
    found = explained(satellites, moved(satellites, "R", 3000 * normal))  # three of its ranges move alike
    assert found.split.p_patterns == (1.0, 1.0)


def test_two_faults_that_mimic_a_jump_are_none():
    satellites = sky(G=6)
    sight = satellites.line_of_sight * [0, 1, 1]
    sight[:2, 0] = 0.7, -0.6  # only these two see east
    level = Satellites(satellites.names, sight, satellites.clocks)
    assert explained(level, moved(level, "G", [5000, 0, 0])).p_moved_by_accident("G") == 1.0
    assert explained(satellites, moved(satellites, "G", [5000, 0, 0])).p_moved_by_accident("G") < 1e-6


@pytest.mark.parametrize("count", [3, 8])
def test_a_constellation_that_contradicts_itself_is_one_fault(count):
    satellites = sky(G=9, R=count)
    found = explained(satellites, satellites.of("R") * 500 * np.cos(np.arange(9 + count) ** 2))
    assert {name[0] for name in faulty(found)} == {"R"} and found.faults == 1 and found.is_explained


def test_four_ranges_have_no_redundancy_and_so_show_nothing():
    found = explained(sky(G=4), np.array([0.0, 900, 0, 0]))
    assert not found.is_explained and found.whole.p_pattern(found.whole.explained) == 1.0


def test_a_split_that_shows_only_once_three_faults_are_out_is_a_hint():
    satellites, faults = sky(G=9, E=8, C=8), {"G01": 9e4, "C03": -7000, "E02": 500}
    found = explained(
        satellites, moved(satellites, "G", [30, 0, 0]) + [faults.get(n, 0) for n in satellites.names]
    )
    assert faulty(found) == set(faults) and found.split.is_hint
