"""The watchdog and reconnection on a virtual clock, so that their times can be checked exactly."""

import asyncio
import contextlib
import itertools
import random
import struct
from types import SimpleNamespace

import pytest

from rtraim.config import Config
from rtraim.messages import best_service
from rtraim.node import live
from rtraim.node.live import LiveSource
from rtraim.node.lost_bytes import SharedPort
from rtraim.node.node import Node
from rtraim_drivers import Decoder
from tests.drivers.support import reframe
from tests.node.harness import VirtualLoop

CLOSE = None
NMEA = b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n"


@pytest.fixture
def play(monkeypatch):
    """`play(script, until_s)` delivers each (time, bytes or CLOSE), and returns what the node did."""

    def run(script, until_s, stall=(0, 0), **options):
        loop, script = VirtualLoop(), list(script)
        loop.call_at(stall[0], setattr, loop, "now_s", stall[1])
        monkeypatch.setattr(live, "now_s", loop.time)
        seen = SimpleNamespace(solutions=[], alerts=[], opened=[], said=[])
        listener = SimpleNamespace(
            solution=lambda solution: seen.solutions.append((round(loop.now_s, 2), solution)),
            alert=lambda alert: (
                alert.kind != "state" and seen.alerts.append((round(loop.now_s, 2), alert.kind))
            ),
            notice=lambda _: None,
            say=seen.said.append,
        )

        async def read():
            await asyncio.sleep((script[0][0] if script else 1e6) - loop.now_s)
            if (data := script.pop(0)[1]) is CLOSE:
                raise ConnectionError("closed by the other end")
            return data

        def connect():
            seen.opened.append(round(loop.now_s, 2))
            return contextlib.nullcontext(SimpleNamespace(read=read))

        source = LiveSource(Node(Config(), "live", listener), Decoder(), connect, "port", **options)
        with contextlib.closing(loop), pytest.raises(TimeoutError):
            loop.run_until_complete(asyncio.wait_for(source.run(), until_s))
        seen.no_data = [(at, s.reason) for at, s in seen.solutions if s.state == "no_data"]
        seen.late = [s.cause == "late" for _, s in seen.solutions if s.state != "no_data"]
        return seen

    return run


def test_no_data_comes_within_two_seconds_and_is_repeated(play, flight):
    seen = play(enumerate(flight[:4]), 7)
    assert [at for at, _ in seen.no_data] == [4.5, 5.5, 6.5]
    assert "silent" in seen.no_data[0][1]


def test_a_slow_receiver_is_given_its_interval(play, flight):
    seen = play([(second, flight[second]) for second in range(0, 60, 10)], 66)
    assert [at for at, _ in seen.no_data if at > 10] == [pytest.approx(65, abs=0.01)]
    assert all(at < 10 for at in seen.opened)


def test_the_reason_is_the_decoders_diagnosis_once_the_stream_is_seen_to_be_whole(play):
    seen = play([(second, NMEA) for second in range(20)], 20)
    assert ["only NMEA" in reason for _, reason in seen.no_data] == 2 * [False] + 17 * [True]
    assert (len(seen.no_data), seen.opened) == (19, [0])


def test_silence_gives_one_alert_and_ever_rarer_reconnects(play, flight):
    seen = play([(0, flight[0]), (1, flight[1]), (40, flight[40])], 41)
    assert seen.alerts == [(6, "link_lost"), (40, "link_restored")]
    assert seen.opened == [0, 6.1, 16.3, 36.7]
    assert seen.late == [False] * 3


def test_a_baud_search_is_not_cut_short(play):
    assert play([], 16, settle_s=15).opened == [0, 15.1]


def test_a_receiver_that_forgot_its_configuration_is_configured_again(play, flight):
    script = [(0.5, flight[0]), *((second, NMEA) for second in range(1, 8))]
    assert play(script, 8, reopen_without_epochs=True).opened == [0, 5.6]


def test_a_closed_socket_gives_an_alert_and_a_reconnect(play, flight):
    seen = play([(0, flight[0]), (0.5, CLOSE), (1, flight[1])], 2)
    assert seen.alerts == [(0.5, "link_lost"), (1, "link_restored")]
    assert (seen.opened, seen.no_data) == ([0, 0.6], [])


def test_a_backlog_is_unavailable_until_it_has_caught_up(play, flight):
    seen = play([(0, flight[0]), (1, flight[1]), (5.5, b"".join(flight[2:6])), (6, flight[6])], 7)
    assert seen.late == [False, False, True, True, False, False, False]
    assert seen.alerts == [(5.5, "late")]


def test_a_stall_of_the_node_is_not_blamed_on_the_link(play, flight):
    seen = play([(0, flight[0]), *((9, burst) for burst in flight[1:10])], 10, stall=(0.5, 9))
    assert (seen.opened, seen.alerts) == ([0], [(9, "late")])
    assert seen.late == [False] + [True] * 6 + [False] * 3


def test_an_old_epoch_that_a_new_link_completes_is_late(play, flight):
    script = [(0, flight[0]), (1, flight[1][:-1]), (1, CLOSE), (5, flight[1][-1:]), (5.1, flight[5])]
    assert play(script, 6).late == [False, True, False]


def test_a_link_that_stays_late_is_opened_again_and_trusted_once_it_is_prompt(play, flight):
    late = [(second + 3, flight[second]) for second in range(1, 13)]
    seen = play([(0, flight[0]), *late, (16, flight[16]), (17, flight[17])], 18)
    assert len(seen.opened) == 2
    assert seen.late == [False] + [True] * 12 + [False] * 2


def test_a_delay_that_outlasts_the_reopening_is_not_forgotten(play, flight):
    seen = play([(0, flight[0]), *((second + 3, flight[second]) for second in range(1, 40))], 43)
    assert seen.late == [False] + [True] * 39
    assert [kind for _, kind in seen.alerts] == ["late", "link_lost", "link_restored"]


def test_a_backlog_on_a_reopened_link_is_late_until_it_has_caught_up(play, flight):
    backlog = [(22 + second / 100, flight[second]) for second in range(2, 23)]
    seen = play([(0, flight[0]), (1, flight[1]), *backlog, (23, flight[23])], 24)
    assert len(seen.opened) > 1
    assert seen.late == [False] * 2 + [True] * 19 + [False] * 3


def test_no_number_of_reopenings_makes_a_stream_that_stays_behind_prompt(play, flight):
    script = [(0, flight[0])]
    for second in range(1, 40):
        script += [(second + 7, flight[second]), *[(second + 7.2, CLOSE)] * (second % 4 == 0)]
    seen = play(script, 47)
    assert len(seen.opened) > 9
    assert seen.late == [False] + [True] * 39
    assert [kind for _, kind in seen.alerts].count("late") == 1


@pytest.mark.parametrize("wrong_s", [-7200, 7200])
def test_a_wild_time_tag_does_not_make_a_late_stream_prompt(play, flight, wrong_s):
    def edit(content):
        struct.pack_into("<d", content, 0, struct.unpack_from("<d", content)[0] + wrong_s)

    bursts = [reframe(flight[5], edit) if second == 5 else flight[second] for second in range(9)]
    seen = play([(0, flight[0]), *((second + 3, bursts[second]) for second in range(1, 9))], 12)
    assert not any(best_service(solution) for _, solution in seen.solutions[1:])
    assert all("late" in solution.notes[-1] for _, solution in seen.solutions[-3:])


def verdicts(seen):
    """Each run of epochs with one cause, or with none."""
    causes = (solution.cause for _, solution in seen.solutions if solution.state != "no_data")
    return [(cause, len(list(run))) for cause, run in itertools.groupby(causes)]


def test_a_burst_of_repeated_epochs_is_an_alert_and_costs_nothing_more(play, flight):
    script = [*enumerate(flight[:20]), (19.5, b"".join(flight[8:20])), *enumerate(flight[20:25], 20)]
    assert verdicts(play(script, 25)) == [(None, 20), ("time", 12), (None, 5)]


@pytest.mark.parametrize("between", [[], [(19.5, CLOSE)]], ids=["on one link", "on a new link"])
def test_a_stream_that_repeats_at_its_own_pace_stays_late_after_the_alert(play, flight, between):
    seen = play([*enumerate(flight[:20]), *between, *enumerate(flight[8:40], 20)], 52)
    assert verdicts(seen) == [(None, 20), ("time", 12), ("late", 20)]
    assert not any(best_service(solution) for _, solution in seen.solutions[20:])


def test_missing_navigation_data_is_reported_once(play, flight):
    seen = play(enumerate(flight[1:40]), 39)
    assert len(seen.said) == 1
    assert "no navigation data" in seen.said[0]


def test_half_a_stream_gives_no_advice_on_messages_but_says_that_the_port_may_be_shared(play, flight):
    halves = [(second, NMEA + burst[:200] + NMEA) for second, burst in enumerate(flight[1:9])]
    reasons = [reason for _, reason in play(halves, 8, shared_port=SharedPort(list)).no_data]
    assert "bytes missing: the port may be shared" in reasons[-1]
    assert not any("RAWX" in reason for reason in reasons)


@pytest.mark.parametrize("kept_share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_serial", [True, False])
def test_no_reason_advises_a_message_that_arrives_in_pieces(play, flight, kept_share, seed, is_serial):
    chance, pieces = random.Random(seed), []
    for second, burst in enumerate(flight[1:9]):
        data = NMEA + burst + NMEA
        pieces += [(second + at / 11_520, data[at : at + 64]) for at in range(0, len(data), 64)]
    kept = [piece for index, piece in enumerate(pieces) if not index or chance.random() < kept_share]
    seen = play(kept, 8, shared_port=SharedPort(list) if is_serial else None)
    assert seen.no_data
    for _, reason in seen.no_data:
        assert "RAWX" not in reason
        assert "may be shared" in reason or not is_serial


def test_torn_frames_over_a_network_point_to_the_serial_line_behind_it(play, flight):
    halves = [(second, NMEA + burst[:200] + NMEA) for second, burst in enumerate(flight[1:9])]
    assert "bytes missing: the receiver's serial line" in play(halves, 8).no_data[-1][1]


def test_a_whole_stream_on_a_port_of_our_own_keeps_its_advice(play):
    seen = play([(second, NMEA) for second in range(8)], 8, shared_port=SharedPort(list))
    assert "only NMEA" in seen.no_data[-1][1]
    assert "shared" not in seen.no_data[-1][1]


def test_a_silent_port_may_be_shared_with_a_program_that_we_cannot_see(play):
    assert all("may be shared" in reason for _, reason in play([], 8, shared_port=SharedPort(list)).no_data)


def test_a_stream_that_starts_again_is_not_blamed_on_a_stall(play, flight):
    seen = play([*enumerate(flight[:5]), *enumerate(flight[:9], 8)], 17)
    stepped_back, late = (next(s.reason for _, s in seen.solutions if s.cause == c) for c in ("time", "late"))
    assert "stepped back" in late and "stalled" not in late
    assert "restart the node" in stepped_back and "restart the node" in late
