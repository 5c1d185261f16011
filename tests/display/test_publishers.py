"""Two publishers under one name are never green, and a restart is no conflict."""

import itertools
from dataclasses import dataclass

import pytest
from msgspec import structs

from tests.display.bench import Bench, flying
from tests.display.samples import APPROACH, alert, solution, status

TICK_S = 0.25
STATUS_TICKS = 20


@dataclass
class Node:
    """Sends as a real one does: its status first and every 5 s, and solutions at its own rate."""

    run: str | None
    started_utc: str
    source: str = "live"
    interval_s: float = 1.0
    scene: str = "available"
    seq: int = 0
    ticks: int = 0

    def status(self, **changes):
        approach = structs.replace(APPROACH, name=self.started_utc)
        return status(
            run=self.run, source=self.source, started_utc=self.started_utc, approach=approach, **changes
        )

    def tick(self, bench):
        """The mode after each message."""
        if self.ticks % STATUS_TICKS == 0:
            yield bench.send("status", self.status())
        if self.ticks % round(self.interval_s / TICK_S) == 0:
            fields = {"run": self.run, "source": self.source, "interval_s": self.interval_s, "satellites": ()}
            yield bench.send("solution", solution(self.scene, self.seq, bench.now_s, **fields))
            self.seq += 1
        self.ticks += 1


def run(bench, duration_s, *nodes):
    modes = []
    for _ in range(round(duration_s / TICK_S)):
        bench.now_s += TICK_S
        for node in nodes:
            modes += node.tick(bench)
    return modes


RUNS = pytest.mark.parametrize("runs", [("a", "b"), ("a", None), (None, "b"), (None, None)], ids=str)


@RUNS
@pytest.mark.parametrize("source", ["live", "replay"])
@pytest.mark.parametrize("intervals_s", [(1, 1), (30, 0.25), (0.25, 30), (30, 30)], ids=str)
def test_two_publishers_are_never_green_and_the_one_that_stays_is_shown_again(runs, source, intervals_s):
    bench = Bench()
    first, second = Node(runs[0], "1", "live", intervals_s[0]), Node(runs[1], "2", source, intervals_s[1])
    assert run(bench, 31, first)[-1] == "available"
    assert set(run(bench, 5, second, first)) <= {"no_data", "conflict"}
    assert set(run(bench, 32, first, second)) == {"conflict"}
    bench.send("status", second.status(online=False))
    assert bench.mode() == "no_data"  # nothing from the time of the conflict is shown
    assert run(bench, 2 * first.interval_s + 1, first)[-1] == "available"
    assert bench.frame().guidance.approach == "1"


def test_the_conflict_names_both_and_tells_of_the_alert_that_it_would_hide():
    bench = Bench()
    run(bench, 3, Node("0123456789abcdef", "1", scene="alert"), Node(None, "2", "replay"))
    assert bench.frame().service.detail == (
        "Two publishers use this node's name: "
        "live run 01234567 (alert), and replay with no run id (available)"
    )


@pytest.mark.parametrize("ahead", [-40, 0, 2, 40])
def test_two_counts_with_no_run_id_and_no_status_are_told_apart(ahead):
    bench = Bench()
    modes = []
    for seq, (scene, offset) in itertools.product(range(50, 70), [("alert", 0), ("available", ahead)]):
        bench.now_s += 0.5
        modes.append(bench.send("solution", solution(scene, seq + offset, bench.now_s, run=None)))
    assert "available" not in modes
    assert modes[-1] == "conflict"


@RUNS
@pytest.mark.parametrize("retained", [0, 1])
def test_a_display_that_joins_a_conflict_is_not_green_before_the_slow_node_speaks(runs, retained):
    bench = Bench()
    fast, slow = nodes = (
        Node(runs[0], "1", interval_s=0.25, ticks=1),
        Node(runs[1], "2", interval_s=30, ticks=1),
    )
    bench.cockpit.connected(bench.now_s)
    known = nodes[retained]
    bench.send("status", known.status(conflict=known.run and "another publisher is heard"), retained=True)
    modes = run(bench, 11, fast, slow)
    assert ("available" in modes, modes[-1]) == (False, "conflict")


@RUNS
def test_a_plain_restart_is_shown_at_its_second_solution(runs):
    bench = Bench()
    old, new = Node(runs[0], "1"), Node(runs[1], "2")
    run(bench, 5, old)
    bench.send("status", old.status(online=False, reason="stopped"))
    assert run(bench, 1.5, new) == ["no_data", "no_data", "available"]


def test_a_restart_that_takes_the_broker_with_it_needs_no_goodbye():
    bench = Bench()
    run(bench, 5, Node("a", "1"))
    bench.cockpit.connected(bench.now_s)
    assert run(bench, 1.5, Node("b", "2"))[-1] == "available"


@RUNS
def test_the_will_of_a_frozen_node_does_not_mark_its_successor_offline(runs):
    bench = Bench()
    old, new = Node(runs[0], "1"), Node(runs[1], "2")
    run(bench, 5, old)
    modes = run(bench, 9, new)
    assert ("conflict" in modes, modes[-1]) == (False, "available")
    assert bench.send("status", old.status(online=False, reason="the connection was lost")) == "available"
    assert set(run(bench, 6, new)) == {"available"}
    assert bench.frame().status.online
    assert bench.send("status", new.status(online=False)) == "no_data"


def test_a_conflict_that_only_the_node_hears_is_named():
    bench = flying()
    assert bench.stream(1, scene="unavailable", cause="conflict") == ["conflict"]
    assert bench.stream(1) == ["available"]
    bench.send("status", status(conflict="a replay uses this name"))
    assert (bench.stream(1), bench.frame().service.detail) == (["conflict"], "a replay uses this name")


def test_a_late_alert_of_an_earlier_run_does_not_end_the_service():
    bench = Bench()
    run(bench, 3.25, Node("new", "2"))
    bench.send("alert", alert("a fault", solution_seq=900, run="old"))
    assert bench.mode(0.5) == "available"
