"""What authentication does to a solution, on simulated flights."""

import pytest
from msgspec.structs import replace

from rtraim import Epoch, InputError, load_config
from rtraim.gnss.navigation import Ephemeris, Health
from rtraim.gnss.records import EphemerisBits, GalileoPage, HostClock, ReceiverInterference, Repeat
from rtraim.gnss.time import from_calendar
from rtraim.messages import best_service
from rtraim_drivers import Decoder
from rtraim_drivers.ubx.encode import Encoder
from rtraim_replay import Simulation, inject
from rtraim_replay.simulation.inject import parse_fault
from tests.osnma.support import CHECKS_OFF, changing, configured, during, flight, fly, report_of, solve

NO_OTHER_CHECK = {"interference": CHECKS_OFF}
ALL_FOUR = (("beidou", "b1ib3i"), ("glonass", "l1l2"))
BEFORE_THE_HOUR = {"start_s": from_calendar(2025, 6, 8, 6, 57, 18)}  # new ephemerides come after 162 s


def statuses(solutions):
    return {solution.authentication.status for solution in solutions}


def spoofing(solutions):
    return {solution.interference.spoofing for solution in solutions}


def through_ubx(records):
    encoder, decoder = Encoder(), Decoder()
    return [decoded for record in records for decoded in decoder.feed(encoder.encode(record))]


def forging(*satellites, start_s=110, duration_s=1000):
    """An edit that forges the clocks of these satellites alone."""

    def edit(records):
        forged = inject(records, [f"data:osnma=forged,start={start_s},duration={duration_s}"])
        return [
            false if owner(true) in satellites else true for true, false in zip(records, forged, strict=True)
        ]

    def owner(record):
        inner = record.data if isinstance(record, Repeat) else getattr(record, "ephemeris", record)
        return getattr(inner, "satellite", None)

    return edit


def with_clock(behind_s):
    """`behind_s` gives the comparison for each elapsed time."""
    return changing(
        lambda record, s: [HostClock(behind_s(s)), record] if isinstance(record, Epoch) else [record]
    )


def with_receiver_caution(records):
    word = ReceiverInterference(None, spoofing=True)
    return changing(lambda record, _: [word, record] if isinstance(record, Epoch) else [record])(records)


@pytest.mark.parametrize("edit", [list, through_ubx])
@pytest.mark.parametrize("signals", [(), (("galileo", "e1e5a"),)])
def test_require_gives_a_service_from_the_first_authenticated_fix(edit, signals):
    """On E5a the signed I/NAV takes the place of F/NAV."""
    outcome = fly(130, mode="require", edit=edit, signals=signals)
    assert {(one.state, one.cause, one.fallback) for one in during(outcome, 0, 104)} == {
        ("unavailable", "authentication", None)
    }
    assert {one.state for one in during(outcome, 104)} == {"available"} and not outcome.misleading.any()
    last = outcome.solutions[-1]
    assert {(report.id[0], report.authenticated) for report in last.satellites} == {("G", None), ("E", True)}
    assert last.authentication.authenticated == sum(
        r.id[0] == "E" and r.use == "used" for r in last.satellites
    )
    assert (last.authentication.keys, last.authentication.time) == ("test", "unchecked")


def test_monitor_changes_no_position_or_level_and_off_says_nothing():
    records, _ = flight(300, **BEFORE_THE_HOUR)
    off = load_config(integrity={"method": "mhss"}, osnma={"mode": "off"})
    without, monitored = (solve(records, config)[1] for config in (off, configured()))
    assert [(s.position, s.hpl_m, s.state) for s in without] == [
        (s.position, s.hpl_m, s.state) for s in monitored
    ]
    assert {one.authentication for one in without} == {None}
    # A new ephemeris is in use at once, and is not authenticated by the tags of the old one.
    assert [monitored[second // 2].authentication.authenticated > 0 for second in (160, 164, 298)] == [
        True,
        False,
        True,
    ]


def test_the_test_keys_are_not_trusted_by_default():
    _, solutions = solve(flight(130)[0], load_config(integrity={"method": "mhss"}, osnma={"mode": "require"}))
    assert not any(map(best_service, solutions)) and "signed by no trusted public key" in solutions[-1].reason


def test_require_makes_no_alert_milder():
    assert fly(40, "jump:distance=600,start=30", mode="require").solutions[-1].cause == "spoofing"


def test_a_source_with_no_pages_is_told_so():
    config = configured("require")
    (solution,) = solve(Simulation(config, duration_s=1).records(), config)[1]
    assert solution.cause == "authentication" and "no Galileo E1-B page" in solution.reason


def test_require_keeps_its_service_through_new_ephemerides_and_a_new_chain():
    outcome = fly(300, mode="require", **BEFORE_THE_HOUR)
    assert outcome.served[outcome.during(104)].all()
    midnight = fly(
        500, mode="require", interval_s=10, moving=False, start_s=from_calendar(2025, 6, 8, 23, 56, 0)
    )
    assert midnight.served[13:].all()
    assert [midnight.solutions[place].authentication.key_status for place in (20, -1)] == [
        "end_of_chain",
        "nominal",
    ]


@pytest.mark.parametrize(
    "news",
    [
        lambda new: [replace(new, accuracy_m=6.0)],
        lambda new: [replace(new, accuracy_m=None)],
        lambda new: [
            Health("E11", "INAV", new.transmit_s - 1, 1),
            Health("E11", "INAV", new.transmit_s - 0.5, 0),
            new,
        ],
        lambda new: [replace(new, health=1, transmit_s=new.transmit_s - 1), new],
    ],
    ids=["a worse accuracy", "no accuracy", "a warning between the two", "an unhealthy one between them"],
)
def test_an_authenticated_ephemeris_never_hides_bad_news_in_a_newer_one(news):
    def change(record, elapsed_s):
        is_new = isinstance(record, Ephemeris) and record.satellite == "E11" and elapsed_s > 100
        return news(record) if is_new else [record]

    solution = during(fly(170, mode="require", edit=changing(change), **BEFORE_THE_HOUR), 166)[0]
    assert report_of(solution, "E11").authenticated is None and report_of(solution, "E12").authenticated


def test_require_has_a_fallback_only_while_it_is_met():
    outcome = fly(130, mode="require", signals=(("gps", "l1"), ("galileo", "e1")))
    assert (outcome.served == outcome.during(104)).all() and outcome.solutions[
        -1
    ].fallback.state == "available"


@pytest.mark.parametrize("count", [3, 4])
def test_require_counts_only_satellites_in_use(count):
    """E11 is authenticated, and excluded."""
    kept = ["E11", "E03", "E04", "E05", "E12"][: count + 1]
    only = changing(
        lambda r, _: [] if isinstance(r, EphemerisBits) and r.ephemeris.satellite not in kept else [r]
    )
    last = fly(130, "E11:step=200,start=110", mode="require", edit=only).solutions[-1]
    assert (last.excluded, last.authentication.authenticated) == (("E11",), count)
    assert last.cause == ("authentication" if count == 3 else None)


@pytest.mark.parametrize(("mode", "excluded"), [("require", {"G05"}), ("monitor", {"G05", "E11"})])
def test_require_drops_galileo_s_exclusions_from_before_it_was_authenticated(mode, excluded):
    faults = "E11:step=200,start=20,duration=30", "G05:step=200,start=30,duration=30"
    afterwards = "E12:step=200,start=120,duration=10", "jam:on=E,start=150,duration=4"
    outcome = fly(200, *faults, *afterwards, mode=mode, signals=ALL_FOUR)
    assert set(outcome.solutions[-1].excluded) == excluded | {"E12"}


def test_the_preference_for_inav_hides_no_warning_of_fnav():
    def change(record, _):
        is_fnav = isinstance(record, Ephemeris) and record.satellite == "E11"
        return [replace(record, accuracy_m=None) if is_fnav else record]

    last = fly(130, mode="require", edit=changing(change), signals=(("galileo", "e1e5a"),)).solutions[-1]
    assert report_of(last, "E11").reason == "no accuracy prediction" and last.state == "available"


def test_one_faulty_satellite_does_not_keep_the_others_from_answering():
    outcome = fly(380, "data:osnma=forged,start=110,duration=120", "E12:step=100,start=260", interval_s=5)
    assert outcome.suspected.any() and outcome.served[-1] and outcome.solutions[-1].excluded == ("E12",)


def test_require_ends_the_service_when_the_authenticated_ranges_disagree():
    outcome = fly(
        240, "drag:speed=0.3,on=G+C+R,start=150", mode="require", signals=ALL_FOUR, settings=NO_OTHER_CHECK
    )
    first = next(one for one in during(outcome, 104) if one.state != "available")
    assert (
        "disagree with the position" in first.reason and not first.excluded and not outcome.misleading.any()
    )


@pytest.mark.parametrize("pages", ["zeros", "delayed,delay=60"])
def test_require_ends_the_service_within_two_minutes_of_the_last_true_key(pages):
    outcome = fly(260, f"drag:speed=0.2,start=136,osnma={pages}", mode="require", settings=NO_OTHER_CHECK)
    assert outcome.served[outcome.during(104, 252)].all() and not outcome.served[outcome.during(254)].any()


def test_a_lapse_is_a_caution_that_costs_nothing_alone_and_confirms_another():
    alone = fly(440, "data:osnma=zeros,start=136,duration=180")
    assert alone.served.all() and spoofing(during(alone, 0, 280)) == {"none"} == spoofing(during(alone, 410))
    assert {one.interference.evidence_text for one in during(alone, 286, 340)} == {
        "Galileo is heard well, but has stopped authenticating"
    }
    both = fly(300, "data:osnma=zeros,start=136", edit=with_receiver_caution)
    assert 280 < both.caught_after_s(0) <= 286


def test_there_is_no_lapse_before_any_tag_or_while_galileo_is_weak():
    assert spoofing(fly(300, "data:osnma=zeros", interval_s=5).solutions) == {"none"}
    weak = fly(420, "data:osnma=zeros,start=136", "jam:loss=14,on=E,start=200,duration=100", interval_s=5)
    assert spoofing(weak.solutions) == {"none"}


def test_one_forged_satellite_is_out_until_a_tag_passes_again():
    outcome = fly(340, edit=forging("E11", duration_s=100))
    for solution in during(outcome, 224, 280):
        report = report_of(solution, "E11")
        assert (report.authenticated, report.reason) == (False, "failed authentication")
        assert (solution.authentication.failed, solution.interference.spoofing) == (("E11",), "indicated")
    assert outcome.served.all() and report_of(outcome.solutions[-1], "E11").use == "used"


def test_slow_tags_that_fail_long_after_a_forger_has_left_raise_nothing():
    outcome = fly(600, edit=forging("E11", duration_s=100), interval_s=10, moving=False)
    assert spoofing(during(outcome, 460)) == {"none"} and statuses(during(outcome, 460)) == {"authenticating"}


def test_a_failed_tag_beside_one_that_passes_is_a_caution_and_takes_nothing_out():
    def change(record, elapsed_s):
        is_first_tag = isinstance(record, GalileoPage) and record.start_s % 30 == 1 and record.osnma
        return [
            replace(record, osnma=record.osnma ^ 1) if is_first_tag and record.satellite == "E03" else record
        ]

    outcome = fly(200, edit=changing(change))
    both = [one for one in during(outcome, 104) if report_of(one, "E03").authenticated]
    assert both and {one.interference.evidence_text for one in both} == {
        "a tag for E03 failed authentication"
    }


def test_forged_timing_data_take_their_satellite_out():
    def change(record, _):
        is_utc = isinstance(record, GalileoPage) and record.word >> 122 == 6 and record.satellite == "E03"
        return [replace(record, word=record.word ^ 1 << 60) if is_utc else record]

    assert fly(200, edit=changing(change)).solutions[-1].authentication.failed == ("E03",)


def with_later_toe(records):
    """The forged ephemeris claims to be the newer one, so it would stay in use."""

    def later(ephemeris):
        return (
            replace(ephemeris, toe_s=ephemeris.toe_s + 1e-6) if ephemeris.af0_s not in true_s else ephemeris
        )

    true_s = {record.af0_s for record in records if isinstance(record, Ephemeris)}
    changed = []
    for record in forging("E11", duration_s=100)(records):
        if isinstance(record, Repeat):
            record = Repeat(later(record.data))
        changed.append(
            replace(record, ephemeris=later(record.ephemeris))
            if isinstance(record, EphemerisBits)
            else record
        )
    return changed


def test_data_that_have_failed_are_never_used_again():
    outcome = fly(480, "data:osnma=zeros,start=340", edit=with_later_toe, interval_s=5)
    assert {report_of(one, "E11").authenticated for one in during(outcome, 320, 400)} == {True}
    assert report_of(outcome.solutions[-1], "E11").reason == "failed authentication"


@pytest.mark.parametrize("settings", [{}, NO_OTHER_CHECK])
def test_forged_data_on_many_satellites_are_a_suspicion_that_only_authentication_ends(settings):
    forger = "data:osnma=forged,start=110,duration=120"
    outcome = fly(380, forger, settings=settings, interval_s=5)
    assert outcome.suspected[outcome.during(224, 330)].all() and outcome.served[-1]
    silent = fly(900, forger, "data:osnma=zeros,start=230", settings=settings, interval_s=10, moving=False)
    assert silent.suspected[-1] and not silent.solutions[-1].authentication.failed


def test_an_authenticated_ephemeris_is_trusted_over_the_one_that_it_contradicts():
    def change(record, elapsed_s):
        is_first = isinstance(record, Ephemeris) and record.satellite == "E11" and elapsed_s == 0
        return [replace(record, af0_s=record.af0_s + 1e-6) if is_first else record]

    outcome = fly(130, edit=changing(change))
    assert spoofing(during(outcome, 20, 100)) == {"indicated"} and spoofing(during(outcome, 110)) == {"none"}


JUMP, OUTAGE = "jump:distance=600,start=110", "jam:start=320,duration=40"


@pytest.mark.parametrize("signals", [(), (("galileo", "e1e5a"),)])
def test_authentication_ends_the_suspicion_of_a_spoofer_that_lacked_it_and_left_unseen(signals):
    outcome = fly(520, f"{JUMP},osnma=zeros,duration=230", OUTAGE, signals=signals, interval_s=5)
    assert (
        outcome.suspected[outcome.during(110, 460)].all()
        and outcome.served[-1]
        and not outcome.misleading.any()
    )


def test_a_spoofer_that_has_always_sent_zeros_has_shown_that_it_lacks_osnma():
    outcome = fly(560, "data:osnma=zeros,duration=340", f"{JUMP},duration=230", OUTAGE, interval_s=5)
    assert outcome.suspected[outcome.during(110, 460)].all() and outcome.served[-1]


def test_a_lapse_from_a_spoofer_s_time_confirms_nothing_once_it_has_left():
    def change(record, elapsed_s):
        return [ReceiverInterference(None, spoofing=True), record] if elapsed_s == 380 else [record]

    outcome = fly(400, f"{JUMP},osnma=zeros,duration=230", edit=changing(change), interval_s=2)
    assert (
        outcome.served[outcome.during(372)].all()
        and outcome.solutions[-7].interference.spoofing == "indicated"
    )


def test_the_end_of_a_suspicion_drops_no_authenticated_ephemeris():
    outcome = fly(400, f"{JUMP},duration=250", mode="require", interval_s=2, **BEFORE_THE_HOUR)
    last = outcome.solutions[outcome.suspected.nonzero()[0][-1] + 2]
    assert last.authentication.authenticated >= 8


@pytest.mark.parametrize(
    "attacks",
    [
        (JUMP, OUTAGE),
        (JUMP, "data:osnma=zeros,start=110,duration=200"),
        (JUMP, "data:osnma=zeros,start=110,duration=170", "jam:start=400,duration=20"),
        (f"{JUMP},osnma=zeros,duration=210", "jump:distance=900,bearing=90,start=320"),
        ("data:osnma=zeros,start=110,duration=190", "jump:distance=600,start=290", OUTAGE),
    ],
    ids=[
        "a repeater",
        "with no break",
        "with a break only later",
        "a second jump",
        "a jump in a lapse",
    ],
)
def test_authentication_does_not_answer_a_repeater_s_jump(attacks):
    assert_is_suspected_though_authenticated(fly(560, *attacks, interval_s=5))


def test_nor_does_it_after_too_short_a_break():
    attacks = JUMP, "data:osnma=zeros,start=110,duration=200", "jam:start=300,duration=2"
    outcome = fly(560, *attacks, interval_s=2)
    assert_is_suspected_though_authenticated(outcome)


def assert_is_suspected_though_authenticated(outcome):
    assert outcome.suspected[-1] and outcome.solutions[-1].authentication.authenticated >= 4
    assert not outcome.misleading.any()


@pytest.mark.parametrize(("behind_s", "time"), [(29.0, "checked"), (-29.0, "checked"), (None, "unchecked")])
def test_a_clock_within_thirty_seconds_or_none_lets_authentication_go_on(behind_s, time):
    last = fly(130, mode="require", after=with_clock(lambda _: behind_s)).solutions[-1]
    assert (last.state, last.authentication.time) == ("available", time)


@pytest.mark.parametrize("behind_s", [31.0, -31.0, 4e7])
def test_beyond_thirty_seconds_nothing_is_authenticated_and_the_caution_confirms_no_other(behind_s):
    clock = with_clock(lambda _: behind_s)
    outcome = fly(300, edit=with_receiver_caution, after=clock, interval_s=5)
    last = outcome.solutions[-1]
    assert outcome.served.all() and not any(report.authenticated for report in last.satellites)
    assert (last.authentication.status, last.authentication.time) == ("wrong_time", "wrong")
    assert f"{abs(behind_s):,.0f} s" in last.interference.evidence_text
    assert not fly(130, mode="require", after=clock, interval_s=5).served.any()


def test_a_stream_with_no_osnma_gets_no_caution_for_its_time():
    assert spoofing(fly(130, "data:osnma=zeros", after=with_clock(lambda _: 4e7)).solutions) == {"none"}


def test_tags_that_came_late_do_not_count_once_the_time_is_right():
    outcome = fly(
        260, mode="require", after=with_clock(lambda elapsed_s: 60.0 if 120 < elapsed_s < 150 else 0.0)
    )
    assert (
        outcome.served[outcome.during(104, 120)].all() and not outcome.served[outcome.during(122, 220)].any()
    )
    assert outcome.served[-1]


def test_a_delayed_copy_of_every_signal_is_caught_by_the_clock_alone():
    copy = "time:shift=-60,osnma=delayed,delay=60,start=120"
    assert fly(420, copy, mode="require", settings=NO_OTHER_CHECK, interval_s=5).served[-1]

    def live(records):
        true_s = iter(record.time_s for record in flight(420, interval_s=5)[0] if isinstance(record, Epoch))
        return changing(
            lambda r, _: [HostClock(next(true_s) - r.time_s), r] if isinstance(r, Epoch) else [r]
        )(records)

    outcome = fly(420, copy, mode="require", settings=NO_OTHER_CHECK, after=live, interval_s=5)
    assert not outcome.served[outcome.during(120)].any()


def test_pages_that_lag_the_receiver_s_own_time_are_not_read():
    """An SBF block has its satellite's time, so a delayed copy of Galileo alone keeps its own dates."""

    def change(record, _):
        return [replace(record, start_s=record.start_s - 60) if isinstance(record, GalileoPage) else record]

    outcome = fly(300, "data:osnma=delayed,delay=60", mode="require", after=changing(change))
    assert not outcome.served.any()


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("data:start=5", "give osnma=zeros"),
        ("data:osnma=none", "osnma must be one of true, zeros, forged, delayed"),
        ("jump:distance=5,osnma=zeros,on=G", "only Galileo sends OSNMA"),
        ("data:osnma=delayed", "go together"),
        ("data:osnma=zeros,delay=5", "go together"),
    ],
)
def test_a_bad_attack_on_the_pages_is_refused(spec, words):
    with pytest.raises(InputError, match=words):
        parse_fault(spec)


def test_an_attack_on_the_pages_is_written_as_it_is_read_and_says_if_it_found_none():
    attack = parse_fault("jump:distance=5,osnma=delayed,delay=60")
    assert parse_fault(str(attack)) == attack
    *_, notice = inject(Simulation(configured(), duration_s=2).records(), [attack])
    assert "touched no page of Galileo's E1-B" in notice.text
