import pytest

from rtraim.node.clock import Cadence, Lateness, Pacer


def schedule(times_s, speed, work_s=0.0):
    pacer, now_s, sent_s = Pacer(speed), 100.0, []
    for time_s in times_s:
        now_s += pacer.delay_s(time_s, now_s)
        sent_s.append(now_s - 100.0)
        now_s += work_s
    return sent_s


def test_pacing_does_not_drift_with_the_work_done():
    assert schedule(range(0, 30_000, 30), 600, work_s=0.02)[-1] == pytest.approx(999 * 0.05)


@pytest.mark.parametrize("jump_s", [86_400, 1e9, -86_400])
def test_a_gap_or_jump_takes_one_interval(jump_s):
    assert schedule([0, 1, 2, 2 + jump_s, 3 + jump_s], 1) == pytest.approx([0, 1, 2, 3, 4])


def test_one_missed_epoch_keeps_its_time():
    assert schedule([0, 1, 3, 4], 1) == pytest.approx([0, 1, 3, 4])


def test_a_gap_as_the_first_step_is_cut_short():
    assert schedule([0, 86_400, 86_401], 1) == pytest.approx([0, 60, 61])


def test_pacing_follows_a_change_of_rate():
    sent_s = schedule([0, 1, 2, 32, 62, 92, 122], 1)
    assert sent_s[-1] - sent_s[-2] == pytest.approx(30)


def test_no_burst_follows_a_stall():
    pacer = Pacer(1)
    assert [pacer.delay_s(*pair) for pair in [(0, 0), (1, 0), (2, 50), (3, 50)]] == [0, 1, 0, 1]


def test_a_gap_is_not_the_interval():
    cadence = Cadence()
    for time_s in (0, 1, 2, 500):
        cadence.step(time_s)
    assert cadence.interval_s == 1


def lateness(arrivals):
    meter = Lateness()
    return [meter.measure_s(time_s, now_s) for time_s, now_s in arrivals]


def test_a_backlog_is_late_until_it_has_caught_up():
    arrivals = [(0, 0), (1, 1), (2, 5), (3, 5), (4, 5), (5, 5), (6, 6)]
    assert lateness(arrivals) == pytest.approx([0, 0, 3, 2, 1, 0, 0], abs=0.01)


def test_a_fast_feed_earns_no_credit():
    assert lateness([(0, 0), (1000, 0.1), (1001, 4.1)]) == pytest.approx([0, 0, 3], abs=0.01)


def test_an_outage_a_jump_back_and_clock_drift_are_not_lateness():
    assert max(lateness([(0, 0), (60, 60), (-1000, 61), (-999, 62)])) == 0
    assert max(lateness((second, second * 1.0005) for second in range(20_000))) == 0


def test_a_receiver_stuck_on_one_epoch_becomes_late():
    assert lateness((7, second) for second in range(5))[-1] > 3.9


def test_the_allowance_for_drift_never_wears_a_delay_away():
    assert lateness([(0, 0), *((second, second + 7) for second in range(1, 20_000))])[-1] > 6.9
