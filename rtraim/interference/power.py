"""Power: signals that weaken or grow together, or that are stronger than a satellite can make them."""

from rtraim.gnss.epoch import Epoch
from rtraim.interference.observation import NO_DOUBT, Doubt, Meaning, Sign
from rtraim.interference.power_history import ACQUISITION_S, FULL_GROUP, PowerHistory
from rtraim.interference.strengths import ABSENT, HEALTHY_DBHZ, RANK, Group, Strength, strengths
from rtraim.interference.witnesses import WEAKEST_REAL_DBHZ
from rtraim.interference.wording import listed

# The strongest signals arrive with at most -150 dBW. An antenna gives three of them up to 3 dB, and a
# quiet receiver's noise is -205 dBW/Hz.
CEILING_DBHZ = 58.0
GROWTH_DB = 5.0
LASTING_LOOKS = 2  # one epoch may lack a constellation because a message was lost
RADIO_HORIZON_M = 400e3  # from a cruising aircraft; more than any alert limit
NEIGHBOURS_HZ = 50e6  # bands this close pass through the same antenna and filter
# To save time, so many epochs are skipped while the mean moves less than one group's growth would move it.
MOST_SKIPPED, UNCHANGED_DB = 30, 0.5


class PowerCheck:
    """A sign of spoofing stands until the power is as before, and the receiver has let go of the signals."""

    def __init__(self) -> None:
        self.doubt = NO_DOUBT
        self._running_s = self._spared_s = 0.0
        self._spared: tuple[Group, Group, Group] | None = None  # a band, then its two drowned neighbours
        self._histories: dict[Group, PowerHistory] = {}
        self._standing: Sign | None = None
        self._calm = False
        self._judged = 0, 0.0  # the number of healthy signals and their mean C/N0, when last judged
        self._skipped, self._unjudged_s = 0, 0.0

    @property
    def drowned(self) -> set[str]:
        """The constellations that the receiver is looking for, and cannot find."""
        return {g.letter for g, history in self._histories.items() if history.is_drowned and g == g.primary}

    def assess(self, epoch: Epoch, elapsed_s: float, *, let_go: bool) -> list[Sign]:
        """`let_go` says that the position has just jumped or been lost, or is where it last was trusted."""
        self._unjudged_s += elapsed_s
        self._running_s += elapsed_s
        if self._is_as_judged(epoch):
            return []
        now = strengths(epoch)
        grown, weak = self._compare(now)
        spared = self._follow_spared(now, elapsed_s)
        lasting = spared if self._spared_s > ACQUISITION_S else None
        if proof := _too_strong(now) or _grown(grown, weak, len(now)) or lasting:
            self._standing = Sign("power", Meaning.SPOOFING, proof)
        elif let_go and not (grown or weak or spared):
            self._standing = None
        # After jamming, one band may come back a little before the others. Until then nothing is known.
        self.doubt = Doubt(RADIO_HORIZON_M, RADIO_HORIZON_M) if spared else NO_DOUBT

        signs = [self._standing] if self._standing else []
        if grown and not signs:
            signs.append(Sign("power", Meaning.CAUTION, _growth_text(grown)))
        if spared and not lasting:
            signs.append(Sign("power", Meaning.JAMMING, spared))
        if weak:
            text = f"{_names(weak)}: weakened or lost, by jamming or a blocked sky"
            signs.append(Sign("power", Meaning.JAMMING, text))
        unsettled = any(h.weak_looks or h.is_drowned for h in self._histories.values())
        self._calm = not (signs or unsettled) and self._running_s > ACQUISITION_S
        return signs

    def forget(self) -> None:
        """The spoofer has been seen to leave."""
        self._standing = None

    def _compare(self, now: dict[Group, Strength]) -> tuple[dict[Group, float], list[Group]]:
        """The groups that have grown, with their growth, and those that have weakened."""
        elapsed_s, self._unjudged_s, grown = self._unjudged_s, 0.0, {}
        # A receiver that finds noise on any band of a constellation is looking on its primary band too.
        noisy = {group for group, strength in now.items() if strength.weakest_dbhz < WEAKEST_REAL_DBHZ}
        noisy |= {group.primary for group in noisy}
        for group in (*now, *sorted(noisy)):
            if group not in self._histories:
                self._histories[group] = PowerHistory()
        for group, history in self._histories.items():
            history.age(now.get(group, ABSENT), elapsed_s, noise=group in noisy)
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

    def _follow_spared(self, now: dict[Group, Strength], elapsed_s: float) -> str | None:
        """Once found, it holds until a neighbour is heard, since what noise shows comes and goes."""
        if self._spared and any(now.get(other, ABSENT).healthy >= RANK for other in self._spared[1:]):
            self._spared, self._spared_s = None, 0.0
        self._spared = self._spared or self._find_spared(now)
        if self._spared is None:
            return None
        group, *neighbours = self._spared
        self._spared_s += elapsed_s * (now.get(group, ABSENT).healthy >= FULL_GROUP)
        return f"{group} is heard well, though {_names(neighbours)} on either side are drowned"

    def _find_spared(self, now: dict[Group, Strength]) -> tuple[Group, Group, Group] | None:
        """A band that comes up between two that are drowned. One that was there all along proves nothing."""
        drowned = {group: history for group, history in self._histories.items() if history.is_drowned}
        for group in (group for group, strength in now.items() if drowned and strength.healthy >= FULL_GROUP):
            history = self._histories[group]
            offsets_hz = {
                other: other.frequency_hz - group.frequency_hz
                for other in drowned
                if other.letter != group.letter and not history.has_outlasted(drowned[other])
            }
            below = [other for other, offset_hz in offsets_hz.items() if -NEIGHBOURS_HZ < offset_hz <= 0]
            above = [other for other, offset_hz in offsets_hz.items() if 0 < offset_hz < NEIGHBOURS_HZ]
            if below and above:
                return group, below[0], above[0]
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
