"""The formats in which solutions are logged."""

import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from rtraim.errors import InputError
from rtraim.messages import Solution, best_service
from rtraim_replay.regression import tracks
from rtraim_replay.regression.summary.tallies import median_cn0_dbhz

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _field(*names: str | int) -> Callable[[Any], object]:
    """Follows attribute names and indices into a solution, as far as they exist."""

    def get(value: Any) -> object:
        for name in names:
            if value is not None:
                value = value[name] if isinstance(name, int) else getattr(value, name)
        return value

    return get


def _same_names(*names: str, within: tuple[str, ...] = ()) -> dict[str, Callable[[Solution], object]]:
    return {name: _field(*within, name) for name in names}


def _evidence(solution: Solution) -> str:
    return solution.interference.evidence_text if solution.interference else ""


# Columns are only ever added, at the end.
_COLUMNS: dict[str, Callable[[Solution], object]] = {
    **_same_names(
        "node", "seq", "time_utc", "gps_week", "gps_tow_s", "state", "cause", "reason", "operation"
    ),
    **_same_names("lat_deg", "lon_deg", "height_m", within=("position",)),
    **{f"ecef_{axis}_m": _field("position", "ecef_m", index) for index, axis in enumerate("xyz")},
    **_same_names("hpl_m", "vpl_m", "hal_m", "val_m", "emt_m", "sigma_v_acc_m"),
    **{f"period_risk_{axis}": _field("risk", "period", axis) for axis in ("horizontal", "vertical")},
    "satellites_used": lambda solution: sum(report.use == "used" for report in solution.satellites),
    "excluded": lambda solution: " ".join(solution.excluded),
    **_same_names("ground_speed_mps", "track_deg", "up_mps", within=("velocity",)),
    **{f"fallback_{name}": _field("fallback", name) for name in ("operation", "state", "hpl_m", "vpl_m")},
    **_same_names("source", "ism", "method"),
    "notes": lambda solution: "; ".join(solution.notes),
    **_same_names("height_msl_m", "geoid_separation_m", within=("position",)),
    "total_risk": _field("risk", "total"),
    "best_service": lambda solution: service.operation if (service := best_service(solution)) else None,
    **_same_names("jamming", "spoofing", within=("interference",)),
    "interference_evidence": _evidence,
    "median_cn0_dbhz": median_cn0_dbhz,
}
CSV_HEADER = (",".join(_COLUMNS) + "\r\n").encode()


class LogFormat(NamedTuple):
    """A whole file is the header, a `line` for each solution, and the footer. No `line` means JSON Lines."""

    header: bytes = b""
    line: Callable[[Solution], bytes] | None = None
    footer: bytes = b""


def log_format(path: Path) -> LogFormat:
    """The format that a file's extension asks for."""
    formats = {
        ".csv": LogFormat(CSV_HEADER, csv_line),
        ".kml": LogFormat(tracks.KML_HEADER, tracks.kml_placemark, tracks.KML_FOOTER),
        ".gpx": LogFormat(tracks.GPX_HEADER, tracks.GpxTrack().point, tracks.GPX_FOOTER),
    }
    if path.suffix.lower() == ".kmz":
        raise InputError(f"{path}: output is not compressed; name it .kml")
    return formats.get(path.suffix.lower(), LogFormat())


def csv_line(solution: Solution) -> bytes:
    """One row under `CSV_HEADER`, in UTF-8. What does not exist is an empty cell."""
    line = io.StringIO()
    csv.writer(line).writerow(_cell(column(solution)) for column in _COLUMNS.values())
    return line.getvalue().encode(errors="replace")


def _cell(value: object) -> object:
    """Text stays on one line, with an apostrophe in front where a spreadsheet would run it as a formula."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines())
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
