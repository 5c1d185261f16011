"""A real attack, and a real city. benchmarks/interference.py has the whole of both, and the rest."""

import pytest

from rtraim import load_config
from rtraim_replay import parse_truth, read_recording
from tests.interference.trials import SPOOFED, TRUE_AGAIN, cut, epochs, jammertest, run, served_in, thinned
from tests.stations.recordings import BELE, TRUTH_ECEF_M, excerpt

pytestmark = pytest.mark.xdist_group("jammertest")  # which is then read once

CONFIG = load_config(operation="enroute", integrity={"method": "mhss"})


def test_a_start_under_jammertest_s_spoofer_gives_no_service_until_it_has_left(data):
    records = cut(jammertest(data), "10:59:20", "11:02:30")
    outcome = run(records, CONFIG)
    assert served_in(records, outcome, *SPOOFED) == 0 < served_in(records, outcome, TRUE_AGAIN)
    assert outcome.suspected.any() and outcome.served[-1]


def test_the_jamming_before_jammertest_s_spoofer_costs_no_service_once_it_has_left(data):
    """The jamming is what draws on the hour's account, so it keeps every epoch."""
    stretches = [
        ("10:19:00", "10:24:59", 10),
        ("10:25:00", "10:32:00", 1),
        ("10:32:00", "11:00:00", 30),
        ("11:00:01", "11:01:30", 1),
    ]
    log = jammertest(data)
    records = [r for first, last, every_s in stretches for r in thinned(cut(log, first, last), every_s)]
    outcome = run(records, load_config(operation="npa"))
    assert served_in(records, outcome, *SPOOFED) == 0 and outcome.served[-10:].all()


def test_a_warm_start_under_jammertest_s_spoofer_waits_and_says_why(data):
    """The receiver shows noise on BeiDou at once, and on GLONASS only at the fifth epoch."""
    records = cut(jammertest(data), "10:44:00", "10:44:30", keep_navigation=True)
    outcome = run(records, CONFIG)
    assert not outcome.served.any() and outcome.suspected[-1]
    first = outcome.solutions[0]
    assert first.cause == "interference" and "GPS L1 is heard well beside noise on BeiDou B1I" in first.reason
    assert first.hpl_m < 100 and first.raised is None


def test_a_receiver_with_b1c_in_place_of_b1i_is_not_jammed_by_one_weak_signal(data):
    assert not run(list(read_recording(data / "ubx-walk-2025/gnss_1730.ubx.gz")), CONFIG).count("jamming")


def test_with_the_agreement_check_off_a_suspicion_ends_without_the_witnesses_that_only_it_hears(data):
    records = thinned(cut(jammertest(data), "10:29:00", "10:37:30"), 4)
    config = load_config(operation="enroute", integrity={"method": "mhss"}, interference={"agreement": False})
    outcome = run(records, config)
    assert served_in(records, outcome, *SPOOFED) == 0 and outcome.suspected.any() and outcome.served[-1]


def test_a_street_canyon_is_no_spoofer(data):
    """Its first stretch has weak signals, and the second a fix that passes although 800 m out."""
    folder = data / "urbannav-2021-137-moving"
    records = list(read_recording([*folder.glob("*f9p*"), *folder.glob("hkqt*")]))
    chosen = set(epochs(records)[:30] + epochs(records)[480:495])
    assert not run([r for r in records if not epochs([r]) or r in chosen], CONFIG).count("spoofing")


def test_a_drag_off_stays_covered_when_the_satellites_that_showed_it_slip_and_set(data):
    """Only GLONASS is true, with five or six satellites under the equator's scintillation."""
    truth = parse_truth(",".join(map(str, TRUTH_ECEF_M[BELE])))
    drag = "drag:speed=0.02,climb=90,on=G+E+C,start=600"
    outcome = run(excerpt(data / BELE, 300, 90), load_config(), [drag], truth)
    assert outcome.served.all() and not outcome.misleading.any()
