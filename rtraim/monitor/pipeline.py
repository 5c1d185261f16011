"""The Monitor: records go through the intake, and epochs on through the solver."""

import logging
from collections.abc import Callable, Iterable, Iterator

from rtraim.config import Config
from rtraim.config.root import MONITOR_SECTIONS
from rtraim.gnss.records import Record
from rtraim.integrity.fault_free import FaultFreeGeometry
from rtraim.integrity.methods import METHODS
from rtraim.messages import Assumptions, Solution, Source
from rtraim.monitor.extras import fault_free_geometry
from rtraim.monitor.intake import Arrival, Intake
from rtraim.monitor.plans import correlation_times_s
from rtraim.monitor.report import Reporter
from rtraim.monitor.solver import Solver
from rtraim.monitor.trial import Trial
from rtraim.monitor.verdict import Verdict

# The geoid's height above the ellipsoid, in metres, at a latitude and longitude in degrees.
Geoid = Callable[[float, float], float | None]

_log = logging.getLogger(__name__)


class Monitor:
    """Turns records into solutions. The same records always give the same solutions.

    Raises `InputError` at once for a config that needs too many fault modes, and never for data.
    """

    def __init__(
        self, config: Config | None = None, source: Source = "replay", geoid: Geoid | None = None
    ) -> None:
        self.config = config or Config()
        self._geoid = geoid
        self._intake = Intake(self.config, live=source == "live")
        self._reporter = Reporter(self.config, source)
        self._solver = Solver(self.config, self._reporter)
        self._last: tuple[Solution, Trial | None] | None = None
        self._stride = 1  # epochs solved together: it doubles while nothing happens

    def feed(self, record: Record) -> Solution | None:
        """Take in any record; an epoch gives a solution."""
        arrival = self._intake.take(record)
        return arrival and next(self._solve([arrival]))

    def run(self, records: Iterable[Record], lookahead: int = 1) -> Iterator[Solution]:
        """One solution for each epoch among the records.

        Reading `lookahead` epochs at a time, a few hundred say, gives the same solutions in about half the
        time. It suits files, and would delay a live source.
        """
        waiting: list[Arrival] = []
        try:
            for arrival in filter(None, map(self._intake.take, records)):
                waiting.append(arrival)
                if len(waiting) >= lookahead:
                    yield from self._solve(waiting)
        except Exception:
            yield from self._solve(waiting)  # what came before a source's error is not lost
            raise
        yield from self._solve(waiting)

    def no_data(self, reason: str) -> Solution:
        """The solution to send while the source is silent. It has no time."""
        return self._reporter.bare(Verdict("no_data", "no_data", reason), self._intake.interval_s)

    def assumptions(self) -> Assumptions:
        """What the levels rest on."""
        config, values = self.config, self.config.effective()
        return Assumptions(
            operation=config.operation,
            fallback=config.fallback,
            ism=config.ism,
            method=config.integrity.method,
            threat_model=METHODS[config.integrity.method].threat_model,
            temporal=config.integrity.temporal,
            correlation_time_s=correlation_times_s(config)[0],
            error_model=config.errors.model,
            settings={section: values[section] for section in MONITOR_SECTIONS},
        )

    @property
    def geometry(self) -> FaultFreeGeometry | None:
        """The last solution's estimator and error model, if its tests passed."""
        solution, trial = self._last or (None, None)
        return fault_free_geometry(solution.seq, trial) if solution and trial and trial.passed else None

    def _solve(self, waiting: list[Arrival]) -> Iterator[Solution]:
        """Solve the arrivals, taking each off the list."""
        while waiting:
            stretch, before = waiting[: self._stride], len(waiting)
            try:
                for self._last in self._solver.solve(stretch):  # noqa: B020
                    del waiting[0]
                    yield self._last[0]
            except Exception as error:
                if len(stretch) == 1:  # a longer stretch is tried again, an epoch at a time
                    self._solver.restart()
                    yield self._failed(waiting.pop(0), error)
            finished = before - len(waiting) == len(stretch)
            self._stride = 2 * len(stretch) if finished else 1

    def _failed(self, arrival: Arrival, error: Exception) -> Solution:
        _log.error("internal error at GPS time %s", arrival.time_s, exc_info=error)
        self._last = None
        verdict = Verdict("no_fix", "internal", f"internal error: {error!r}")
        return self._reporter.bare(verdict, arrival.interval_s, arrival.time_s, arrival.leap_s)
