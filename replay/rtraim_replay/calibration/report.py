"""A calibration as one self-contained HTML page, in which each of its claims can be seen."""

import os
from collections.abc import Sequence

from rtraim.monitor.plans import correlation_times_s
from rtraim_replay.calibration.calibrate import Calibration
from rtraim_replay.calibration.findings import CellFigures, ChoiceFigures, OrbitFigures, SeriesFigures
from rtraim_replay.calibration.plots import Line, cdf_plot, correlation_plot, sigma_plot, sky_plot
from rtraim_replay.calibration.series import KIND_WORDS
from rtraim_replay.calibration.text import NO_TRUTH, orbit_text, seconds, summary_rows, verdict_text
from rtraim_replay.regression.report.markup import (
    Markup,
    banner,
    folded,
    labelled_table,
    note,
    section,
    table,
    tag,
    write_page,
)

_HOW_TO_READ = (
    "In a CDF, each error is counted in the sigmas that a model gives it, beyond that model's bias. The "
    "model holds while both tails stay between the dashed bound and the middle. Sigmas and biases are the "
    "receiver's share after 100 s of smoothing, as the error table counts them. A correlation time holds "
    "while its curve is below the measured one at short lags."
)
_CELL_HEADINGS = (
    "Cell", "Samples", "Independent", "Speaks down to", "RMS (m)", "Largest (m)", "σ (m)", "Bias (m)",
    "Correlation time", "σ in force (m)", "Excess",
)  # fmt: skip


def write_report(path: str | os.PathLike[str], result: Calibration, inputs: Sequence[str]) -> None:
    style, word = ("good", "Bounded") if result.is_bounded else ("bad", "Not bounded")
    verdict = verdict_text(result).replace("DOES NOT BOUND", "does not bound")
    patches = result.sky.patches()
    sky = [sky_plot(patches), _multipath_table(result)] if patches else []
    about_sky = (
        "The RMS of every code less its carriers, by true azimuth." if sky else "This needs two carriers."
    )
    write_page(
        path,
        "Calibration report",
        tag("h1", "Calibration report"),
        note(" · ".join(inputs)),
        banner(style, word, f"T{verdict[1:]}."),
        *([] if result.has_truth else [banner("caution", "No truth", f"W{NO_TRUTH[1:]}.")]),
        section("Summary", labelled_table(summary_rows(result)), *_all_excesses(result)),
        section("Multipath over the sky", tag("div", *sky, class_="pair"), note(about_sky)),
        *([section("Orbits and clocks", *map(_orbits, result.orbits))] if result.orbits else []),
        section("How to read the errors", note(_HOW_TO_READ)),
        *(_choice(choice, result) for choice in result.choices),
    )


def _all_excesses(result: Calibration) -> list[Markup]:
    rows = [
        (one.signals, one.errors, one.where, f"{one.factor:.2f}", f"{one.largest_m:.1f} m on {one.satellite}")
        for one in result.excesses
    ]
    headings = "Signals", "Errors", "Where", "Excess", "Worst"
    return (
        [_folded_table("Every place that the model in force does not bound", headings, rows)] if rows else []
    )


def _multipath_table(result: Calibration) -> Markup:
    rows = [
        (f"{one.constellation} {one.signal}", f"{one.rms_m:.3f}", f"{one.samples:,}", f"{one.arcs:,}")
        for one in result.multipath
    ]
    return table(("Code", "RMS (m)", "Samples", "Arcs"), rows, "wide")


def _orbits(orbits: OrbitFigures) -> Markup:
    name = orbits.constellation
    measured = [Line("level", "Against SP3", [orbits.cdf_m])]
    figures = [cdf_plot(f"{name}: CDF and its overbound", "Metres", measured, orbits.sigma_m, orbits.bias_m)]
    if orbits.autocorrelation:
        fitted = [("level", f"Fitted, {seconds(orbits.correlation_time_s)}", orbits.correlation_time_s)]
        figures.append(correlation_plot(f"{name}: autocorrelation", orbits.autocorrelation, fitted))
    text = (
        f"{orbit_text(orbits)}. The overbound has σ {orbits.sigma_m:.2f} m and a bias of "
        f"{orbits.bias_m:.2f} m, from {orbits.independent:.0f} independent samples. "
        f"Against the URA, the excess is {orbits.excess:.2f}."
    )
    return tag("div", tag("p", text), tag("div", *figures, class_="plots"))


def _choice(choice: ChoiceFigures, result: Calibration) -> Markup:
    """The errors that matter most are on show, and the others are folded."""
    *others, leading = choice.series
    parts = [tag("h3", _title(leading)), *_series(leading, result)]
    parts += [folded(_title(one), *_series(one, result)) for one in reversed(others)]
    rows = [
        (
            "{:g} to {:g}°".format(*row.elevation_deg), "{:g} to {:g}".format(*row.cn0_dbhz),
            *(f"{length_m:g}" for length_m in (row.sigma_m, row.bias_m, row.accuracy_sigma_m)),
            seconds(row.correlation_time_s),
        )
        for row in choice.rows
    ]  # fmt: skip
    headings = "Elevation", "C/N0 (dB-Hz)", "σ (m)", "Bias (m)", "Accuracy σ (m)", "Correlation time"
    fitted = (
        _folded_table("Its rows in the new table", headings, rows)
        if rows
        else note("The model in force stays.")
    )
    return section(choice.name, *parts, fitted)


def _title(series: SeriesFigures) -> str:
    is_exceeded = any(cell.excess > 1 for cell in (series.overall, *series.cells))
    return KIND_WORDS[series.kind].capitalize() + ": the model in force is exceeded" * is_exceeded


def _series(series: SeriesFigures, result: Calibration) -> list[Markup]:
    overall = series.overall
    curves = [
        Line("limit", "Under the model in force", [series.cdf_in_force]),
        Line("level", "Under the new one", [series.cdf_fitted]),
    ]
    figures = [
        cdf_plot("CDF", "Sigmas beyond the bias", curves),
        sigma_plot("By elevation", series.by_elevation, by_cn0=False),
        sigma_plot("By C/N0", series.by_cn0, by_cn0=True),
    ]
    if series.autocorrelation:
        before_s, after_s = (
            correlation_times_s(one)[series.kind == "raw"] for one in (result.config, result.fitted)
        )
        times_s = [
            ("dashed limit", f"In force, {seconds(before_s)}", before_s),
            ("level", f"New, {seconds(after_s)}", after_s),
        ]
        figures.append(correlation_plot("Autocorrelation", series.autocorrelation, times_s))
    text = (
        f"RMS {overall.rms_m:.2f} m, largest {overall.largest_m:.1f} m. Of {overall.samples:,} samples about "
        f"{overall.independent:,.0f} are independent, so they speak of probabilities "
        f"down to {overall.least_probability:.1g}."
    )
    return [
        note(text),
        tag("div", *figures, class_="plots"),
        _folded_table("By elevation and C/N0", _CELL_HEADINGS, list(map(_cell_row, series.cells))),
    ]


def _cell_row(cell: CellFigures) -> list[str]:
    lengths_m = cell.rms_m, cell.largest_m, cell.sigma_m, cell.bias_m
    return [
        cell.where,
        f"{cell.samples:,}",
        f"{cell.independent:,.0f}",
        f"{cell.least_probability:.1g}",
        *("–" if length_m is None else f"{length_m:.2f}" for length_m in lengths_m),
        seconds(cell.correlation_time_s),
        f"{cell.model_sigma_m:.2f}",
        f"{cell.excess:.2f}" + " EXCEEDED" * (cell.excess > 1),
    ]


def _folded_table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    return folded(title, table(headings, rows, "wide"))
