"""The interference monitor: it runs the checks, and weighs what they have seen."""

from typing import NamedTuple

from rtraim.config import Config
from rtraim.gnss.records import ReceiverInterference, Record
from rtraim.interference.observation import Meaning, Observation
from rtraim.interference.receiver import ReceiverCheck
from rtraim.messages import Evidence, Interference


class Finding(NamedTuple):
    """The verdict on one epoch."""

    interference: Interference
    unauthentic: frozenset[str] = frozenset()  # satellites to take out
    suspect_since_s: float | None = None  # at the one epoch when a suspicion clears: when it began
    # While constellations dispute the position, the protection levels must reach what each side says.
    least_hpl_m: float = 0.0
    least_vpl_m: float = 0.0


class InterferenceMonitor:
    """Give it every record in order: epochs to `assess`, and all the others to `take`."""

    def __init__(self, config: Config) -> None:
        self._checks = config.interference
        self._receiver = ReceiverCheck()
        self._last_s: float | None = None

    @property
    def unauthentic(self) -> frozenset[str]:
        """The satellites whose navigation data the receiver has found to be forged."""
        return self._receiver.unauthentic

    def take(self, record: Record) -> None:
        """Take in a record that is not an epoch."""
        if isinstance(record, ReceiverInterference) and self._checks.receiver:
            self._receiver.take(record)

    def assess(self, observation: Observation) -> Finding:
        """Judge the next epoch, even one with no usable satellite."""
        time_s = observation.epoch.time_s
        elapsed_s = 0.0 if self._last_s is None else abs(time_s - self._last_s)
        self._last_s = time_s
        signs = self._receiver.signs(elapsed_s)
        meanings = {sign.meaning for sign in signs}
        interference = Interference(
            "indicated" if Meaning.JAMMING in meanings else "none",
            "indicated" if Meaning.CAUTION in meanings else "none",
            tuple(Evidence(sign.check, sign.text) for sign in signs),
        )
        return Finding(interference, self.unauthentic)
