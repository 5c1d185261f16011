"""Power: signals that weaken or grow together, or that are stronger than a satellite can make them."""

from rtraim.gnss.epoch import Epoch
from rtraim.interference.observation import NO_DOUBT, Doubt, Meaning, Sign
from rtraim.interference.power_history import ACQUISITION_S, FULL_GROUP, LASTING_LOOKS, PowerHistory
from rtraim.interference.spared import SparedBand
from rtraim.interference.strengths import ABSENT, HEALTHY_DBHZ, Group, Strength, group_names, strengths
from rtraim.interference.witnesses import WEAKEST_REAL_DBHZ

# The strongest signals arrive with at most -150 dBW. An antenna gives three of them up to 3 dB, and a
# quiet receiver's noise is -205 dBW/Hz.
CEILING_DBHZ = 58.0
GROWTH_DB = 5.0
RADIO_HORIZON_M = 400e3  # from a cruising aircraft; more than any alert limit
# To save time, so many epochs are skipped while the mean moves less than one group's growth would move it.
MOST_SKIPPED, UNCHANGED_DB = 30, 0.5


class PowerCheck:
    """A sign of spoofing stands until the power is as before, and the receiver has let go of the signals."""

    def __init__(self) -> None:
        self.doubt = NO_DOUBT
        self._running_s = 0.0
        self._spared = SparedBand()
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
        spared = self._spared.follow(self._histories, elapsed_s)
        lasting = spared if self._spared.has_lasted else None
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
            text = f"{group_names(weak)}: weakened or lost, by jamming or a blocked sky"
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
        # A receiver that finds noise on any band of a constellation is taken to look on its primary band too.
        noisy = {group for group, strength in now.items() if strength.weakest_dbhz < WEAKEST_REAL_DBHZ}
        noisy |= {group.primary for group in noisy}
        for group in (*now, *sorted(noisy)):
            if group not in self._histories:
                self._histories[group] = PowerHistory()
        heard = {group.letter for group, strength in now.items() if strength.healthy >= FULL_GROUP}
        for group, history in self._histories.items():
            history.age(now.get(group, ABSENT), elapsed_s, noise=group in noisy)
            history.note_use(reported=group in now, constellation_heard=group.letter in heard)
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


def _too_strong(now: dict[Group, Strength]) -> str | None:
    for group, strength in now.items():
        if strength.level_dbhz > CEILING_DBHZ:
            return f"{group} arrives with {strength.level_dbhz:.0f} dB-Hz, more than satellites can deliver"
    return None


def _grown(grown: dict[Group, float], weak: list[Group], groups: int) -> str | None:
    if grown and weak:
        return f"{_growth_text(grown)}, while {group_names(weak)} collapsed"
    return _growth_text(grown) if grown and len(grown) >= min(groups, 2) else None


def _growth_text(grown: dict[Group, float]) -> str:
    return f"{group_names(grown)} grew by up to {max(grown.values()):.0f} dB"
