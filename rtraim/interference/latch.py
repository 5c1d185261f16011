"""A suspicion of spoofing. It latches, since a spoofer that has won looks perfectly consistent."""

from collections import Counter

from rtraim.interference.observation import Sign

PROBATION_S = 30.0  # a frame of navigation data
LEAST_ABSENCE_S = 10.0  # a receiver takes about this long to find all that it can hear


class Suspicion:
    """It follows which constellations back the suspect position, to know a fresh witness when one comes."""

    def __init__(self, since_s: float, cause: Sign) -> None:
        self.since_s, self.cause = since_s, cause
        self.quiet_s = 0.0  # for how long nothing has spoken against the ranges
        self._agreed_s = 0.0
        self._backed_s: Counter[str] = Counter()
        self._backers: set[str] | None = None  # as of the last break
        self._vouched_s = 0.0

    def is_refuted(self, united: str, elapsed_s: float, *, broke: bool) -> bool:
        """Whether, since a break in the position, a constellation that the spoofer lacked has agreed with it.

        `united` has the letters of those that give a position, if all the ranges agree.
        """
        if broke and self._agreed_s >= LEAST_ABSENCE_S:
            self._backers = {
                letter for letter, time_s in self._backed_s.items() if time_s > self._agreed_s / 2
            }
        has_fresh_witness = self._backers is not None and len(united) > 1 and set(united) > self._backers
        self._vouched_s = self._vouched_s + elapsed_s if has_fresh_witness else 0.0
        if united and not has_fresh_witness:
            self._agreed_s += elapsed_s
            self._backed_s.update(dict.fromkeys(united, elapsed_s))
        return self._vouched_s >= LEAST_ABSENCE_S
