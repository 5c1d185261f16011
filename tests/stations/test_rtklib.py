"""Every correction, range by range, against RTKLIB's residuals."""

import dataclasses
import gzip
import re
import subprocess
from collections import defaultdict
from functools import cache

import hatanaka
import numpy as np
import pytest

from rtraim import Epoch, load_config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.time import week_and_tow
from rtraim_replay import read_rinex
from tests.positioning.streams import ranges_of

RTKLIB_SYSTEMS = {"G": 1, "R": 4, "C": 32}
STATIONS = "esbc-2020-177", "bele-2024-010"
# A record of another system, or one whose hour is not 00, with its further lines.
OTHER_RECORD = re.compile(rb"^(?:[EJSI]\d\d |[GRC]\d\d .{11}(?!00)).*\n(?: {4}.*\n)+", re.MULTILINE)


@cache
def day_start(folder):
    """A station's observations from 00:01 to 00:11, and its navigation data of the first hour."""
    with gzip.open(next(folder.glob("*MO.crx.gz"))) as packed:
        head = packed.read(400_000)
    whole_epochs = head[: head.rindex(b"\n", 0, re.search(rb"(?s).*\n {17,}\d.*?\n", head).end() - 1) + 1]
    header, *epochs = re.split(rb"(?m)^(?=> )", hatanaka.crx2rnx(whole_epochs))
    navigation = gzip.decompress(next(folder.glob("*MN.rnx.gz")).read_bytes())
    return header + b"".join(epochs[2:22]), OTHER_RECORD.sub(b"", navigation)


def as_rtklib_chooses(stream):
    """C/A code on L1, and the ephemeris whose toe is nearest."""
    epochs = [record for record in stream if isinstance(record, Epoch)]
    ephemerides = [record for record in stream if isinstance(record, AnyEphemeris)]
    farthest_first = sorted(ephemerides, key=lambda ephemeris: -abs(ephemeris.toe_s - epochs[0].time_s))
    yield from {ephemeris.satellite: ephemeris for ephemeris in farthest_first}.values()
    yield from (record for record in stream if not isinstance(record, Epoch | AnyEphemeris))
    for epoch in epochs:
        yield dataclasses.replace(epoch, signals=tuple(re.sub("1([WP])", r"9\1", s) for s in epoch.signals))


def rtklib_solutions(rnx2rtkp, folder, letter, ionosphere):
    """By time of week, the position and the constellation's residuals. GPS helps it to a fix."""
    (folder / "conf").write_text(
        f"pos1-posmode=single\npos1-ionoopt={ionosphere}\npos1-tropopt=sbas\npos1-elmask=10\n"
        f"pos1-navsys={RTKLIB_SYSTEMS['G'] | RTKLIB_SYSTEMS[letter]}\n"
        "stats-errphase=0.3\nout-outstat=residual\n"
    )
    command = [rnx2rtkp, "-k", "conf", "-o", "pos", folder / "obs", folder / "nav"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    positions_m, residuals_m = {}, defaultdict(dict)
    for line in (folder / "pos.stat").read_text().splitlines():
        kind, _, tow_s, *fields = line.split(",")
        if kind == "$POS":
            positions_m[round(float(tow_s))] = np.array(fields[1:4], dtype=float)
        elif kind == "$SAT" and fields[0][0] == letter:
            residuals_m[round(float(tow_s))][fields[0]] = float(fields[4])
    return positions_m, residuals_m


def differences_m(rnx2rtkp, folder, files, letter, setting, ionosphere):
    """Ours less RTKLIB's, without the receiver's clock."""
    for name, content in zip(("obs", "nav"), files, strict=True):
        (folder / name).write_bytes(content)
    positions_m, residuals_m = rtklib_solutions(rnx2rtkp, folder, letter, ionosphere)
    signals = {c.key: setting if c.letter == letter else "off" for c in CONSTELLATIONS.values()}
    stream = as_rtklib_chooses(list(read_rinex([folder / "obs", folder / "nav"])))
    differences = []
    for ranges in ranges_of(load_config(signals=signals | {"smoothing_s": 0}), stream):
        if theirs_m := residuals_m.get(tow_s := round(week_and_tow(ranges.time_s)[1])):
            misfits_m = zip(
                ranges.selection.satellites, ranges.seen_from(positions_m[tow_s]).misfit_m, strict=True
            )
            with_clock_m = np.array(
                [ours_m - theirs_m[name] for name, ours_m in misfits_m if name in theirs_m]
            )
            differences += list(with_clock_m - with_clock_m.mean())
    return np.array(differences)


@pytest.mark.parametrize(("setting", "ionosphere"), [("l1", "brdc"), ("l1l2", "dual-freq")])
def test_gps_on_a_moving_receiver_agrees_to_a_centimetre(data, program, tmp_path, setting, ionosphere):
    folder = data / "sept-2021-265-moving"
    files = gzip.decompress((folder / "SEPT265G.21O.gz").read_bytes()), (folder / "SEPT2650.21P").read_bytes()
    differences = differences_m(program("rnx2rtkp"), tmp_path, files, "G", setting, ionosphere)
    assert len(differences) > 2000
    assert np.abs(differences).max() < 0.01


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize(
    ("letter", "setting", "ionosphere"),
    [("C", "b1i", "brdc"), ("R", "l1", "brdc"), ("R", "l1l2", "dual-freq")],
)
def test_beidou_and_glonass_agree_to_a_centimetre(
    data, program, tmp_path, station, letter, setting, ionosphere
):
    """RTKLIB pairs B1I with B2I and not with B3I, so BeiDou is compared on one frequency."""
    files = day_start(data / station)
    differences = differences_m(program("rnx2rtkp"), tmp_path, files, letter, setting, ionosphere)
    assert len(differences) >= 80
    assert np.abs(differences).max() < 0.01
