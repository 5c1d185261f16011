"""The Monitor: records in, solutions out."""

from collections.abc import Iterable, Iterator

from rtraim.config import Config
from rtraim.config.root import MONITOR_SECTIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim.integrity.fault_free import FaultFreeGeometry
from rtraim.integrity.methods import METHODS
from rtraim.messages import Assumptions, Solution, Source
from rtraim.monitor.extras import fault_free_geometry
from rtraim.monitor.fields import Geoid
from rtraim.monitor.lookahead import Stretches, solve_together
from rtraim.monitor.pipeline import Outcome, Pipeline
from rtraim.monitor.plans import correlation_times_s


class Monitor:
    """Turns records into solutions. The same records always give the same solutions.

    `geoid(lat_deg, lon_deg)` gives the geoid's height for heights above sea level; failing that, the
    receiver's is used. Raises `InputError` at once for a config that needs too many fault modes, and never
    for data.
    """

    def __init__(
        self, config: Config | None = None, source: Source = "replay", geoid: Geoid | None = None
    ) -> None:
        self.config = config or Config()
        self._live = source == "live"
        self._pipeline = Pipeline(self.config, source, geoid)
        self._last: Outcome | None = None

    def feed(self, record: Record) -> Solution | None:
        """Take in any record; an epoch gives a solution."""
        if not isinstance(record, Epoch):
            self._pipeline.take(record)
            return None
        self._last = self._pipeline.solve(record)
        return self._last.solution

    def run(self, records: Iterable[Record], lookahead: int = 1) -> Iterator[Solution]:
        """One solution for each epoch among the records.

        Reading up to `lookahead` epochs at a time, a hundred say, gives the same solutions in about half the
        time. That suits files. A live monitor never reads ahead.
        """
        stretches = Stretches(records, 1 if self._live else lookahead)
        for stretch in stretches:
            yield from self._run_stretch(stretch, together=stretches.is_worth_batching)
            stretches.quiet_epochs = self._pipeline.quiet_epochs

    def _run_stretch(self, records: list[Record], *, together: bool) -> Iterator[Solution]:
        if together and (solved := solve_together(self._pipeline, records)):
            self._pipeline, outcomes = solved
            for outcome in outcomes:
                self._last = outcome
                yield outcome.solution
        else:
            yield from filter(None, map(self.feed, records))

    def no_data(self, reason: str) -> Solution:
        """The solution to send while the source is silent. It has no time."""
        return self._pipeline.no_data(reason)

    def assumptions(self) -> Assumptions:
        """What the levels rest on."""
        config, values = self.config, self.config.effective()
        return Assumptions(
            operation=config.operation,
            fallback=tuple(operation.name for operation in self._pipeline.operations.fallbacks),
            ism=config.ism_label,
            method=config.integrity.method,
            threat_model=METHODS[config.integrity.method].threat_model,
            temporal=config.integrity.temporal,
            correlation_time_s=correlation_times_s(config)[0],
            error_model=config.errors.model,
            settings={section: values[section] for section in MONITOR_SECTIONS},
            hopeful=config.hopeful_values(),
        )

    @property
    def has_tested_position(self) -> bool:
        """Whether the last epoch's ranges passed their tests with no alert, which confirms its time tag."""
        return self._last is not None and self._last.trusted_fix is not None

    @property
    def geometry(self) -> FaultFreeGeometry | None:
        """The last solution's estimator and error model, if its tests passed."""
        if self._last is None or self._last.trusted_fix is None:
            return None
        return fault_free_geometry(self._last.solution.seq, self._last.trusted_fix)
