"""The phase of the flight and the node's prediction, in the words that the page shows."""

from msgspec import Struct

from rtraim.display.service import with_level_names
from rtraim.messages import PredictedOutage, Solution
from rtraim.node.messages import Prediction

OUTAGES_NAMED = 2
_PHASES = {"enroute": "EN ROUTE", "terminal": "TERMINAL", "approach": "APPROACH"}


class Outlook(Struct):
    heading: str
    text: str
    is_outage: bool = False


def phase_of(solution: Solution) -> str | None:
    """An operation that was set by hand stands for its phase, but there is no approach unless one is set."""
    if solution.phase:
        return f"{_PHASES[solution.phase]} · AUTO"
    phase = _PHASES.get(solution.operation, "APPROACH" if solution.guidance else None)
    return phase and f"{phase} · MANUAL"


def outlook(prediction: Prediction, solution: Solution) -> Outlook | None:
    """A retained prediction may be of another run, of another approach, or old."""
    if (prediction.source, prediction.run) != (solution.source, solution.run):
        return None
    if prediction.forecast is None:
        return Outlook("NO PREDICTION", prediction.reason or "")
    is_current = (prediction.time_utc or "") <= (solution.time_utc or "") <= (prediction.expires_utc or "")
    if not is_current or prediction.approach != (solution.guidance and solution.guidance.approach):
        return Outlook("NO PREDICTION", "waiting for a new one")
    where = f"FOR ARRIVAL AT {_clock(prediction.arrival_utc)}" if prediction.arrival_utc else "HERE"
    heading, outages = f"PREDICTED {where}", prediction.forecast.outages
    if outages:
        more = f" and {len(outages) - OUTAGES_NAMED} more" * (len(outages) > OUTAGES_NAMED)
        words = f"OUT {', '.join(map(_outage, outages[:OUTAGES_NAMED]))}{more}"
    else:
        words = f"AVAILABLE {_clock(prediction.start_utc)}–{_clock(prediction.end_utc)}"
    return Outlook(heading, with_level_names(f"{prediction.operation} {words}"), bool(outages))


def _outage(outage: PredictedOutage) -> str:
    remains = f"{outage.fallback} remains" if outage.fallback else "no fallback"
    return f"{_clock(outage.start_utc)}–{_clock(outage.end_utc)} ({remains})"


def _clock(time_utc: str | None) -> str:
    return (time_utc or "")[11:16]
