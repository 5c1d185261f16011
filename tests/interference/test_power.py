"""Jamming costs only the signals that it drowns. Signals that grow are a spoofer's."""

import dataclasses

import numpy as np
import pytest

from rtraim import load_config
from rtraim.gnss.epoch import Epoch, Measurement
from rtraim.interference import InterferenceMonitor
from rtraim.positioning.timeline import Step

GROUPS = {"G": "1C", "E": "1C", "C": "2I", "R": "1C"}
SPREAD_DB = np.arange(2, -5, -1)


def findings(*stretches, whole=False):
    """Each stretch is a number of seconds, and the C/N0 of each constellation's seven satellites.

    A key may name a signal after its letter, and a value may list each satellite's own C/N0.
    """
    monitor, found = InterferenceMonitor(load_config()), []
    for seconds, levels_dbhz in stretches:
        listed = [
            Measurement(f"{key[0]}{number:02d}", key[1:] or GROUPS[key], 2e7, cn0_dbhz=cn0_dbhz)
            for key, level in levels_dbhz.items()
            for number, cn0_dbhz in enumerate(level if isinstance(level, list) else level + SPREAD_DB, 1)
        ]
        epoch = Epoch.from_measurements(0.0, listed)
        for _ in range(seconds):
            step = Step(float(bool(found)), None, 1.0, None)
            found.append(
                monitor.assess(dataclasses.replace(epoch, time_s=1e9 + len(found)), step, None, None)
            )
    return found if whole else [finding.interference for finding in found]


OPEN_SKY = dict.fromkeys(GROUPS, 46)


@pytest.mark.parametrize(
    ("then", "jamming", "spoofing"),
    [
        (dict.fromkeys(GROUPS, 43), "none", "none"),
        (dict.fromkeys(GROUPS, 34), "indicated", "none"),
        ({}, "indicated", "none"),
        ({"G": 46, "E": 46, "C": 15, "R": 15}, "indicated", "none"),
        (OPEN_SKY | {"G": 53}, "none", "indicated"),
        (dict.fromkeys(GROUPS, 52), "none", "suspected"),
        ({"G": 52, "E": 46}, "indicated", "suspected"),
        (OPEN_SKY | {"G": 53, "G2L": 53}, "none", "indicated"),
    ],
)
def test_changes_from_an_open_sky(then, jamming, spoofing):
    last = findings((30, OPEN_SKY), (3, then))[-1]
    assert (last.jamming, last.spoofing) == (jamming, spoofing)


@pytest.mark.parametrize(
    "before",
    [
        [(60, dict.fromkeys(GROUPS, 36))],  # leaving a hangar
        [(30, OPEN_SKY), (1000, dict.fromkeys(GROUPS, 40))],  # the end of long, mild jamming
        [(30, OPEN_SKY), (60, {})],
    ],
)
def test_a_return_to_the_open_sky_is_no_growth(before):
    found = findings(*before, (3, OPEN_SKY))
    assert {finding.spoofing for finding in found} == {"none"} and found[-1].jamming == "none"


@pytest.mark.parametrize(
    ("levels_dbhz", "words"),
    [
        ({"G": 59}, "more than satellites can deliver"),
        ({"G": 46, "E": 46, "C": 15, "R": 15}, "on either side are drowned"),
    ],
)
def test_some_signs_need_no_clean_beginning(levels_dbhz, words):
    last = findings((25, levels_dbhz))[-1]
    assert last.spoofing == "suspected" and words in last.evidence[0].text


@pytest.mark.parametrize(("level_dbhz", "spoofing"), [(50, "indicated"), (53, "suspected")])
def test_growth_proves_nothing_at_a_level_that_an_open_sky_gives(level_dbhz, spoofing):
    found = findings((30, dict.fromkeys(GROUPS, 44)), (100, dict.fromkeys(GROUPS, level_dbhz)))
    assert found[31].spoofing == spoofing and (found[-1].spoofing == "none") == (spoofing == "indicated")


def withheld(found):
    return [finding.wait is not None for finding in found]


def test_a_band_that_comes_back_first_withholds_service_until_the_others_follow():
    drowned = dict.fromkeys(GROUPS, 15)
    found = findings((30, OPEN_SKY), (30, drowned), (5, drowned | {"G": 46}), (2, OPEN_SKY), whole=True)
    assert withheld(found[59:]) == [False, *5 * [True], False, False]
    assert {finding.interference.spoofing for finding in found} == {"none"}


def test_one_drowned_constellation_at_the_start_is_no_spoofing():
    assert findings((30, OPEN_SKY | {"R": 15}))[-1].spoofing == "none"


@pytest.mark.parametrize("first_seen", "CR")
def test_noise_on_one_side_at_the_start_withholds_service_until_the_other_side_shows(first_seen):
    spoofed = {"G": 46, "E": 46}
    found = findings(
        (1, spoofed | {first_seen: 15}), (9, spoofed), (25, spoofed | {"C": 15, "R": 15}), whole=True
    )
    assert all(withheld(found))
    assert found[-1].interference.spoofing == "suspected"


def test_a_receiver_with_no_band_on_the_other_side_waits_for_20_s_at_most():
    found = findings((60, {"G": 46, "E": 46, "R": 15}), whole=True)
    assert withheld(found) == 20 * [True] + 40 * [False]
    assert {finding.interference.spoofing for finding in found} == {"none"}


@pytest.mark.parametrize(
    "stretches",
    [
        [(30, OPEN_SKY | {"R": 15})],
        [(30, {"G": 46, "E": 46})],
        [(21, {"G": 46}), (30, {"G": 46, "E": 46, "R": 15})],
    ],
)
def test_nobody_waits_who_has_a_witness_or_no_noise_or_has_been_running(stretches):
    assert not any(withheld(findings(*stretches, whole=True)))


def test_three_false_locks_for_one_epoch_are_no_witness():
    spoofed = {"G": 46, "E": 46, "C": 15, "R": 15}
    found = findings((15, spoofed), (1, spoofed | {"C": [35, 35, 35]}), (6, spoofed), whole=True)
    assert found[-1].interference.spoofing == "suspected"


@pytest.mark.parametrize("cold", [[], [(3, {"G": 46, "C5P": 15, "R": 15})]])
def test_a_band_that_the_receiver_does_not_have_is_not_drowned(cold):
    on_b1c = {"G": 46, "E": 46, "C1P": 46, "C5P": [45, 45, 45, 45, 45, 18], "R": 15}
    found = findings(*cold, (40, on_b1c), whole=True)[-40:]
    assert not any(withheld(found))
    assert {finding.interference.spoofing for finding in found} == {"none"}


def test_jamming_costs_only_what_the_lost_signals_cost(fly):
    attack = "jam:loss=15,start=10,duration=10"
    checked = fly(25, attack)
    unchecked = fly(25, attack, settings={"interference": {"power": False}})
    assert [(s.state, s.hpl_m) for s in checked.solutions] == [
        (s.state, s.hpl_m) for s in unchecked.solutions
    ]
    jammed = np.array([solution.interference.jamming == "indicated" for solution in checked.solutions])
    assert (jammed == checked.during(11, 20)).all() and not unchecked.count("jamming")


SPOOFED = {"G": 46, "E": 46, "C": 15, "R": 15}


@pytest.mark.parametrize(
    ("stretches", "is_withheld"),
    [
        ([(30, OPEN_SKY), (30, SPOOFED)], False),  # it was there all along
        ([(30, OPEN_SKY), (30, SPOOFED | {"G": 35, "E": 35}), (1, SPOOFED)], True),  # but was weak
        ([(3, SPOOFED | {"G": 15, "E": 15}), (30, SPOOFED | {"C": 25, "R": 25})], False),  # weak, not drowned
        ([(25, SPOOFED), (2, SPOOFED | {"C": [35, 35, 35]})], False),  # three signals for two epochs are real
        ([(5, {"R": 46, "G": 15})], False),  # nothing lies above GLONASS
        ([(30, SPOOFED), (1, {"G": 46, "E": 46})], True),
    ],
)
def test_a_band_is_spared_only_if_it_comes_up_between_drowned_ones(stretches, is_withheld):
    assert withheld(findings(*stretches, whole=True))[-1] == is_withheld


def test_the_power_of_p_y_may_change_at_will():
    assert findings((30, OPEN_SKY | {"G2W": 44}), (3, OPEN_SKY | {"G2W": 59}))[-1].spoofing == "none"


def test_one_loud_constellation_is_a_caution_even_from_under_a_roof():
    assert findings((30, {"G": 38}), (1, {"G": 53}))[-1].spoofing == "indicated"


def test_the_sky_opens_at_once_after_a_start_under_a_roof():
    assert findings((30, {"G": 36}), (3, {"G": 46}), (1, {"G": 50}))[-1].spoofing == "none"
    assert findings((30, {"G": 36}), (3, {"G": 48}), (1, {"G": 52}))[-1].spoofing == "none"


def test_ordinary_growth_beside_a_collapse_is_no_proof():
    assert findings((30, dict.fromkeys(GROUPS, 44)), (3, {"G": 50, "E": 44}))[-1].spoofing == "indicated"
