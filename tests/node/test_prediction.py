"""The prediction of a running node."""

import json
from datetime import datetime

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from msgspec import structs

from rtraim import Epoch, Monitor, load_config
from rtraim.gnss.constellations import CHOICES
from rtraim.gnss.navigation import AnyEphemeris, Health
from rtraim.integrity.methods import METHODS
from rtraim.node.predictor import Outlooks
from rtraim.studies.forecast import MARGIN, _expected_signals, forecast
from rtraim_replay import Simulation, inject
from rtraim_replay.simulation.flight import ARRIVAL_S, FICTIONAL_RUNWAY
from rtraim_replay.simulation.simulator import DEFAULT_START_S
from schemas import generate
from tests.monitor.scenes import TWO_CONSTELLATIONS, only, shifted
from tests.node.harness import BROKER, wait_for

RUNWAY = structs.asdict(FICTIONAL_RUNWAY)


def records_of(*faults, signals=None, seconds=8, **options):
    config = load_config(signals=TWO_CONSTELLATIONS | (signals or {}))
    return list(inject(Simulation(config, duration_s=seconds, **options).records(), faults))


def predicted(records, **settings):
    monitor = Monitor(load_config(**settings))
    *_, solution = monitor.run(records)
    outlook, arrival_s = Outlooks(monitor).next(solution)
    return forecast(outlook), outlook, arrival_s, solution


def test_with_no_arrival_it_is_for_here_and_agrees_with_what_then_happens():
    settings = {"signals": {"mask_deg": 10}, "limits": {"val_m": 42, "hal_m": 99}}
    records = records_of(seconds=2100, interval_s=30, moving=False)
    first = [
        record
        for record in records
        if not isinstance(record, Epoch) or record.time_s <= DEFAULT_START_S + 270
    ]
    found, outlook, arrival_s, _ = predicted(first, approach=RUNWAY, **settings)
    later = list(Monitor(load_config(**settings)).run(records))[9:]
    assert (arrival_s, outlook.place, outlook.end_s - outlook.start_s) == (None, outlook.here, 1800)
    assert 0 < found.availability < 1
    lost = [one.time_utc for one in later if one.state != "available"]
    assert all(any(out.start_utc <= time <= out.end_utc for out in found.outages) for time in lost)
    assert found.availability == pytest.approx(1 - len(lost) / len(later), abs=0.1)
    assert {(out.causes, out.fallback) for out in found.outages} == {(("vpl",), "rnp01")}


@pytest.mark.parametrize(
    ("operation", "expected"), [("auto", "lpv200"), ("enroute", "lpv200"), ("npa", "npa")]
)
def test_on_the_way_it_is_for_the_approach_around_the_arrival(operation, expected):
    records = records_of(start_s=DEFAULT_START_S - 3000, final_s=DEFAULT_START_S, seconds=3)
    _, outlook, arrival_s, solution = predicted(records, operation=operation, approach=RUNWAY | {"val_m": 35})
    assert (outlook.config.operation, structs.astuple(outlook.place)) == (expected, (55, 3, 50))
    assert arrival_s - outlook.sky.time_s == pytest.approx(solution.guidance.distance_m / 149, rel=0.01)
    assert (outlook.start_s, outlook.end_s) == (arrival_s - 900, arrival_s + 900)


def test_the_past_is_not_predicted():
    records = records_of(start_s=DEFAULT_START_S - ARRIVAL_S, final_s=DEFAULT_START_S, seconds=3)
    _, outlook, arrival_s, _ = predicted(records, approach=RUNWAY)
    assert outlook.start_s == outlook.sky.time_s > arrival_s - 900


def without(records, satellite):
    return [
        only(one, [name for name in one.satellites if name != satellite]) if isinstance(one, Epoch) else one
        for one in records
    ]


@pytest.mark.parametrize(
    ("change", "settings", "reason"),
    [
        (list, {"signals": {"deselect": "G05"}}, "deselected in the config"),
        (lambda records: [Health("G05", "LNAV", DEFAULT_START_S, 63), *records], {}, "flagged unhealthy"),
        (lambda records: without(records, "G05"), {}, "above the mask now, but gives no range"),
        (
            lambda records: [one for one in records if getattr(one, "satellite", "") != "G05"],
            {},
            "no ephemeris",
        ),
    ],
)
def test_a_satellite_that_cannot_be_counted_on_is_left_out(change, settings, reason):
    whole, found = predicted(records_of())[0], predicted(change(records_of()), **settings)[0]
    assert set(whole.satellites) - set(found.satellites) == {"G05"}
    assert (found.left_out.get("G05"), whole.left_out) == (reason, {})
    assert found.max_vpl_m > whole.max_vpl_m


def test_an_exclusion_is_taken_to_last():
    found, _, _, solution = predicted(records_of("G05:step=100,start=5"))
    assert solution.excluded == ("G05",)
    assert found.max_vpl_m > predicted(records_of(), signals={"deselect": "G05"})[0].max_vpl_m


@pytest.mark.parametrize(("age_h", "reason"), [(8, None), (30, "not heard for a day")])
def test_a_satellite_that_has_set_counts_for_a_day(age_h, reason):
    records = records_of()
    in_view = {name for one in records if isinstance(one, Epoch) for name in one.satellites}
    earlier = records_of(start_s=DEFAULT_START_S - 3600 * age_h, seconds=1)
    old = [one for one in earlier if isinstance(one, AnyEphemeris) and one.satellite not in in_view]
    found = predicted(old + [one for one in records if getattr(one, "satellite", "") in {"", *in_view}])[0]
    assert {found.left_out.get(one.satellite) for one in old} == {reason}


def test_it_expects_only_the_signals_that_the_receiver_gives():
    found = predicted(records_of(signals={"gps": "l1", "galileo": "e1"}))[0]
    assert (found.availability, found.max_vpl_m, found.outages[0].fallback) == (0, None, "npa")
    records = records_of()
    gps = [only(r, [n for n in r.satellites if n[0] == "G"]) if isinstance(r, Epoch) else r for r in records]
    found = predicted(gps)[0]
    assert {name[0] for name in found.satellites} == {"G"} and "no Galileo satellite" in found.left_out["E01"]


def test_it_is_retained_and_withdrawn_under_a_spoofer_and_at_the_end(start, subscribe):
    demo = start(
        "demo", "--spoof", "--loop", "--no-display", "--mqtt", "embedded:0", "--speed", 25, "--wait", 60
    )
    port = demo.expect(BROKER)[1]
    heard = subscribe(port)

    def reasons():
        return [(one["reason"] or "")[:8] for one in heard.of("prediction")]

    wait_for(lambda: "spoofing" in reasons() and reasons()[-1] == "", "a prediction after the spoofer")
    kept = subscribe(port).first("prediction", retained=True)
    assert (kept["available"], kept["operation"], kept["approach"]) == (True, "apv1", "SIM 27")
    ahead = datetime.fromisoformat(kept["end_utc"]) - datetime.fromisoformat(kept["arrival_utc"])
    assert ahead.total_seconds() == pytest.approx(900, abs=0.01)
    assert demo.stop() == 0
    assert heard.first("prediction", reason="the node has stopped")["available"] is None
    for message in heard.of("prediction"):
        Draft202012Validator(json.loads(generate.path("prediction").read_text())).validate(message)


@pytest.mark.parametrize("is_on", [True, False])
def test_it_can_be_turned_off(is_on, invoke, short_log, mosquitto, subscribe, tmp_path):
    (tmp_path / "c.toml").write_text(f"mqtt.prediction = {json.dumps(is_on)}")
    broker = mosquitto()
    heard = subscribe(broker.port)
    assert invoke("replay", short_log, "--config", "c.toml", "--mqtt", broker.url, "--speed", 100)[0] == 0
    heard.first("status", reason="stopped")
    assert heard.of("solution") and bool(heard.of("prediction")) == is_on


def test_a_level_just_under_its_limit_counts_as_an_outage():
    records = records_of(seconds=2100, interval_s=30, moving=False)
    highest_m = max(
        one.vpl_m for one in list(Monitor(load_config(signals={"mask_deg": 10})).run(records))[10:]
    )
    first = [one for one in records if not isinstance(one, Epoch) or one.time_s <= DEFAULT_START_S + 270]
    limits = [{"hal_m": 99, "val_m": highest_m * factor} for factor in (1.05, 1.25)]
    outages = [bool(predicted(first, signals={"mask_deg": 10}, limits=one)[0].outages) for one in limits]
    assert outages == [True, False]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_one(method):
    found, _, _, solution = predicted(records_of(), operation="npa", integrity={"method": method})
    assert not found.outages and 0.5 < found.max_hpl_m / solution.hpl_m < 5


@pytest.mark.parametrize(
    ("signals", "interval_s"), [({}, 30), ({"smoothing_s": 0}, 10), ({"gps": "l1l5"}, 10)], ids=str
)
def test_it_has_the_errors_that_the_monitor_has(signals, interval_s):
    """Slow data and less smoothing leave more noise, and L5 with no correction a bias."""
    settings = {"signals": signals | {"mask_deg": 10}, "ism": "measured", "integrity": {"method": "mhss"}}
    monitor = Monitor(load_config(**settings))
    *_, solution = monitor.run(records_of(signals=signals, seconds=900, interval_s=interval_s, moving=False))
    outlook, _ = Outlooks(monitor).next(solution)
    found = forecast(outlook._replace(end_s=outlook.start_s))
    assert found.max_vpl_m == pytest.approx(MARGIN * solution.vpl_m, rel=0.01)


def test_a_satellite_never_tracked_is_taken_to_be_like_the_poorest():
    records = records_of()
    for name in ("G02", "G10", "G15"):
        records = [
            shifted(one, "pseudorange_m", np.nan, name, "2L") if isinstance(one, Epoch) else one
            for one in records
        ]
    _, outlook, _, solution = predicted(records)
    tracked = {one.id for one in solution.satellites}
    expected = {
        name: CHOICES[signals.choice].combination.name for name, signals in _expected_signals(outlook)
    }
    assert (expected["G02"], expected["G05"]) == ("l1", "l1l2")
    assert {signals for name, signals in expected.items() if name not in tracked} == {"l1", "e1e5b"}


def test_a_satellite_that_has_failed_authentication_is_left_out():
    monitor = Monitor()
    *_, solution = monitor.run(records_of(seconds=2))
    solution.authentication = structs.replace(solution.authentication, failed=("E01",))
    assert forecast(Outlooks(monitor).next(solution)[0]).left_out == {"E01": "failed authentication"}
