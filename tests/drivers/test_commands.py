"""Satellite alarms, lost weeks and unread messages, as `rtraim replay` shows them."""

import json
import subprocess
import sys

from rtraim.config import load_config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris
from rtraim_drivers.broadcast import compose
from rtraim_drivers.ubx.encode import Encoder
from rtraim_replay.simulation.simulator import Simulation
from tests.drivers.pages import Ublox, edited_subframe
from tests.drivers.support import only, rtcm_fields


def replay(folder, log, *options):
    (folder / "log").write_bytes(log)
    command = [sys.executable, "-m", "rtraim", "replay", "log", "--out", "out.jsonl", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_a_satellite_that_sends_default_data_is_out_with_the_reason_until_it_recovers(tmp_path):
    def default_data(words):
        words[2:] = [0xAAAAAA] * 8

    records, encoder = list(Simulation(load_config(), duration_s=12).records()), Encoder()
    epochs = only(Epoch, records)
    ephemeris = next(
        e
        for e in only(AnyEphemeris, records)
        if e.satellite[0] == "G" and e.satellite in epochs[0].satellites
    )
    good = compose.pages(ephemeris, 18)
    sent = {2: [edited_subframe(good[0], default_data, False)], 5: good[:1], 6: good[1:2], 7: good[2:]}
    log = b"".join(encoder.encode(record) for record in records if not isinstance(record, Epoch))
    log += b"".join(encoder.encode(epoch) + Ublox.pages(sent.get(k, [])) for k, epoch in enumerate(epochs))
    assert replay(tmp_path, log, "--method", "mhss").returncode == 0
    solutions = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    reports = [next(one for one in s["satellites"] if one["id"] == ephemeris.satellite) for s in solutions]
    assert [report["use"] == "used" for report in reports] == [True] * 3 + [False] * 5 + [True] * 4
    assert {report["reason"] for report in reports[3:8]} == {"unhealthy: it sends default navigation data"}


def test_legacy_rtcm_is_named(tmp_path):
    result = replay(tmp_path, 9 * rtcm_fields((12, 1004), (52, 0)), "--date", "2022-12-13")
    assert result.returncode == 2
    assert "has RTCM 1004, which is not read" in result.stderr
