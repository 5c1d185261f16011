"""Whether an operation is available, and if not, why."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from rtraim.gnss.frames import ecef_to_geodetic
from rtraim.gnss.signals import CONSTELLATION_NAMES, SPEED_OF_LIGHT_MPS
from rtraim.integrity.araim.assessment import Risks
from rtraim.messages import Accuracy, AxisRisks, Risk, SatelliteReport, State
from rtraim.monitor.trial import Trial
from rtraim.positioning.selection import SYSTEMS

# Outside these heights the troposphere model, the mask and the error budget mean nothing.
LOWEST_HEIGHT_M, HIGHEST_HEIGHT_M = -2000.0, 100_000.0
# A position is for the true time of reception, and is published under the receiver's time tag.
MOST_CLOCK_OFFSET_S = 0.05  # 4 m at the speed of an approach; receivers keep within a few milliseconds
FIX_SATELLITES = 4


class Verdict(NamedTuple):
    """The integrity fields of a solution. What does not exist is None."""

    state: State
    cause: str | None = None
    reason: str | None = None
    hpl_m: float | None = None
    vpl_m: float | None = None
    emt_m: float | None = None
    accuracy: Accuracy | None = None
    p_not_monitored: float | None = None
    risk: Risk | None = None


NO_TIME = Verdict("no_fix", "clock", "the time tag of the measurements is not a GPS time")


def judge(trial: Trial) -> Verdict:
    """`available` only if the tests pass and every limit is met. NaN meets no limit."""
    sky, planner, protection = trial.sky, trial.planner, trial.protection
    if not trial.fix.converged and sky.redundancy(trial.fix.used) == 0:
        return Verdict("no_fix", "geometry", "the ranges give no position: poor geometry or a gross error")
    if not trial.passed or protection is None:
        return Verdict("alert", "fault", "the ranges contradict each other and the fault cannot be excluded")

    east_m, north_m, up_m = protection.level_m.tolist()
    sigmas_m = protection.accuracy_sigma_m.tolist()
    accuracy = Accuracy(*sigmas_m) if math.isfinite(sum(sigmas_m)) else None
    p_not_monitored = float(protection.p_not_monitored)
    if not math.isfinite(east_m + north_m + up_m):
        reason = _why_no_level(trial, p_not_monitored)
        return Verdict(
            "unavailable", "redundancy", reason, accuracy=accuracy, p_not_monitored=p_not_monitored
        )
    height_m = ecef_to_geodetic(trial.fix.ecef_m)[2]
    if not LOWEST_HEIGHT_M <= height_m <= HIGHEST_HEIGHT_M:
        return Verdict("unavailable", "height", f"a height of {height_m:.0f} m is outside the error model")
    clock_s = float(trial.fix.view.misfit_m[trial.fix.used.argmax()]) / SPEED_OF_LIGHT_MPS
    if abs(clock_s) > MOST_CLOCK_OFFSET_S:
        reason = f"the receiver's clock is off by {clock_s:.3f} s, so the position is not for the time given"
        return Verdict("unavailable", "clock", reason)

    limits = planner.operation.limits
    dual = not sky.uses_single_frequency(trial.fix)
    risk = protection.risks and _risk(protection.risks, planner.period_s, dual and limits.val_m is not None)
    hpl_m, emt_m = math.hypot(east_m, north_m), float(protection.emt_m)
    checks = (
        ("hpl", "HPL", hpl_m, limits.hal_m),
        ("vpl", "VPL", up_m, limits.val_m),
        ("emt", "EMT", emt_m, limits.emt_m),
        ("accuracy", "vertical accuracy sigma", sigmas_m[2], limits.sigma_v_acc_m),
    )
    failed = [
        (cause, f"{name} {value_m:.2f} m exceeds the limit of {limit_m:g} m")
        for cause, name, value_m, limit_m in checks
        if limit_m is not None and not value_m <= limit_m
    ]
    if not dual and limits.val_m is not None:
        failed = [("single_frequency", _why_one_frequency(trial))]
    return Verdict(
        state="unavailable" if failed else "available",
        cause=failed[0][0] if failed else None,
        reason="; ".join(text for _, text in failed) or None,
        hpl_m=hpl_m,
        vpl_m=up_m if dual else None,
        emt_m=emt_m if dual and math.isfinite(emt_m) else None,
        accuracy=accuracy,
        p_not_monitored=p_not_monitored,
        risk=risk,
    )


def too_few_satellites(satellites: tuple[SatelliteReport, ...]) -> Verdict:
    """No fix, with what keeps the other satellites out."""
    usable = [report.id for report in satellites if report.use == "used"]
    needed = FIX_SATELLITES - 1 + max(len({name[0] for name in usable}), 1)
    reason = f"{len(usable)} of {len(satellites)} satellites can be used, {needed} are needed"
    others = _tally(report.reason for report in satellites if report.reason)
    return Verdict("no_fix", "satellites", reason + others)


def with_missing_satellites(verdict: Verdict, satellites: tuple[SatelliteReport, ...]) -> Verdict:
    """Where redundancy is lacking, add what keeps the other satellites out."""
    if verdict.cause != "redundancy":
        return verdict
    return verdict._replace(reason=f"{verdict.reason}{_tally(r.reason for r in satellites if r.reason)}")


def _tally(reasons: Iterable[str]) -> str:
    counted = ", ".join(f"{reason}: {count}" for reason, count in Counter(reasons).most_common())
    return f" ({counted})" if counted else ""


def _why_one_frequency(trial: Trial) -> str:
    single = trial.sky.names(trial.fix.used & trial.sky.ranges.selection.single_frequency)
    systems = " and ".join(dict.fromkeys(CONSTELLATION_NAMES[name[0]] for name in single))
    return (
        f"{trial.planner.operation.name} needs two frequencies; with one on {systems} "
        "there are horizontal operations only, such as npa"
    )


def _why_no_level(trial: Trial, p_not_monitored: float) -> str:
    sky, plan = trial.sky, trial.plan
    used = Counter(name[0] for name in sky.names(trial.fix.used))
    allowed = plan.budget.phmi
    in_view = (system for system, count in zip(SYSTEMS, sky.counts, strict=True) if count)
    for system, p_const in zip(in_view, plan.priors.p_const, strict=True):
        others = used.total() - used[system]
        if used[system] and p_const >= allowed and others < FIX_SATELLITES:
            return (
                f"a fault of the whole {CONSTELLATION_NAMES[system]} constellation cannot be monitored: "
                f"that takes {FIX_SATELLITES} satellites of another, and there are {others}"
            )
    return (
        f"{used.total()} satellites are too few to monitor: the faults left unchecked "
        f"have a probability of {p_not_monitored:.1e}, and {allowed:.1e} is allowed"
    )


def _risk(risks: Risks, period_s: float, vertical: bool) -> Risk:
    epoch, period, budget = (
        AxisRisks(min(east + north, 1.0), min(up, 1.0) if vertical else None)
        for east, north, up in (values.tolist() for values in risks)
    )
    return Risk(period_s, epoch, period, budget)
