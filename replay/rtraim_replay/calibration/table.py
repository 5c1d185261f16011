"""From one choice's measured errors to its rows of the error table.

A cell with enough data gets its own fit, which may be below the model in force. Any other keeps that model,
unless its own ranges or those of the nearest cells show that the model fails.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from msgspec import structs

from rtraim.arrays import BoolArray
from rtraim.config.error_table import ErrorRow
from rtraim.config.monitor import LOWEST_MASK_DEG
from rtraim.gnss.constellations import CHOICES, Choice
from rtraim.interference.series import WEAKEST_REAL_DBHZ
from rtraim.positioning.receiver_errors import ReceiverErrors
from rtraim_replay.calibration.series import CELLS, CN0_BANDS, ELEVATION_BANDS, ENOUGH, Cell, Fit, Series

_DIGITS = 3


def measured_rows(each: Sequence[Series]) -> dict[Cell, ErrorRow]:
    """Each bounds every kind of error that it has enough of.

    Raw noise alone lowers nothing, since smoothing does not remove slow multipath. Nor does smoothed noise
    where there are whole errors, which also hold what the carrier cannot show.
    """
    by_kind = {series.kind: series for series in each}
    if (leading := by_kind.get("whole") or by_kind.get("smoothed")) is None:
        return {}
    rows = {}
    for cell in CELLS:
        parts = [(series, series.within(cell)) for series in each]
        parts = [(series, chosen) for series, chosen in parts if series.independent(chosen) >= ENOUGH]
        if any(series is leading for series, _ in parts):
            fits = [series.fit(chosen) for series, chosen in parts]
            rows[cell] = _row(leading.choice, cell, fits, _correlation_time_s(parts))
    return rows


def raised_rows(
    each: Sequence[Series], measured: Collection[Cell], receiver: ReceiverErrors, ure_m: float
) -> dict[Cell, ErrorRow]:
    """For those of the other cells that need one. At the same elevation, a weaker signal gets no less.

    The errors are held against what the tests will expect of them, with a URE of at most `ure_m`.
    """
    choice, sigmas = each[0].choice, [series.expected_sigmas(receiver, ure_m) for series in each]
    rows = {}
    for elevation in ELEVATION_BANDS:
        fits: list[Fit] = []
        failed: list[tuple[Series, BoolArray]] = []
        for cell in (Cell(elevation, cn0) for cn0 in reversed(CN0_BANDS)):
            if cell in measured:
                continue
            for series, own_sigmas in zip(each, sigmas, strict=True):
                own, pool = series.within(cell), _pool(series, cell)
                if any(chosen.any() and series.excess(own_sigmas, chosen) > 1 for chosen in (own, pool)):
                    fits.append(series.fit(pool))
                    failed.append((series, pool))
            if fits:
                in_force = _most_in_force(choice, cell, receiver)
                rows[cell] = _row(choice, cell, [*fits, in_force], _correlation_time_s(failed))
    return rows


def joined(rows: Mapping[Cell, ErrorRow]) -> list[ErrorRow]:
    """In the order of CELLS, with neighbours in C/N0 made one where they say the same."""
    result: list[ErrorRow] = []
    for row in (rows[cell] for cell in CELLS if cell in rows):
        last = result[-1] if result else None
        if (
            last
            and last.cn0_dbhz[1] == row.cn0_dbhz[0]
            and structs.replace(last, cn0_dbhz=row.cn0_dbhz) == row
        ):
            result[-1] = structs.replace(last, cn0_dbhz=(last.cn0_dbhz[0], row.cn0_dbhz[1]))
        else:
            result.append(row)
    return result


def _pool(series: Series, cell: Cell) -> BoolArray:
    """The cell's samples, and those of ever farther cells until there are enough."""
    for reach in range(len(ELEVATION_BANDS) + len(CN0_BANDS)):
        if series.independent(pool := series.near(cell, reach)) >= ENOUGH:
            break
    return pool


def _most_in_force(choice: Choice, cell: Cell, receiver: ReceiverErrors) -> Fit:
    (low_deg, high_deg), (low_dbhz, high_dbhz) = cell.elevation_deg, cell.cn0_dbhz
    elevation_deg, cn0_dbhz = np.meshgrid(
        np.arange(max(low_deg, LOWEST_MASK_DEG), high_deg),
        np.arange(max(low_dbhz, WEAKEST_REAL_DBHZ), high_dbhz),
    )
    errors = receiver.at(CHOICES.index(choice), np.radians(elevation_deg), cn0_dbhz)
    return Fit(*(float(values_m.max()) for values_m in errors))


def _correlation_time_s(parts: Sequence[tuple[Series, BoolArray]]) -> float | None:
    """The shortest of the smoothed errors'. Raw code has a time of its own."""
    times_s = [
        series.autocorrelation(chosen).correlation_time_s for series, chosen in parts if series.kind != "raw"
    ]
    return min(filter(None, times_s), default=None)


def _row(choice: Choice, cell: Cell, fits: Sequence[Fit], time_s: float | None) -> ErrorRow:
    sigma_m, bias_m, accuracy_m = (rounded(max(values_m), up=True) for values_m in zip(*fits, strict=True))
    return ErrorRow(
        constellation=choice.constellation.key,
        signals=choice.combination.name,
        elevation_deg=cell.elevation_deg,
        cn0_dbhz=cell.cn0_dbhz,
        sigma_m=sigma_m,
        bias_m=bias_m,
        accuracy_sigma_m=accuracy_m,
        correlation_time_s=time_s and rounded(min(time_s, 86_400.0), up=False),
    )


def rounded(value: float, *, up: bool) -> float:
    """To a few digits, toward the cautious side."""
    if value <= 0:
        return 0.0
    places = _DIGITS - 1 - math.floor(math.log10(value))
    units = round(value * 10**places, 6)
    return round((math.ceil(units) if up else math.floor(units)) / 10**places, places)
