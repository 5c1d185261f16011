"""Several files as one stream."""

import tracemalloc
from collections import deque

import pytest

from rtraim import input_files
from rtraim.errors import InputError
from rtraim.gnss.epoch import LOCK_LOST, Epoch
from rtraim.gnss.navigation import Ephemeris, Klobuchar
from rtraim_replay.reading.rinex import read_navigation, read_rinex, schedule
from tests.replay.rinex import writer as w
from tests.replay.rinex.test_navigation import BETA, ionosphere

HOUR_S, DAY_S = 3600, 86_400


def story(result):
    """Each epoch as its hour, and each ephemeris as its satellite and the hour of its toe."""
    return [
        (r.time_s - w.START_S) / HOUR_S
        if isinstance(r, Epoch)
        else f"{r.satellite}@{(r.toe_s - w.START_S) / HOUR_S:g}"
        for r in result.records
        if isinstance(r, Epoch | Ephemeris)
    ]


def test_ephemerides_come_when_they_begin_and_again_after_a_jump_back(tmp_path):
    nav = w.navigation(
        *(w.record("G01", hour * HOUR_S) for hour in (30, 6, 4, 0, -4)), w.record("E11", HOUR_S)
    )
    result = w.read(tmp_path, w.observations([hour * HOUR_S for hour in (0, 0.5, 1, 2, 7, 1)]), nav=nav)
    assert story(result) == ["G01@0", 0, 0.5, "E11@1", 1, "G01@4", 2, "G01@6", 7, "G01@0", "E11@1", 1]


def test_an_unhealthy_flag_arrives_even_with_an_expired_orbit(tmp_path):
    stale = w.record("G01", -5 * HOUR_S, health=63, sent=w.START_TOW_S + 20)
    result = w.read(tmp_path, w.observations(), nav=w.navigation(w.record(), stale))
    assert [e.transmit_s - w.START_S for e in result.ephemerides if e.health] == [20]


def test_each_day_gets_its_own_ionosphere(tmp_path):
    days = [
        w.navigation(w.record(second=day * DAY_S), extra=ionosphere([day * 1e-8, 0, 0, 0], BETA))
        for day in (2, 1)
    ]
    result = w.read(tmp_path, days[0], w.observations([DAY_S, 2 * DAY_S, DAY_S]), nav=days[1])
    order = [r.alpha[0] if isinstance(r, Klobuchar) else "epoch" for r in result.of(Klobuchar | Epoch)]
    assert order == [1e-8, "epoch", 2e-8, "epoch", 1e-8, "epoch"]


def test_files_are_put_in_order_and_overlap_is_left_out(tmp_path):
    parts = [90, 120, 120, 60, 150], [0, 30, 60], [30, 60.001, 90], [30]
    result = w.read(tmp_path, *map(w.observations, parts))
    assert result.seconds == [0, 30, 60, 90, 120, 120, 60, 150]
    assert "file2: 2 epochs left out" in "".join(result.faults)


def test_a_copy_of_a_file_adds_nothing(tmp_path):
    lines = w.observations([0, 30, 60, 0, 30])
    assert w.read(tmp_path, lines, lines).seconds == [0, 30, 60, 0, 30]


def test_one_wild_time_tag_does_not_hide_the_next_file(tmp_path):
    assert w.read(tmp_path, w.observations([0, DAY_S, 60]), w.observations([90])).seconds == [
        0,
        DAY_S,
        60,
        90,
    ]


@pytest.mark.parametrize("marker", ["TEST", "ELSE"])
def test_carriers_continue_into_the_next_file_only_from_the_same_station(tmp_path, marker):
    result = w.read(tmp_path, w.observations([0]), w.observations([30, 60], marker=marker))
    moved = marker == "ELSE"
    assert [bool((epoch.lock_flags & LOCK_LOST).all()) for epoch in result.epochs] == [False, moved, False]
    assert len(result.faults) == moved


def test_other_products_and_files_without_epochs_are_skipped_with_a_notice(tmp_path):
    others = ["#dP2023  3  8  0  0  0.00000000"], [w.version_line(3.0, "CLOCK DATA")], w.header()
    result = w.read(tmp_path, *others, w.observations())
    assert result.seconds == [0, 30, 60]
    assert {"an SP3 precise orbit file", "a RINEX clock file"} < set(result.skipped)
    assert "file2: no epoch can be read" in result.faults[0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([w.observations()], "file0: no navigation data; add a RINEX navigation file for 2023-03-08"),
        ([w.navigation()], "file0: no RINEX observation file"),
        (
            [w.observations(), w.navigation(w.record(second=2 * DAY_S))],
            "file1: .* for 2023-03-10 .* from 2023-03-08",
        ),
        (
            [w.observations(), w.navigation(w.record("J01"))],
            "file1: no GPS, Galileo, BeiDou or GLONASS ephemeris for 2023-03-08",
        ),
        (
            [w.observations(), w.navigation(w.record(e=2))],
            "no GPS, Galileo, BeiDou or GLONASS ephemeris .* line 3: .*eccentricity",
        ),
        (
            [w.observations([0], {"J": ["C1C"]}, ["J05"]), w.navigation()],
            "file0: no GPS, Galileo, BeiDou or GLONASS signal",
        ),
        ([w.header()[:4], w.navigation()], "file0: the file is cut off in its header"),
        ([[w.version_line(5, "OBSERVATION DATA")], w.navigation()], "file0: RINEX version 5 is not read"),
        ([b"", w.navigation()], "file0: empty"),
        ([b"<!DOCTYPE html>\n<title>Log in</title>"], "file0: a web page"),
        ([bytes(range(256))], "file0: not RINEX"),
        ([], "no input files"),
    ],
)
def test_unusable_input_is_refused_before_the_first_record(tmp_path, contents, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_rinex(w.save(tmp_path, *contents))
    assert "\n" not in str(refusal.value)


def test_observations_beyond_the_navigation_data_get_a_warning_with_both_dates(tmp_path):
    result = w.read(tmp_path, w.observations([-DAY_S, -DAY_S + 30, 0, DAY_S]))
    assert len(result.epochs) == 4
    assert [fault.split("observations of ")[1] for fault in result.faults] == [
        f"2023-03-{day} 12:00; the navigation data is for 2023-03-08 10:00 to 2023-03-08 14:00"
        for day in ("07", "09")
    ]


def test_read_navigation_gives_everything_in_time_order(tmp_path):
    late, early = (w.navigation(w.record(second=day * DAY_S)) for day in (3, 0))
    assert story(w.read_nav(tmp_path, late, w.observations(), early)) == ["G01@0", "G01@72"]
    with pytest.raises(InputError, match="no RINEX navigation file"):
        read_navigation(str(w.save(tmp_path, w.observations())[0]))


def test_too_many_navigation_records_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "MAX_RECORDS", 1)
    with pytest.raises(InputError, match="more than the limit of 1 navigation records"):
        w.read_nav(tmp_path, w.navigation())


def test_progress_rises_to_one_and_a_replay_can_be_repeated(tmp_path):
    replay = read_rinex(w.save(tmp_path, w.observations(range(2000)), w.observations([2000]), w.navigation()))
    fractions = [replay.fraction_read for _ in replay]
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.5 and replay.fraction_read == 1
    assert sum(1 for _ in replay) == len(fractions)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(input_files, "_READ_BYTES", 1 << 14)
    monkeypatch.setattr(schedule, "_IN_MEMORY_BYTES", 1 << 12)

    def peak_bytes(count):
        nav = w.navigation(*(w.record(second=second) for second in range(0, count, 10)))
        paths = w.save(tmp_path, w.observations(range(count)), nav)
        tracemalloc.start()
        try:
            deque(read_rinex(paths), maxlen=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(3000)  # the first reading in a process also pays for imports and caches
    assert peak_bytes(3000) < 1.25 * peak_bytes(300)
