"""Every correction, range by range, against RTKLIB's residuals for a moving receiver."""

import dataclasses
import gzip
import subprocess
from collections import defaultdict

import numpy as np
import pytest

from rtraim import Ephemeris, Epoch, load_config
from rtraim.gnss.time import from_calendar, week_and_tow
from tests.positioning.streams import ranges_of
from tests.stations.recordings import records

START_S = from_calendar(2021, 9, 22, 6, 30)


def as_rtklib_chooses(stream):
    """C/A code on L1, and the ephemeris whose toe is nearest."""
    nearest = {}
    for record in sorted(
        (r for r in stream if isinstance(r, Ephemeris)), key=lambda e: -abs(e.toe_s - START_S)
    ):
        nearest[record.satellite] = record
    for record in stream:
        if isinstance(record, Epoch):
            yield dataclasses.replace(record, signals=tuple(s.replace("1W", "1Y") for s in record.signals))
        elif not isinstance(record, Ephemeris) or record is nearest[record.satellite]:
            yield record


@pytest.mark.parametrize(("ionosphere", "gps"), [("brdc", "l1"), ("dual-freq", "l1l2")])
def test_residuals_agree_to_a_centimetre(data, program, tmp_path, ionosphere, gps):
    folder = data / "sept-2021-265-moving"
    (tmp_path / "obs").write_bytes(gzip.decompress((folder / "SEPT265G.21O.gz").read_bytes()))
    (tmp_path / "conf").write_text(
        f"pos1-posmode=single\npos1-ionoopt={ionosphere}\npos1-tropopt=sbas\npos1-navsys=1\n"
        "pos1-elmask=10\nout-outstat=residual\n"
    )
    command = [program("rnx2rtkp"), "-k", "conf", "-o", "pos", tmp_path / "obs", folder / "SEPT2650.21P"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    positions_m, residuals_m = {}, defaultdict(dict)
    for kind, _, tow_s, *fields in (
        line.split(",") for line in (tmp_path / "pos.stat").read_text().splitlines()
    ):
        if kind == "$POS":
            positions_m[float(tow_s)] = np.array(fields[1:4], dtype=float)
        elif kind == "$SAT":
            residuals_m[float(tow_s)][fields[0]] = float(fields[4])

    config = load_config(signals={"gps": gps, "galileo": "off", "smoothing_s": 0})
    differences_m = []
    for ranges in ranges_of(config, as_rtklib_chooses(records(folder))):
        tow_s = week_and_tow(ranges.time_s)[1]
        if tow_s in positions_m:
            ours_m = dict(
                zip(ranges.selection.satellites, ranges.seen_from(positions_m[tow_s]).misfit_m, strict=True)
            )
            with_clock_m = np.array(
                [ours_m[name] - theirs_m for name, theirs_m in residuals_m[tow_s].items()]
            )
            differences_m += list(with_clock_m - with_clock_m.mean())
    assert len(differences_m) > 2000
    assert np.abs(differences_m).max() < 0.01
