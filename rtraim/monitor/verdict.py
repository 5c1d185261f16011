"""Whether an operation is available, and if not, why."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from rtraim.arrays import FloatArray
from rtraim.config import Operation
from rtraim.config.operations import LimitCheck, Limits
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.frames import ecef_to_geodetic
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.integrity.araim.assessment import Risks
from rtraim.interference import Doubt, Finding
from rtraim.messages import MOSTLY_IONOSPHERE, Accuracy, AxisRisks, Raised, Risk, SatelliteReport, State
from rtraim.monitor.exclusion import Screening
from rtraim.monitor.subset_fix import SubsetFix
from rtraim.positioning.timeline import Step

# Outside these heights the troposphere model, the mask and the error budget mean nothing.
LOWEST_HEIGHT_M, HIGHEST_HEIGHT_M = -2000.0, 100_000.0
# A position is for the true time of reception, and is published under the receiver's time tag.
MOST_CLOCK_OFFSET_S = 0.05  # 4 m at the speed of an approach; receivers keep within a few milliseconds
FIX_SATELLITES = 4
ACCURACY_ADVICE = "going by the broadcast URA: --ism measured goes by real errors"
STARTED_AGAIN_ADVICE = "if a simulator or a recording has been started again, restart the node"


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
    raised: Raised | None = None


NO_TIME = Verdict("no_fix", "clock", "the time tag of the measurements is not a GPS time")
NO_POSITION = Verdict("no_fix", "geometry", "the ranges give no position: poor geometry or a gross error")
FAULT = Verdict("alert", "fault", "the ranges contradict each other and the fault cannot be excluded")


def overriding_alert(step: Step, finding: Finding) -> Verdict | None:
    """An alert that stands whatever the tests say, and leaves no fallback."""
    if finding.interference and finding.interference.spoofing == "suspected":
        return Verdict("alert", "spoofing", f"spoofing is suspected: {finding.interference.evidence_text}")
    if step.behind_s is not None:
        reason = (
            f"the receiver's time has stepped back, and is {step.behind_s:.6g} s behind its latest position; "
            + STARTED_AGAIN_ADVICE
        )
        return Verdict("alert", "time", reason)
    return None


def judge(
    screening: Screening, operation: Operation, published_m: FloatArray | None, finding: Finding
) -> Verdict:
    """`available` only if the tests pass and every limit is met.

    If the published position is not this fix's own, the levels grow by the distance between the two.
    """
    fix, limits = screening.fix, operation.limits
    if fix is None or (fix.assessment is None and fix.redundancy == 0):
        return NO_POSITION
    if fix.assessment is None or not screening.passed:
        return FAULT

    position_m = fix.ecef_m if published_m is None else published_m
    across_m, along_m = (0.0, 0.0) if published_m is None else _distances_m(fix, fix.ecef_m, published_m)
    protection = fix.assessment.protection((limits.hal_m - across_m, (limits.val_m or math.inf) - along_m))
    hpl_m, vpl_m = float(protection.hpl_m) + across_m, float(protection.vpl_m) + along_m
    sigmas_m, p_not_monitored = protection.accuracy_sigma_m.tolist(), float(protection.p_not_monitored)
    accuracy = Accuracy(*sigmas_m) if math.isfinite(sum(sigmas_m)) else None
    if not math.isfinite(hpl_m + (0.0 if limits.val_m is None else vpl_m)):
        reason = _why_no_level(fix, p_not_monitored, bool(protection.overdrawn))
        return Verdict(
            "unavailable", "redundancy", reason, accuracy=accuracy, p_not_monitored=p_not_monitored
        )
    if outside := _outside_the_model(fix):
        return outside
    emt_m, dual = float(protection.emt_m), not fix.uses_single_frequency
    has_vpl, proved_m, raised = dual and math.isfinite(vpl_m), (hpl_m, vpl_m), None
    for doubt in finding.doubts:
        least_hpl_m, least_vpl_m = _raised_levels_m(fix, limits, doubt, position_m)
        if least_hpl_m > hpl_m or (has_vpl and least_vpl_m > vpl_m):
            hpl_m, vpl_m = max(hpl_m, least_hpl_m), max(vpl_m, least_vpl_m)
            raised = Raised(proved_m[0], proved_m[1] if has_vpl else None, doubt.check, doubt.text)

    failed = [
        (check.cause, _why_over_limit(check, fix, is_raised=raised is not None))
        for check in limits.checks(hpl_m, vpl_m, emt_m, sigmas_m[2])
        if not check.met
    ]
    if failed and raised:
        failed.append((failed[0][0], f"the interference checks have raised the levels: {raised.reason}"))
    if not dual and limits.val_m is not None:
        failed = [("single_frequency", _why_one_frequency(fix, operation))]
    if finding.wait:
        failed = [("interference", f"spoofing cannot yet be ruled out: {finding.wait}")]
    vertical = dual and limits.val_m is not None
    return Verdict(
        state="unavailable" if failed else "available",
        cause=failed[0][0] if failed else None,
        reason="; ".join(text for _, text in failed) or None,
        hpl_m=hpl_m,
        vpl_m=vpl_m if has_vpl else None,
        emt_m=emt_m if dual and math.isfinite(emt_m) else None,
        accuracy=accuracy,
        p_not_monitored=p_not_monitored,
        risk=protection.risks and _risk(fix, protection.risks, p_not_monitored, vertical),
        raised=raised,
    )


def too_few_satellites(satellites: tuple[SatelliteReport, ...], clock_states: int) -> Verdict:
    """No fix, with what keeps the other satellites out."""
    usable = sum(report.use == "used" for report in satellites)
    needed = FIX_SATELLITES - 1 + max(clock_states, 1)
    reason = f"{usable} of {len(satellites)} satellites can be used, {needed} are needed"
    others = _tally(report.reason for report in satellites if report.reason)
    return Verdict("no_fix", "satellites", reason + others)


def with_missing_satellites(verdict: Verdict, satellites: tuple[SatelliteReport, ...]) -> Verdict:
    """Where redundancy is lacking, add what keeps the other satellites out."""
    if verdict.cause != "redundancy":
        return verdict
    return verdict._replace(reason=f"{verdict.reason}{_tally(r.reason for r in satellites if r.reason)}")


def _raised_levels_m(
    fix: SubsetFix, limits: Limits, doubt: Doubt, position_m: FloatArray
) -> tuple[float, float]:
    hpl_m, vpl_m = doubt.reach_m(position_m, fix.least_squares.view.rotation)
    return (
        (min(hpl_m, limits.hal_m), min(vpl_m, limits.val_m or math.inf)) if doubt.is_hint else (hpl_m, vpl_m)
    )


def _distances_m(fix: SubsetFix, from_m: FloatArray, to_m: FloatArray) -> tuple[float, float]:
    """Horizontal and vertical."""
    east_m, north_m, up_m = fix.least_squares.view.rotation.dot(to_m - from_m).tolist()
    return math.hypot(east_m, north_m), abs(up_m)


def _outside_the_model(fix: SubsetFix) -> Verdict | None:
    height_m = ecef_to_geodetic(fix.ecef_m)[2]
    if not LOWEST_HEIGHT_M <= height_m <= HIGHEST_HEIGHT_M:
        return Verdict("unavailable", "height", f"a height of {height_m:.0f} m is outside the error model")
    clock_s = float(fix.least_squares.view.misfit_m[fix.used.argmax()]) / SPEED_OF_LIGHT_MPS
    if abs(clock_s) > MOST_CLOCK_OFFSET_S:
        reason = f"the receiver's clock is off by {clock_s:.3f} s, so the position is not for the time given"
        return Verdict("unavailable", "clock", reason)
    return None


def _tally(reasons: Iterable[str]) -> str:
    counted = ", ".join(f"{reason}: {count}" for reason, count in Counter(reasons).most_common())
    return f" ({counted})" if counted else ""


def _why_over_limit(check: LimitCheck[float], fix: SubsetFix, *, is_raised: bool) -> str:
    text = f"{check.name} {check.value_m:.2f} m exceeds the limit of {check.limit_m:g} m"
    if check.cause == "accuracy" and fix.planner.ure_follows_broadcast:
        return f"{text}, {ACCURACY_ADVICE}"
    if check.cause == "hpl" and not is_raised and fix.ionosphere_share > MOSTLY_IONOSPHERE:
        return f"{text}, mostly because one frequency cannot remove the ionosphere"
    return text


def _why_one_frequency(fix: SubsetFix, operation: Operation) -> str:
    single = fix.geometry.names(fix.used & fix.geometry.selection.single_frequency)
    *others, last = dict.fromkeys(CONSTELLATIONS[name[0]].name for name in single)
    systems = " and ".join(filter(None, (", ".join(others), last)))
    return (
        f"{operation.name} needs two frequencies; with one on {systems} "
        "there are horizontal operations only, such as npa"
    )


def _why_no_level(fix: SubsetFix, p_not_monitored: float, overdrawn: bool) -> str:
    geometry, priors, allowed = fix.geometry, fix.plan.priors, fix.plan.budget.phmi
    used = Counter(name[0] for name in geometry.names(fix.used))
    for letter, p_const in zip(geometry.events[len(priors.p_sat) :], priors.p_const, strict=True):
        missing = -geometry.redundancy(fix.exclusions | {letter})
        if used[letter] and p_const >= allowed and missing > 0:
            others = used.total() - used[letter]
            return (
                f"a fault of the whole {CONSTELLATIONS[letter].name} constellation cannot be monitored: "
                f"that takes {others + missing} satellites of another, and there are {others}"
            )
    if overdrawn and p_not_monitored < allowed:
        return (
            f"these {used.total()} satellites leave more faults unchecked than the last "
            f"{fix.planner.period_s:g} s have left room for"
        )
    if p_not_monitored < allowed:
        return f"the geometry of these {used.total()} satellites is too weak to bound every fault"
    return (
        f"{used.total()} satellites are too few to monitor: the faults left unchecked "
        f"have a probability of {p_not_monitored:.1e}, and {allowed:.1e} is allowed"
    )


def _risk(fix: SubsetFix, risks: Risks, p_not_monitored: float, vertical: bool) -> Risk:
    epoch, period, budget = (
        AxisRisks(min(across, 1.0), min(along, 1.0) if vertical else None)
        for across, along in (values.tolist() for values in risks)
    )
    total = min(period.horizontal + (period.vertical or 0.0) + p_not_monitored, 1.0)
    return Risk(fix.planner.period_s, epoch, period, budget, total, fix.plan.budget.phmi)
