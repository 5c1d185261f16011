"""The receiver's own word on jamming, spoofing and authentication."""

import math

from rtraim.gnss.records import ReceiverInterference
from rtraim.interference.observation import Meaning, Sign

# Receivers repeat their flags about once a second. One that is not repeated for this long has lapsed.
FLAG_LIFE_S = 10.0
# A failed authentication holds until it is withdrawn, or for 20 of Galileo's subframes with no news.
AUTHENTICATION_LIFE_S = 600.0


class ReceiverCheck:
    """Several messages may speak of one thing, so a flag that any of them raised lasts for its life."""

    def __init__(self) -> None:
        self.unauthentic: frozenset[str] = frozenset()
        self._jamming_age_s = self._spoofing_age_s = self._authentication_age_s = math.inf
        self._time_s: float | None = None

    def take(self, word: ReceiverInterference) -> None:
        if word.jamming:
            self._jamming_age_s = 0.0
        if word.spoofing:
            self._spoofing_age_s = 0.0
        if word.failed_authentication is not None:
            self.unauthentic, self._authentication_age_s = frozenset(word.failed_authentication), 0.0

    def signs(self, time_s: float) -> list[Sign]:
        """The flags that stand at the next epoch."""
        elapsed_s, self._time_s = 0.0 if self._time_s is None else abs(time_s - self._time_s), time_s
        signs = []
        if self._authentication_age_s >= AUTHENTICATION_LIFE_S:
            self.unauthentic = frozenset()
        if self._jamming_age_s < FLAG_LIFE_S:
            signs.append(Sign("receiver", Meaning.JAMMING, "the receiver reports jamming"))
        if self._spoofing_age_s < FLAG_LIFE_S:
            signs.append(Sign("receiver", Meaning.CAUTION, "the receiver reports signs of spoofing"))
        if self.unauthentic:
            names = ", ".join(sorted(self.unauthentic))
            signs.append(Sign("receiver", Meaning.CAUTION, f"{names} failed authentication"))
        self._jamming_age_s += elapsed_s
        self._spoofing_age_s += elapsed_s
        self._authentication_age_s += elapsed_s
        return signs
