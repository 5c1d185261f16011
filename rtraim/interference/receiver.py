"""The receiver's own word on jamming, spoofing and authentication."""

from msgspec import Struct

from rtraim.gnss.records import ReceiverInterference
from rtraim.interference.anomaly import Anomaly

CAUTION_S = 10.0  # receivers repeat their flags about once a second, so one this old has lapsed
# A failed authentication holds until it is withdrawn, or for 20 of Galileo's subframes with no news.
AUTHENTICATION_S = 600.0


class ReceiverCheck(Struct):
    """Several messages may speak of one thing, so a flag that any of them raised lasts its time."""

    unauthentic: frozenset[str] = frozenset()  # satellites whose navigation data it found forged
    left_s: dict[str, float] = {}  # of each flag

    def take(self, word: ReceiverInterference) -> None:
        self.left_s |= {flag: CAUTION_S for flag in ("jamming", "spoofing") if getattr(word, flag)}
        if word.failed_authentication is not None:
            self.unauthentic = frozenset(word.failed_authentication)
            self.left_s["authentication"] = AUTHENTICATION_S

    def observe(self, step_s: float) -> list[Anomaly]:
        """The flags that stand at the next epoch. A gap in the data ends none."""
        anomalies = []
        if "authentication" not in self.left_s:
            self.unauthentic = frozenset()
        if "jamming" in self.left_s:
            anomalies.append(Anomaly("receiver", "jamming", "the receiver reports jamming"))
        if "spoofing" in self.left_s:
            anomalies.append(Anomaly("receiver", "caution", "the receiver reports signs of spoofing"))
        if self.unauthentic:
            names = ", ".join(sorted(self.unauthentic))
            anomalies.append(Anomaly("receiver", "caution", f"{names} failed authentication"))
        self.left_s = {flag: left_s - step_s for flag, left_s in self.left_s.items() if left_s > step_s}
        return anomalies
