"""The alert log and the prediction line, as the page is given them."""

import pytest
from msgspec import structs

from rtraim import Config, Epoch
from rtraim.display.alert_log import ENTRIES_KEPT, FOLD_WITHIN_S
from rtraim.gnss.time import format_utc
from rtraim.node.node import Node
from tests.display.bench import Bench, flying
from tests.display.samples import NODE, OUTAGES, alert, prediction, solution, utc
from tests.interference.trials import jammertest
from tests.test_promises import Silent

SPOOFING = alert("spoofing suspected: a jump", 1, kind="spoofing", solution_seq=1)


def listed(bench):
    return [(entry.text, entry.count) for entry in bench.frame().alerts]


def test_a_warning_of_spoofing_is_listed_once_and_outlasts_any_flood():
    bench = flying()
    bench.send("alert", SPOOFING)
    bench.send("alert", alert("alert: spoofing is suspected: a jump", 2, solution_seq=1))
    assert listed(bench) == [("spoofing suspected", 1)]
    for seq in range(3, 100):
        bench.send("alert", alert(f"file {seq}", seq, kind="output_failed"))
    assert listed(bench)[:2] == [("spoofing suspected", 1), ("file 99", 1)]
    bench.send("alert", alert("spoofing is no longer suspected", 100, kind="spoofing_ended", severity="info"))
    assert listed(bench)[ENTRIES_KEPT - 1 :] == [(SPOOFING.text, 1)]


def test_repeats_are_folded_while_they_keep_coming():
    bench = flying()
    for seq, name in enumerate(["R07", "E03", "R07"]):
        told = {"solution_seq": seq, "severity": "caution"}
        bench.send("alert", alert(f"{name} excluded", 2 * seq, kind="exclusion", satellite=name, **told))
        bench.send(
            "alert", alert(f"no fix: {seq} of 9 satellites (no ephemeris: {seq})", 2 * seq + 1, **told)
        )
    assert listed(bench) == [("no fix: 2 of 9 satellites (no ephemeris: 2)", 3), ("E03 R07 excluded", 3)]
    bench.now_s += FOLD_WITHIN_S + 1
    bench.send("alert", alert("G05 excluded: 20 m", 9, kind="exclusion", satellite="G05"))
    assert listed(bench)[0] == ("G05 excluded: 20 m", 1)


@pytest.mark.xdist_group("jammertest")
def test_jammertest_keeps_its_warning_on_top(data):
    bench, node, standing = Bench(), Node(Config(node=NODE), "replay", Silent()), []

    def send(kind, payload):
        bench.now_s += kind == "solution"
        bench.cockpit.receive(f"rtraim/{NODE}/{kind}", payload, False, bench.now_s)

    def look(solved):
        if solved.cause == "spoofing":
            standing.append([entry.is_standing for entry in bench.frame().alerts])

    node.send, node.sinks = send, [look]
    for record in jammertest(data):
        if not isinstance(record, Epoch) or format_utc(record.time_s)[11:] > "10:30:30":  # near the attack
            node.feed(record)
        if len(standing) == 90:
            break
    assert len(standing) == 90 and all(flags[0] and sum(flags) == 1 for flags in standing)


def test_an_event_with_no_epoch_has_the_hosts_time_and_a_rivals_is_labelled():
    bench = flying()
    lost = structs.replace(alert("lost", kind="link_lost"), time_utc=None, host_time_utc=utc(7))
    bench.send("alert", lost)
    bench.send("alert", structs.replace(SPOOFING, source="replay", run="0123456789abcdef"))
    theirs, ours = bench.frame().alerts
    assert (ours.time_utc, ours.is_host_time, ours.publisher) == (utc(7), True, None)
    assert (theirs.publisher, theirs.is_standing, theirs.is_host_time) == (
        "replay run 01234567",
        False,
        False,
    )


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            prediction(approach=None),
            ("PREDICTED FOR ARRIVAL AT 11:26", "LPV-200 AVAILABLE 11:11–11:41", False),
        ),
        (
            structs.replace(prediction(*OUTAGES, approach=None), arrival_utc=None),
            (
                "PREDICTED HERE",
                "LPV-200 OUT 11:18–11:21 (RNP 0.1 remains), 11:27–11:30 (no fallback) and 1 more",
                True,
            ),
        ),
        (prediction(approach=None, run="earlier"), None),
        (prediction(approach="another"), ("NO PREDICTION", "waiting for a new one", False)),
        (
            structs.replace(prediction(approach=None), expires_utc=solution(tow_s=4).time_utc),
            ("NO PREDICTION", "waiting for a new one", False),
        ),
        (structs.replace(prediction(), forecast=None, reason="why"), ("NO PREDICTION", "why", False)),
        (b"{", None),
    ],
)
def test_only_a_current_prediction_is_shown(message, shown):
    bench = flying()
    assert bench.send("prediction", message, retained=True) == "available"
    line = bench.frame().prediction
    assert (line and structs.astuple(line)) == shown
