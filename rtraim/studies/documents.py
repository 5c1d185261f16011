"""Predictions and maps as JSON or CSV. Fields are only ever added; what does not exist is null or empty."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from rtraim.config.root import MONITOR_SECTIONS
from rtraim.drafts import replacing
from rtraim.errors import InputError
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.time import format_utc
from rtraim.integrity.methods import METHODS
from rtraim.studies.availability import CAUSES
from rtraim.studies.prediction import Prediction
from rtraim.studies.study import Study
from rtraim.studies.world import WorldMap

SCHEMA = 1
FORMATS = (".json", ".csv")
Document = dict[str, Any]


def prediction_document(prediction: Prediction, warnings: Sequence[str]) -> Document:
    """Every sample, and the outage intervals."""
    found, places = prediction.levels, prediction.places
    return _head(prediction.study, warnings) | {
        "availability": float(found.available.mean()),
        "outages": [
            {"start_utc": format_utc(start_s), "end_utc": format_utc(end_s), "causes": causes}
            for start_s, end_s, causes in prediction.outages()
        ],
        "samples": [
            {
                "time_utc": format_utc(time_s),
                "lat_deg": _number(places.lat_deg[index], 6),
                "lon_deg": _number(places.lon_deg[index], 6),
                "height_m": _number(places.height_m[index], 1),
                "satellites": int(found.satellites[index]),
                "state": "unavailable" if found.cause[index] else "available",
                "cause": CAUSES[found.cause[index]],
                "service": prediction.service(index),
                **{name: _number(getattr(found, name)[index]) for name in found._fields[:4]},
            }
            for index, time_s in enumerate(prediction.times_s.tolist())
        ],
    }


def map_document(
    study: Study,
    times_s: Sequence[float],
    parameter: str | None,
    worlds: Sequence[tuple[float, WorldMap]],
    warnings: Sequence[str],
) -> Document:
    """A summary and the places, for each value of the swept parameter if there is one."""
    summaries, places = [], []
    for value, world in worlds:
        swept = {parameter: value} if parameter else {}
        summaries.append(swept | summary(world))
        columns = {
            **dict(zip(("lat_deg", "lon_deg"), world.grid.places_deg(), strict=True)),
            "area_share": world.grid.area_shares(),
            "availability": world.availability,
        }
        rounded = {"hpl_m": world.hpl_m, "vpl_m": world.vpl_m, "satellites": world.satellites}
        places += [
            swept
            | {name: float(values[index]) for name, values in columns.items()}
            | {name: _number(values[index]) for name, values in rounded.items()}
            for index in range(len(world.grid))
        ]
    return _head(study, warnings) | {
        "start_utc": format_utc(times_s[0]),
        "end_utc": format_utc(times_s[-1]),
        "times": len(times_s),
        "required_availability": worlds[0][1].required,
        "sweep": parameter,
        "summaries": summaries,
        "places": places,
    }


def summary(world: WorldMap) -> Document:
    """The figures for a whole map. Means are by area, over the places that have a level."""
    return {
        "coverage": round(world.coverage, 6),
        "mean_availability": round(world.mean(world.availability), 6),
        "mean_hpl_m": _number(world.mean(world.hpl_m)),
        "worst_hpl_m": _number(world.hpl_m.max()),
        "mean_vpl_m": _number(world.mean(world.vpl_m)),
        "worst_vpl_m": _number(world.vpl_m.max()),
        "mean_satellites": _number(world.mean(world.satellites)),
    }


def check_writable(path: Path) -> None:
    """Refuse before a long computation what would fail after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in {' or '.join(FORMATS)}")


def write(document: Document, rows: str, path: Path) -> None:
    """The whole document as JSON, or its list named `rows` as CSV."""
    check_writable(path)
    with replacing(path) as draft:
        if path.suffix.lower() == ".json":
            draft.write_bytes(msgspec.json.encode(document) + b"\n")
            return
        with draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(document[rows][0]))
            writer.writeheader()
            writer.writerows(document[rows])


def _head(study: Study, warnings: Sequence[str]) -> Document:
    config, settings = study.config, study.config.effective()
    return {
        "schema": SCHEMA,
        "operation": config.own_operation,
        "warnings": list(warnings),
        "assumptions": {
            "ism": config.ism_label,
            "method": config.integrity.method,
            "threat_model": METHODS[config.integrity.method].threat_model,
            "satellites": Counter(satellite[0] for satellite in study.fleet.satellites),
            "known_outages": [
                {"id": outage.satellite, "start_utc": _time(outage.start_s), "end_utc": _time(outage.end_s)}
                for outage in study.fleet.outages
            ],
            "masks_deg": {system: study.mask_deg(system) for system in CONSTELLATIONS},
            **{
                name: getattr(study, name)
                for name in ("shared_clock", "drop_critical", "tracking_budget", "seed")
            },
            "settings": {section: settings[section] for section in MONITOR_SECTIONS},
            "signals": {letter: combination.name for letter, combination in study.combinations.items()},
        },
    }


def _number(value: float, decimals: int = 3) -> float | None:
    return round(float(value), decimals) if math.isfinite(value) else None


def _time(time_s: float) -> str | None:
    return format_utc(time_s) if math.isfinite(time_s) else None
