"""The level of service that a solution supports, in the words that the page shows."""

import re
from typing import Literal

from msgspec import Struct

from rtraim.config.operations import LEVEL_NAMES, LIMITS
from rtraim.display.incoming import Status
from rtraim.messages import MOSTLY_IONOSPHERE, SCHEMA, Diagnostics, Fallback, Risk, Solution, best_service
from rtraim.node.messages import STOPPED

# From the best to the worst.
Mode = Literal["available", "fallback", "unavailable", "alert", "no_fix", "no_data", "conflict"]

_TITLES = {operation: name.upper() for operation, name in LEVEL_NAMES.items()}
CUSTOM = "CUSTOM"  # limits that are looser than the operation's own do not earn its name
_OPERATION = re.compile(rf"\b(?:{'|'.join(_TITLES)})\b")
_INTERNAL_ERROR = "An error in rtraim cost this epoch. The node's console has the details"


class Level(Struct):
    """A protection level and its alert limit; the limit is None where the operation has none."""

    level_m: float | None = None
    limit_m: float | None = None
    driver: tuple[str, ...] | None = None  # the mode with most of its risk; empty for the fault-free one
    is_ionosphere: bool = False  # most of the error is
    operation: str = ""  # whose they are

    def is_met(self) -> bool:
        return self.level_m is not None and self.limit_m is not None and 0 < self.level_m <= self.limit_m


class TotalRisk(Struct):
    """The risk over the operation's period, with the faults that are not monitored, and what it may be."""

    period_s: float
    total: float | None
    budget: float | None
    monitored: float  # the part that changes with the sky; the rest is set aside, and is no margin


class Annunciation(Struct):
    """The annunciation, and the figures behind it."""

    mode: Mode
    title: str
    headline: str
    detail: str
    horizontal: Level | None = None
    vertical: Level | None = None
    vertical_protected: bool = False
    risk: TotalRisk | None = None
    caption: str = ""  # under the title

    @property
    def in_force(self) -> bool:
        return self.mode in ("available", "fallback")

    @property
    def shows_position(self) -> bool:
        return self.in_force or self.mode == "unavailable"


def no_data(detail: str) -> Annunciation:
    return Annunciation("no_data", "NO DATA", "INTEGRITY UNKNOWN", detail)


def ended(source: str) -> Annunciation:
    """For a node that has said goodbye."""
    words = {"replay": "THE REPLAY HAS ENDED", "simulated": "THE SIMULATION HAS ENDED"}
    detail = f"The node is offline: {STOPPED}"
    return Annunciation("no_data", "NO DATA", words.get(source, "THE NODE HAS BEEN STOPPED"), detail)


def conflict(detail: str) -> Annunciation:
    return Annunciation("conflict", "SOURCE CONFLICT", "DO NOT USE", detail)


def service_of(solution: Solution, status: Status | None = None) -> Annunciation:
    """A level of service is named only if the solution's own figures bear out its state."""
    if solution.schema != SCHEMA or solution.operation not in _TITLES:
        return no_data("The node's messages are of a kind that this display does not know")
    reason = _INTERNAL_ERROR if solution.cause == "internal" else solution.reason or ""
    if solution.state == "no_data":
        return no_data(reason)
    if _is_spoofed(solution):
        words = "SPOOFING", "DO NOT USE", _first_evidence(solution) or reason
        return Annunciation("alert", *words, *_no_levels(solution), caption="SUSPECTED")
    if solution.cause == "conflict":
        return conflict(reason)
    match solution.state:
        case "no_fix":
            return Annunciation("no_fix", "NO FIX", "NO POSITION", reason, *_no_levels(solution))
        case "alert":
            return Annunciation("alert", "INTEGRITY ALERT", "DO NOT USE", reason, *_no_levels(solution))
        case "unavailable":
            return _lesser_service(solution, status)
    if not _is_borne_out(solution, solution):
        return no_data("The node's solution contradicts its own state")
    name, has_vertical = _name(solution), solution.val_m is not None
    detail = "Horizontal and vertical position protected" if has_vertical else "Horizontal position protected"
    if name == CUSTOM:
        detail += f", to looser limits than {_chosen(solution)}"
    if solution.raised:
        detail += f"; levels raised: {solution.raised.reason}"
    words = name, "AVAILABLE", "; ".join((detail, *solution.notes))
    return Annunciation("available", *words, *_levels(solution), has_vertical, _chosen_risk(solution, status))


def with_level_names(text: str) -> str:
    """The node's text, with each operation called by its level of service."""
    return _OPERATION.sub(lambda match: _TITLES[match[0]], text)


def _lesser_service(solution: Solution, status: Status | None) -> Annunciation:
    """The fallback if there is one. If that has no vertical limit, the chosen operation's stays in view."""
    fallback, reason = solution.fallback, with_level_names(solution.reason or "")
    if fallback is None or not _is_borne_out(fallback, solution):
        words = "LOSS OF INTEGRITY", f"{_chosen(solution)} UNAVAILABLE", reason
        return Annunciation("unavailable", *words, *_levels(solution), False, _chosen_risk(solution, status))
    has_vertical = fallback.val_m is not None
    levels = _levels(fallback)[0], _levels(fallback if has_vertical else solution)[1]
    why = reason if reason.startswith(_chosen(solution)) else f"{_chosen(solution)}: {reason}"
    words = _name(fallback), f"DOWNGRADED FROM {_chosen(solution)}", why
    caption = "AVAILABLE" if has_vertical else "AVAILABLE · LATERAL ONLY"
    return Annunciation("fallback", *words, *levels, has_vertical, _total_risk(fallback.risk), caption)


def _is_spoofed(solution: Solution) -> bool:
    interference = solution.interference
    return solution.cause == "spoofing" or (interference is not None and interference.spoofing == "suspected")


def _first_evidence(solution: Solution) -> str | None:
    """All of it would not fit the banner, and has a list of its own."""
    if solution.interference is None or not solution.interference.evidence:
        return None
    first, *others = solution.interference.evidence
    return first.text + (f" (and {len(others)} more under ALERTS)" if others else "")


def _chosen_risk(solution: Solution, status: Status | None) -> TotalRisk | None:
    return _total_risk(solution.risk, solution.p_not_monitored, status.integrity_budget() if status else None)


def _total_risk(
    risk: Risk | None, p_not_monitored: float | None = None, budget: float | None = None
) -> TotalRisk | None:
    """Version 0.1.0 sends only the parts of the total, and for a fallback not all of them."""
    if risk is None:
        return None
    total, monitored = risk.total, risk.period.horizontal + (risk.period.vertical or 0.0)
    if total is None and p_not_monitored is not None:
        total = min(1.0, monitored + p_not_monitored)
    return TotalRisk(risk.period_s, total, risk.total_budget or budget, monitored)


def _chosen(solution: Solution) -> str:
    return _TITLES[solution.operation]


def _levels(verdict: Solution | Fallback) -> tuple[Level, Level]:
    why = Diagnostics() if verdict.raised or verdict.diagnostics is None else verdict.diagnostics
    across, up = (driver.mode if driver else None for driver in (why.horizontal, why.vertical))
    is_ionosphere = (why.ionosphere_share or 0.0) > MOSTLY_IONOSPHERE
    name = _TITLES.get(verdict.operation, "")
    return (
        Level(verdict.hpl_m, verdict.hal_m, across, is_ionosphere, name),
        Level(verdict.vpl_m, verdict.val_m, up, operation=name),
    )


def _no_levels(solution: Solution) -> tuple[Level, Level]:
    return Level(None, solution.hal_m), Level(None, solution.val_m)


def _is_borne_out(verdict: Solution | Fallback, solution: Solution) -> bool:
    """Whether the verdict is the solution's best service, with a position, and within its own limits."""
    best, (horizontal, vertical) = best_service(solution), _levels(verdict)
    return (
        best is not None
        and best.operation in _TITLES
        and solution.position is not None
        and horizontal.is_met()
        and (verdict.val_m is None or vertical.is_met())
    )


def _name(verdict: Solution | Fallback) -> str:
    standard = LIMITS[verdict.operation]
    pairs: list[tuple[float | None, float | None]] = [
        (verdict.hal_m, standard.hal_m),
        (verdict.val_m, standard.val_m),
    ]
    if isinstance(verdict, Solution):  # a fallback's limits are never looser than the standard
        pairs += [(verdict.emt_m, standard.emt_m), (verdict.sigma_v_acc_m, standard.sigma_v_acc_m)]
    is_standard = all(limit is None or (value is not None and value <= limit) for value, limit in pairs)
    return _TITLES[verdict.operation] if is_standard else CUSTOM
