"""What a tablet gets from the real commands."""

import itertools

from pynmeagps import NMEAReader

from tests.node.harness import Tablet, Terminal, read_log, wait_for

FAULTS_BEYOND_EXCLUSION = ("G", 300), ("E", -500)


def validity(tablet):
    """The heartbeats' flag, with repeats left out."""
    return [valid for valid, _ in itertools.groupby(beat.valid for beat in tablet.of("heartbeat"))]


def assert_no_position_while_invalid(tablet):
    is_valid = False
    for message in tablet.messages:
        is_valid = message.valid if message.kind == "heartbeat" else is_valid
        if message.kind == "ownship":
            assert bool(message.lat_deg or message.lon_deg or message.nic) == is_valid
        assert is_valid or message.kind != "altitude"


def test_unplugging_withdraws_the_position_from_every_tablet(flight, mosquitto, start, keep, tmp_path):
    tablets = keep(Tablet()), keep(Tablet())
    (tmp_path / "c.toml").write_text(f"[output]\ngdl90 = {[tablet.address for tablet in tablets]}\n")
    with Terminal(tmp_path / "tty") as terminal:
        flags = "--config", "c.toml", "--baud", 115200, "--mqtt", mosquitto().url, "--out", "a.jsonl"
        start("run", terminal.name, *flags).expect("no data")
        terminal.send(flight[0])
        wait_for(lambda: tablets[0].of("altitude"))
    for tablet in tablets:
        wait_for(lambda tablet=tablet: validity(tablet) == [False, True, False])
        assert_no_position_while_invalid(tablet)
        assert tablet.of("id")[0].names == (b"rtraim", b"rtraim")
    (position,) = (
        solution["position"] for solution in read_log(tmp_path / "a.jsonl") if solution["position"]
    )
    (own,) = (own for own in tablets[0].of("ownship") if own.nic)
    assert abs(own.lat_deg - position["lat_deg"]) + abs(own.lon_deg - position["lon_deg"]) < 5e-5
    assert abs(tablets[0].of("altitude")[0].height_ft * 0.3048 - position["height_m"]) < 0.8


def test_a_replay_says_that_it_is_one_and_an_alert_withdraws_its_position(invoke, short_log, keep, tmp_path):
    tablet = keep(Tablet())
    faults = [f"--inject={target}:step={size},start=3" for target, size in FAULTS_BEYOND_EXCLUSION]
    assert (
        invoke("replay", short_log, "--gdl90", tablet.address, "--speed", 200, "--out", "a.jsonl", *faults)[0]
        == 0
    )
    assert read_log(tmp_path / "a.jsonl")[3]["state"] == "alert"
    wait_for(lambda: validity(tablet)[-2:] == [True, False])
    assert max(beat.time_s for beat in tablet.of("heartbeat")) > 0
    assert {message.names for message in tablet.of("id")} == {(b"REPLAY", b"rtraim REPLAY")}
    assert_no_position_while_invalid(tablet)


def test_nmea_over_udp_follows_the_best_service_only_when_asked(invoke, short_log, keep, tmp_path):
    (tmp_path / "c.toml").write_text('fallback = ["npa"]\n[limits]\nval_m = 1\n')
    for flags, status in (([], "V"), (["--nmea-best-service"], "A")):
        plotter = keep(Tablet(NMEAReader.parse))
        flags += ["--config", "c.toml", "--speed", 100, "--nmea", f"udp://{plotter.address}"]
        assert invoke("replay", short_log, *flags)[0] == 0
        wait_for(lambda plotter=plotter: len(plotter.messages) > 30)
        assert {message.msgID for message in plotter.messages} == {"GGA", "RMC", "GST", "GBS", "GSA", "GSV"}
        assert {one.status for one in plotter.messages if one.msgID == "RMC" and one.time} == {status}


def test_the_demos_spoofer_raises_an_alert_and_never_reaches_the_tablet(
    mosquitto, subscribe, invoke, keep, tmp_path
):
    broker, tablet = mosquitto(), keep(Tablet())
    subscriber = subscribe(broker.port)
    outputs = "--mqtt", broker.url, "--no-display", "--gdl90", tablet.address, "--out", "a.jsonl"
    status, said = invoke("demo", "--spoof", "--speed", 1000, *outputs)
    assert (status, "Misleading        0 of" in said) == (0, True)
    epochs = [solution for solution in read_log(tmp_path / "a.jsonl") if solution["time_utc"]]
    assert {(s["state"], s["cause"]) for s in epochs[25:45]} == {("alert", "spoofing")}
    assert epochs[24]["state"] == epochs[-1]["state"] == "available"
    subscriber.first("status", reason="stopped")
    raised = [(a["kind"], a["severity"]) for a in subscriber.of("alert") if a["kind"].startswith("spoofing")]
    assert raised == [("spoofing", "warning"), ("spoofing_ended", "info")]
    wait_for(lambda: validity(tablet)[-4:] == [True, False, True, False])
    assert_no_position_while_invalid(tablet)
    start_s = 7 * 3600  # of the simulated flight, in the UTC day
    assert not [beat for beat in tablet.of("heartbeat") if beat.valid and 27 <= beat.time_s - start_s < 45]
    assert tablet.of("id")[0].names == (b"SIM", b"rtraim SIMULATED")
