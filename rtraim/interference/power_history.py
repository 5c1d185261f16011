"""What has been usual for one constellation's signals on one band."""

from dataclasses import dataclass

from rtraim.interference.strengths import ABSENT, RANK, Strength
from rtraim.interference.witnesses import WEAKEST_REAL_DBHZ

# From this level up the sky is already open, so that no obstacle can be removed to give more.
OPEN_SKY_DBHZ = 43.0
WEAKENING_DB = 8.0
# The satellites' own motion changes a level by up to 0.01 dB a second. The usual level rises more readily
# than it falls, so that it stays that of the open sky.
FALL_DBPS, RISE_DBPS = 0.01, 0.05
ACQUISITION_S = 20.0  # while a receiver is finding the signals, their level may rise at any rate
MORE_FOUND = 1.5  # so it may when their number has grown by this factor
LASTING_LOOKS = 2  # one epoch may lack a constellation because a message was lost
FULL_GROUP = 5  # healthy signals; a smaller group may vanish as its satellites set


@dataclass
class PowerHistory:
    """At each look, call `age`, `note_use`, `growth_db` and `learn`, in that order."""

    last: Strength = ABSENT
    usual_dbhz: float = 0.0
    highest_dbhz: float = 0.0
    usual_healthy: float = 0.0
    most_healthy: int = 0
    heard_s: float = 0.0  # for how long the group has been heard well
    heard_looks: int = 0  # in a row
    weak_looks: int = 0  # in a row
    shows_noise: bool = False  # since it was last heard well, the receiver has reported noise as a signal
    steady_s: float = 0.0  # since it was last weak or unheard
    drowned_s: float = 0.0
    is_tracked: bool | None = None  # whether the receiver has this band at all, once that is known

    @property
    def is_heard_well(self) -> bool:
        return self.last.healthy >= FULL_GROUP

    @property
    def is_back(self) -> bool:
        """For one epoch, a receiver that searches in noise may report a few signals that are not there."""
        return self.is_heard_well or self.heard_looks >= LASTING_LOOKS or self.is_tracked is False

    @property
    def is_drowned(self) -> bool:
        """The receiver is looking for these signals, and finds noise."""
        return self.shows_noise and self.last.level_dbhz < WEAKEST_REAL_DBHZ and self.is_tracked is not False

    def has_outlasted(self, drowned: "PowerHistory") -> bool:
        """Whether this group has been heard steadily since before the other was drowned."""
        return self.steady_s >= drowned.drowned_s + ACQUISITION_S

    def age(self, now: Strength, elapsed_s: float, *, noise: bool) -> None:
        if self.last.healthy >= RANK:
            self.heard_s += elapsed_s
        self.steady_s = (
            self.steady_s + elapsed_s if self.last.healthy >= RANK and not self.weak_looks else 0.0
        )
        self.drowned_s = self.drowned_s + elapsed_s if self.last.healthy < RANK else 0.0
        self.last = now
        self.heard_looks = self.heard_looks + 1 if now.healthy >= RANK else 0
        self.shows_noise = now.healthy < RANK and (self.shows_noise or noise)
        was_full = round(self.usual_healthy) >= FULL_GROUP
        is_weak = was_full and now.level_dbhz < self.usual_dbhz - WEAKENING_DB
        self.weak_looks = self.weak_looks + 1 if is_weak else 0

    def note_use(self, *, reported: bool, constellation_heard: bool) -> None:
        """Some receivers find a constellation without its primary band, such as BeiDou on B1C."""
        if reported or (constellation_heard and self.is_tracked is None):
            self.is_tracked = reported

    def growth_db(self) -> float:
        """Above the highest level so far, if that was an open sky's."""
        if self._is_acquiring() or self.highest_dbhz < OPEN_SKY_DBHZ:
            return 0.0
        return self.last.level_dbhz - self.highest_dbhz

    def learn(self, elapsed_s: float) -> None:
        now = self.last
        if self.weak_looks:
            return
        if self._is_acquiring() or now.healthy > self.most_healthy or self.highest_dbhz < OPEN_SKY_DBHZ:
            self.highest_dbhz = max(self.highest_dbhz, now.level_dbhz)
        if self._is_acquiring():
            self.usual_dbhz, self.usual_healthy = now.level_dbhz, now.healthy
        self.most_healthy = max(self.most_healthy, now.healthy)
        fall, rise = FALL_DBPS * elapsed_s, RISE_DBPS * elapsed_s
        self.highest_dbhz += min(max(now.level_dbhz - self.highest_dbhz, 0.0), rise)
        self.usual_dbhz += min(max(now.level_dbhz - self.usual_dbhz, -fall), rise)
        self.usual_healthy += min(max(now.healthy - self.usual_healthy, -fall), rise)

    def _is_acquiring(self) -> bool:
        return self.heard_s < ACQUISITION_S or self.last.healthy > MORE_FOUND * self.most_healthy
