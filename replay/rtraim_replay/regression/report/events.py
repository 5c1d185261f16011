"""The report's list of changes of state, service, interference and exclusions."""

from collections import Counter

from rtraim.messages import Solution, best_service, newly_excluded
from rtraim_replay.regression.report.markup import Markup, note, table, tag
from rtraim_replay.regression.report.time_charts import STATE_ROWS
from rtraim_replay.regression.summary.tallies import interference_states
from rtraim_replay.regression.wording import counted

MAX_OF_A_KIND = 25  # so that a flickering state cannot crowd out an alert


class Events:
    """The first events of each kind."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, Markup, str]] = []
        self._counts: Counter[str] = Counter()
        self._state: str | None = None
        self._interference: list[str] = []
        self._out: set[str] = set()

    def add(self, solution: Solution) -> None:
        """Note what changed with this solution."""
        if new := newly_excluded(solution, self._out):
            self._note(solution, "excluded", " ".join(new))
        if solution.readmitted:
            self._note(solution, "readmitted", " ".join(solution.readmitted))
        self._add_interference(solution)
        service = best_service(solution) if solution.state != "available" else None
        state = f"fallback {service.operation}" if service else solution.state
        if state != self._state:
            self._state = state
            self._note(solution, state, solution.reason or "")

    def listing(self) -> list[Markup]:
        """The table, and how much it leaves out."""
        parts = [tag("div", table(("UTC", "Event", ""), self._rows), class_="events")]
        if unlisted := self._counts.total() - len(self._rows):
            text = f"The first {MAX_OF_A_KIND} of each kind; {counted(unlisted, 'later event')} not listed."
            parts.append(note(text))
        return parts

    def _add_interference(self, solution: Solution) -> None:
        if solution.interference is None:
            return
        before, self._interference = self._interference, interference_states(solution.interference)
        for state in self._interference:
            if state not in before:
                self._note(solution, state, solution.interference.evidence_text)
        if before and not self._interference:
            self._note(solution, "cleared", "no more sign of interference")

    def _note(self, solution: Solution, kind: str, detail: str) -> None:
        self._counts[kind] += 1
        if self._counts[kind] <= MAX_OF_A_KIND:
            name = STATE_ROWS.get(kind, kind.replace("_", " ").capitalize())
            time = (solution.time_utc or "")[5:-1].replace("T", " ").removesuffix(".000")
            self._rows.append((time, tag("span", tag("i", class_=kind), name), detail))
