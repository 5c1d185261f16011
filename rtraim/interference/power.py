"""Power: signals that weaken or grow together, or that are stronger than a satellite can make them."""

from rtraim.gnss.epoch import Epoch
from rtraim.interference.observation import Meaning, Sign
from rtraim.interference.power_history import FULL_GROUP, PowerHistory
from rtraim.interference.strengths import ABSENT, HEALTHY_DBHZ, Group, Strength, strengths
from rtraim.interference.wording import listed

# The strongest signals arrive with at most -150 dBW. An antenna gives three of them up to 3 dB, and a
# quiet receiver's noise is -205 dBW/Hz.
CEILING_DBHZ = 58.0
GROWTH_DB = 5.0
LASTING_LOOKS = 2  # one epoch may lack a constellation because a message was lost
NEIGHBOURS_HZ = 50e6  # bands this close pass through the same antenna and filter
# To save time, so many epochs are skipped while the mean moves less than one group's growth would move it.
MOST_SKIPPED, UNCHANGED_DB = 15, 0.5


class PowerCheck:
    """A sign of spoofing stands until the power is as before, and the receiver has let go of the signals."""

    def __init__(self) -> None:
        self._histories: dict[Group, PowerHistory] = {}
        self._standing: Sign | None = None
        self._calm = False
        self._judged = 0, 0.0  # the number of healthy signals and their mean C/N0, when last judged
        self._skipped, self._unjudged_s = 0, 0.0

    def assess(self, epoch: Epoch, elapsed_s: float, *, let_go: bool) -> list[Sign]:
        """`let_go` says that the position has just jumped or been lost, or is where it last was trusted."""
        self._unjudged_s += elapsed_s
        if self._is_as_judged(epoch):
            return []
        now = strengths(epoch)
        grown, weak = self._compare(now)
        if proof := _too_strong(now) or _grown(grown, weak, len(now)) or self._spared(now):
            self._standing = Sign("power", Meaning.SPOOFING, proof)
        elif let_go and not (grown or weak):
            self._standing = None

        signs = []
        if self._standing or grown:
            signs.append(self._standing or Sign("power", Meaning.CAUTION, _growth_text(grown)))
        if weak:
            text = f"{_names(weak)}: weakened or lost, by jamming or a blocked sky"
            signs.append(Sign("power", Meaning.JAMMING, text))
        self._calm = not (signs or any(history.weak_looks for history in self._histories.values()))
        return signs

    def forget(self) -> None:
        """The spoofer has been seen to leave."""
        self._standing = None

    def _compare(self, now: dict[Group, Strength]) -> tuple[dict[Group, float], list[Group]]:
        """The groups that have grown, with their growth, and those that have weakened."""
        elapsed_s, self._unjudged_s, grown = self._unjudged_s, 0.0, {}
        for group in now:
            if group not in self._histories:
                self._histories[group] = PowerHistory()
        for group, history in self._histories.items():
            history.age(now.get(group, ABSENT), elapsed_s)
            if (growth_db := history.growth_db()) >= GROWTH_DB:
                grown[group] = growth_db
        if not (grown or self._standing):
            for history in self._histories.values():
                history.learn(elapsed_s)
        return grown, [
            group for group, history in self._histories.items() if history.weak_looks >= LASTING_LOOKS
        ]

    def _is_as_judged(self, epoch: Epoch) -> bool:
        """Whether all was well when last judged, and the signals as a whole have hardly changed."""
        healthy_dbhz = epoch.cn0_dbhz[epoch.cn0_dbhz >= HEALTHY_DBHZ].tolist()
        count, mean_dbhz = len(healthy_dbhz), sum(healthy_dbhz) / max(len(healthy_dbhz), 1)
        self._skipped += 1
        if (
            self._calm
            and self._skipped <= MOST_SKIPPED
            and abs(count - self._judged[0]) < FULL_GROUP
            and abs(mean_dbhz - self._judged[1]) < UNCHANGED_DB
        ):
            return True
        self._judged, self._skipped = (count, mean_dbhz), 0
        return False

    def _spared(self, now: dict[Group, Strength]) -> str | None:
        """With no clean beginning to compare with: a band that is heard between two that are drowned."""
        drowned = [group for group, history in self._histories.items() if history.is_drowned_from_the_start]
        for group in (group for group, strength in now.items() if drowned and strength.healthy >= FULL_GROUP):
            offsets_hz = {other: other.frequency_hz - group.frequency_hz for other in drowned}
            others = [other for other in drowned if other.letter != group.letter]
            below = [other for other in others if -NEIGHBOURS_HZ < offsets_hz[other] <= 0]
            above = [other for other in others if 0 < offsets_hz[other] < NEIGHBOURS_HZ]
            if below and above:
                return (
                    f"{group} is heard well, though {_names([below[0], above[0]])} on either side are drowned"
                )
        return None


def _too_strong(now: dict[Group, Strength]) -> str | None:
    for group, strength in now.items():
        if strength.level_dbhz > CEILING_DBHZ:
            return f"{group} arrives with {strength.level_dbhz:.0f} dB-Hz, more than satellites can deliver"
    return None


def _grown(grown: dict[Group, float], weak: list[Group], groups: int) -> str | None:
    if grown and weak:
        return f"{_growth_text(grown)}, while {_names(weak)} collapsed"
    return _growth_text(grown) if grown and len(grown) >= min(groups, 2) else None


def _growth_text(grown: dict[Group, float]) -> str:
    return f"{_names(list(grown))} grew by up to {max(grown.values()):.0f} dB"


def _names(groups: list[Group]) -> str:
    return listed(map(str, sorted(groups)))
