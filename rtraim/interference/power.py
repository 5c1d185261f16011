"""Power: signals that weaken or grow together, or that are stronger than a satellite can make them."""

from dataclasses import dataclass

from rtraim.gnss.epoch import Epoch
from rtraim.interference.observation import Meaning, Sign
from rtraim.interference.strengths import HEALTHY_DBHZ, RANK, Group, Strength, strengths
from rtraim.interference.witnesses import WEAKEST_REAL_DBHZ
from rtraim.interference.wording import listed

# The strongest signals arrive with at most -150 dBW. An antenna gives three of them up to 3 dB, and a
# quiet receiver's noise is -205 dBW/Hz.
CEILING_DBHZ = 58.0
# From this level up the sky is already open, so that no obstacle can be removed to give more.
OPEN_SKY_DBHZ = 43.0
GROWTH_DB = 5.0  # above the highest level so far; the clean recordings reach 3
WEAKENING_DB = 8.0
SKY_RATE_DBPS = 0.01  # the satellites' own motion changes a level no faster
LEARNING_S = 20.0  # while a receiver acquires a group, its level may rise at any rate
FULL_GROUP = 5  # healthy signals; a smaller group may vanish as its satellites set
LASTING_EPOCHS = 2  # one epoch may lack a constellation because a message was lost
# To save time, so many epochs go unjudged while the mean changes less than one group's growth would make it.
MOST_SKIPPED, UNCHANGED_DB = 15, 0.5


@dataclass(slots=True)
class _History:
    """What has been usual for one group."""

    usual_dbhz: float = 0.0
    highest_dbhz: float = 0.0
    usual_healthy: float = 0.0
    most_healthy: int = 0
    known_s: float = 0.0  # for how long it has been healthy
    weak_epochs: int = 0
    has_had_noise: bool = False  # the receiver has reported noise as one of its signals

    def learn(self, now: Strength, elapsed_s: float, *, frozen: bool) -> None:
        self.has_had_noise |= 0 < now.weakest_dbhz < WEAKEST_REAL_DBHZ
        weak = self.usual_healthy >= FULL_GROUP - 0.5 and now.level_dbhz < self.usual_dbhz - WEAKENING_DB
        self.weak_epochs = self.weak_epochs + 1 if weak else 0
        if weak or frozen or not now.healthy:
            return
        most_db = SKY_RATE_DBPS * elapsed_s
        if now.healthy >= RANK and (self.known_s < LEARNING_S or now.healthy > self.most_healthy + 1):
            self.highest_dbhz = max(self.highest_dbhz, now.level_dbhz)
            self.usual_dbhz, self.usual_healthy = now.level_dbhz, now.healthy
            self.most_healthy = max(self.most_healthy, now.healthy)
        self.known_s += elapsed_s * (now.healthy >= RANK)
        self.highest_dbhz += min(max(now.level_dbhz - self.highest_dbhz, 0.0), 5 * most_db)
        self.usual_dbhz += min(max(now.level_dbhz - self.usual_dbhz, -most_db), 5 * most_db)
        self.usual_healthy += min(max(now.healthy - self.usual_healthy, -most_db), 5 * most_db)

    def growth_db(self, now: Strength) -> float:
        settled = self.known_s >= LEARNING_S and self.highest_dbhz >= OPEN_SKY_DBHZ
        return now.level_dbhz - self.highest_dbhz if settled else 0.0


class PowerCheck:
    """A sign of spoofing stands until the power is as before, and the receiver has let go of the signals."""

    def __init__(self) -> None:
        self._histories: dict[Group, _History] = {}
        self._standing: Sign | None = None
        self._calm = False
        self._judged = 0, 0.0  # the number of healthy signals and their mean C/N0, when last judged
        self._skipped, self._unjudged_s = 0, 0.0

    def assess(self, epoch: Epoch, elapsed_s: float, *, let_go: bool) -> list[Sign]:
        """`let_go` says that the position has just jumped or been lost, or is where it last was trusted."""
        self._unjudged_s += elapsed_s
        if self._is_as_judged(epoch):
            return []
        now, absent, elapsed_s, self._unjudged_s = strengths(epoch), Strength(), self._unjudged_s, 0.0
        for group in now.keys() - self._histories.keys():
            self._histories[group] = _History()
        grown = {
            group: growth_db
            for group, strength in now.items()
            if (growth_db := self._histories[group].growth_db(strength)) >= GROWTH_DB
        }
        for group, history in self._histories.items():
            history.learn(now.get(group, absent), elapsed_s, frozen=bool(self._standing or grown))
        weak = [group for group, history in self._histories.items() if history.weak_epochs >= LASTING_EPOCHS]

        signs = []
        if weak:
            signs.append(
                Sign(
                    "power", Meaning.JAMMING, f"{_names(weak)}: weakened or lost, by jamming or a blocked sky"
                )
            )
        proof = _too_strong(now) or _grown(grown, weak, len(now)) or self._spared(now)
        if proof:
            self._standing = Sign("power", Meaning.SPOOFING, proof)
        elif let_go and not (grown or weak):
            self._standing = None
        if self._standing:
            signs.append(self._standing)
        elif grown:
            signs.append(Sign("power", Meaning.CAUTION, _growth_text(grown)))
        self._calm = not (signs or any(history.weak_epochs for history in self._histories.values()))
        return signs

    def forget(self) -> None:
        """The spoofer has been seen to leave."""
        self._standing = None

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
        drowned = [
            group
            for group, history in self._histories.items()
            if history.has_had_noise
            and history.known_s < LEARNING_S
            and now.get(group, Strength()).healthy < RANK
        ]
        if len(drowned) < 2:
            return None
        for group, strength in now.items():
            others = [other for other in drowned if other.letter != group.letter]
            near = [other for other in others if abs(other.frequency_hz - group.frequency_hz) < 50e6]
            below = [other for other in near if other.frequency_hz <= group.frequency_hz]
            above = [other for other in near if other.frequency_hz > group.frequency_hz]
            if below and above and strength.healthy >= FULL_GROUP:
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
