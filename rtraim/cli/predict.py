"""`rtraim predict`."""

from pathlib import Path

import click
import msgspec
import numpy as np

from rtraim.arrays import FloatArray
from rtraim.cli import study_values
from rtraim.cli.stderr import warn
from rtraim.cli.study_options import FILE, StudyFlags, check_outputs, study_options
from rtraim.errors import InputError
from rtraim.gnss.time import DAY_S
from rtraim.studies import documents, tables
from rtraim.studies.geometries import Places
from rtraim.studies.grid import time_steps
from rtraim.studies.plots.timeline import draw_prediction
from rtraim.studies.prediction import along_route, predict
from rtraim_replay.regression.truth import Trajectory, parse_truth


@click.command()
@click.argument("sources", metavar="ALMANAC...", nargs=-1, required=True)
@click.option("--at", "place", type=study_values.PLACE, help="The place; the height is ellipsoidal.")
@click.option("--route", type=FILE, help="Waypoints: CSV with time_utc, lat_deg, lon_deg and height_m.")
@click.option("--start", "start_s", type=study_values.TIME,
              help="UTC unless it has a zone. It moves a route's departure.  [default: now]")  # fmt: skip
@click.option("--duration", "duration_s", type=study_values.DURATION, help="[default: 1d, or the route's]")
@click.option("--step", "step_s", type=study_values.DURATION, default="1min", show_default=True)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option("--out", type=FILE, metavar="FILE.json|csv", help="Write every sample.")
@click.option("--plot", type=FILE, metavar="FILE.png|svg|pdf", help="Draw the levels over time.")
@study_options
def command(
    flags: StudyFlags,
    place: tuple[float, float, float] | None,
    route: Path | None,
    start_s: float | None,
    duration_s: float | None,
    step_s: float,
    as_json: bool,
    out: Path | None,
    plot: Path | None,
) -> None:
    """Predict the protection levels and outages at a place or along a route.

    An ALMANAC is a YUMA, SEM or RINEX navigation file, a receiver's raw log, or a built-in constellation
    such as gps24, galileo27, beidou27 or glonass24.
    """
    check_outputs([*flags.files, route], out, plot)
    if place and not route:
        start_s = study_values.this_minute_s() if start_s is None else start_s
        times_s = time_steps(start_s, DAY_S if duration_s is None else duration_s, step_s, include_end=True)
        places, where = Places(*map(np.array, place)), f"At {place[0]:g}°, {place[1]:g}°"
    elif route and not place:
        (places, times_s), where = _fly(route, start_s, duration_s, step_s), "Along the route"
    else:
        raise InputError("give either a place with --at, or a route with --route")
    ephemerides, warnings = flags.read(float(times_s[0]))
    study, stale = flags.study(ephemerides, times_s)
    warnings += stale + [f"{name} is a nominal constellation, not the real sky" for name in flags.built_ins]
    warn(*warnings)

    prediction = predict(study, places, times_s)
    title = (
        f"{tables.describe(study)}\n{where}, {tables.clock(times_s[0])} to {tables.clock(times_s[-1])} UTC"
    )
    document = documents.prediction_document(prediction, warnings) if as_json or out else {}
    if out:
        documents.write(document, "samples", out)
    if plot:
        draw_prediction(prediction, title, plot)
    if as_json:
        click.echo(msgspec.json.encode(document))
    else:
        click.echo("\n".join([title, tables.threat_model(study), "", *tables.prediction_lines(prediction)]))


def _fly(
    path: Path, start_s: float | None, duration_s: float | None, step_s: float
) -> tuple[Places, FloatArray]:
    route = parse_truth(path)
    assert isinstance(route, Trajectory)
    if route.warnings:  # a lost waypoint would make it another route
        raise InputError(route.warnings[0].replace(" left out of the truth", ""))
    waypoint_s = route.times_s if start_s is None else route.times_s - route.times_s[0] + start_s
    duration_s = waypoint_s[-1] - waypoint_s[0] if duration_s is None else duration_s
    times_s = time_steps(waypoint_s[0], duration_s, step_s, include_end=True)
    return along_route(waypoint_s, route.ecef_m, times_s), times_s
