"""Rules that no flight reaches easily, on verdicts and evidence that the tests make."""

from unittest import mock

import pytest
from msgspec.structs import replace

from rtraim import Epoch, Measurement
from rtraim.gnss.navigation import undated
from rtraim.gnss.records import EphemerisBits, GalileoPage, HostClock
from rtraim.interference.anomaly import Anomaly
from rtraim.interference.authentication import LAPSE_S, AuthenticationCheck
from rtraim.interference.latch import Suspicion
from rtraim.osnma.anchors import TEST_ANCHORS
from rtraim.osnma.authenticator import KEPT_EPHEMERIDES, Authenticator
from rtraim.osnma.dsm import Service
from rtraim.osnma.keys import Keys
from rtraim.osnma.verifier import Verdict, Verifier
from tests.drivers.support import only
from tests.osnma.support import flight

NOW_S = 1_433_401_200


def heard(time_s, satellites=("E11",), cn0_dbhz=45.0):
    return Epoch.from_measurements(
        time_s, [Measurement(one, "1C", 2e7, cn0_dbhz=cn0_dbhz) for one in satellites]
    )


class Bench:
    """An authenticator of E11, whose ephemerides have the bits 1 and 2."""

    def __init__(self):
        self.authenticator = Authenticator(TEST_ANCHORS, None)
        first = only(EphemerisBits, flight(130)[0])[0].ephemeris
        self.ephemerides = {bits: replace(first, satellite="E11", issue=bits) for bits in (1, 2)}
        for bits, ephemeris in self.ephemerides.items():
            self.authenticator.take(EphemerisBits(ephemeris, bits))

    def judge(self, age_s, passes, bits=1, adkd=0, after_s=0):
        verdict = Verdict("E11", adkd, bits, NOW_S + after_s - age_s, passes)
        with mock.patch.object(self.authenticator.verifier, "add", return_value=[verdict]):
            self.authenticator.take(GalileoPage("E03", NOW_S + after_s - 1, 0, 1))
        return self

    def assess(self, bits=1, after_s=0, satellites=("E11",)):
        return self.authenticator.assess(heard(NOW_S + after_s, satellites), [self.ephemerides[bits]])


@pytest.mark.parametrize("order", [(True, False), (False, True)])
def test_a_pass_wins_a_tie_in_either_order(order):
    result = Bench().judge(60, order[0]).judge(60, order[1]).assess()
    assert (result.fresh, result.failures.out, result.failures.recent) == ({"E11"}, set(), {"E11"})


def test_a_later_failure_takes_out_data_that_have_passed_but_does_not_condemn_them():
    bench = Bench().judge(90, True).judge(60, False)
    assert (bench.assess().fresh, bench.assess().failures.out) == (set(), {"E11"})
    assert not bench.assess(after_s=600).failures.out


def test_one_pass_clears_data_that_have_failed_twice():
    assert not Bench().judge(120, False).judge(90, False).judge(60, True).assess().failures.out


def test_the_oldest_ephemeris_makes_way():
    bench = Bench()
    for bits in range(3, KEPT_EPHEMERIDES + 2):
        bench.authenticator.take(EphemerisBits(bench.ephemerides[2], bits))
    assert not bench.judge(60, True, bits=1).assess(1).fresh
    assert bench.judge(60, True, bits=2).assess(2).fresh


def test_authentication_begins_with_enough_fresh_satellites_and_again_after_a_lapse(monkeypatch):
    monkeypatch.setattr("rtraim.osnma.authenticator.FEWEST_AUTHENTICATED", 1)
    bench = Bench()
    assert not bench.assess().has_begun
    bench.judge(60, True)
    assert [bench.assess(after_s=after_s).has_begun for after_s in (0, 1, 300)] == [True, False, False]
    assert bench.judge(60, True, after_s=301).assess(after_s=301).has_begun


def test_an_untrusted_root_key_is_no_reason_while_tags_pass():
    bench = Bench().judge(60, True)
    bench.authenticator.verifier.lacks_public_key = True
    assert bench.assess().reason is None


def test_a_failure_stands_only_against_a_satellite_that_is_tracked():
    assert not Bench().judge(60, False).assess(satellites=["E12"]).failures.standing


def test_a_dummy_tag_that_fails_is_a_sign_but_takes_no_data_out():
    failures = Bench().judge(60, False, bits=None).assess().failures
    assert (failures.recent, failures.out) == ({"E11"}, set())


def test_a_slow_tag_makes_nothing_fresh_and_brings_back_no_older_ephemeris():
    assert not Bench().judge(360, True, adkd=12).assess().fresh
    bench = Bench().judge(60, True, bits=2).judge(90, True, bits=1, adkd=12)
    assert bench.authenticator.preferred(NOW_S, is_strict=True) == {"E11": undated(bench.ephemerides[2])}


def test_a_tag_that_came_too_late_forgives_no_failure():
    bench = Bench().judge(90, False)
    bench.authenticator.take(HostClock(60.0))
    bench.assess()
    assert bench.judge(60, True).assess().failures.standing == {"E11"}


def test_an_older_tag_does_not_undo_a_newer_status_of_the_service():
    verifier = Verifier(Keys(TEST_ANCHORS))
    verifier._note_service(Service.DO_NOT_USE, NOW_S)
    verifier._note_service(Service.OPERATIONAL, NOW_S - 30)
    assert verifier.service == Service.DO_NOT_USE


def galileo(time_s, cn0_dbhz=40):
    return heard(time_s, ["E01", "E02", "E03", "E04"], cn0_dbhz)


def lapses(stretches, first_s=0):
    """At the end of each stretch of so many seconds at one strength, after a tag has passed."""
    authenticity, check, found, time_s = (
        Bench().judge(60, True).assess(),
        AuthenticationCheck(),
        [],
        NOW_S + first_s,
    )
    for seconds, cn0_dbhz in stretches:
        for _ in range(seconds // 10):
            time_s += 10
            evidence = check.observe(galileo(time_s, cn0_dbhz), 10, authenticity, None)
        found.append(evidence.lacks_osnma)
    return found


def test_a_lapse_needs_unbroken_signals_to_begin_and_outlasts_a_break():
    assert lapses([(140, 40), (10, 30), (140, 40), (10, 40), (10, 30), (10, 40)]) == [0, 0, 0, 1, 0, 1]


@pytest.mark.parametrize(("first_s", "is_lapse"), [(3000, True), (3600, False)])
def test_a_lapse_begins_only_within_an_hour_of_the_last_tag(first_s, is_lapse):
    assert lapses([(200, 40)], first_s) == [is_lapse]


def test_a_restart_ends_no_lapse():
    check = AuthenticationCheck(passed_s=NOW_S - 300, silent_s=LAPSE_S)
    restarted = Bench().assess()._replace(status="waiting", judged_s=NOW_S - 300)
    assert check.observe(galileo(NOW_S), 1, restarted, None).lacks_osnma


@pytest.mark.parametrize(
    ("status", "cn0_dbhz", "lacks"), [("not_sent", 40, True), ("not_sent", 30, False), ("no_key", 40, False)]
)
def test_before_any_tag_only_zeros_that_are_heard_well_show_a_lack_of_osnma(status, cn0_dbhz, lacks):
    authenticity = Bench().assess()._replace(status=status)
    assert AuthenticationCheck().observe(galileo(NOW_S, cn0_dbhz), 1, authenticity, None).lacks_osnma == lacks


@pytest.mark.parametrize(
    ("story", "state"),
    [
        ("lapse 160, break 1", "may_have_left"),
        ("lapse 140, break 1", "unknown"),
        ("lapse 160, quiet 60", "lacking"),
        ("lapse 160, break 1, lapse 160", "lacking"),
        ("lapse 160, jump 1, lapse 90, break 1", "unknown"),
    ],
)
def test_a_spoofer_may_have_left_only_in_a_break_after_it_has_lacked_osnma(story, state):
    suspicion = Suspicion(Anomaly("continuity", "spoofing", "a jump"), 0.0, set())
    for what, seconds in map(str.split, story.split(", ")):
        evidence = mock.Mock(step_s=float(seconds), lacks_osnma=what == "lapse", is_authentic=False)
        suspicion.follow_osnma(evidence, has_broken=what in ("break", "jump"), has_jumped=what == "jump")
    assert suspicion.osnma == state
