"""Telling a link that loses bytes from a receiver that is set up wrongly.

Advice drawn from half of a stream would be to turn on the very messages that arrive torn.
"""

from collections import deque
from collections.abc import Callable, Mapping

LOSS_WINDOW_S = 10.0
GAPS_FOR_LOSS = 3  # within the window: a link that starts in mid-frame, or one burst of noise, makes fewer
WHOLE_S = 2.5  # a torn frame shows only once later ones arrive, which can take two bursts
SEARCH_EVERY_S = 0.9  # for the port's other users: anew for each `no_data`, but not for each epoch


class LostBytes:
    """Watches for torn frames. A network loses none itself, but often carries a serial line that does."""

    # Each is added to a reason: for a silent link, and for one that has not been seen to be whole.
    if_silent = ""
    if_not_whole = "; the link may be losing bytes"
    _CAUSES = "the receiver's serial line may be shared with another program, or its baud rate may be too low"

    def __init__(self) -> None:
        self._totals: Mapping[str, int] = dict.fromkeys(("frames", "unframed_bytes", "damaged"), 0)
        self._gap_times_s: deque[float] = deque(maxlen=GAPS_FOR_LOSS)
        self._whole_since_s = self._last_frame_s = 0.0

    def note_read(self, totals: Mapping[str, int], now_s: float) -> None:
        """Take the decoder's counters after each read."""
        before, self._totals = self._totals, totals
        self._gap_times_s.extend([now_s] * min(totals["damaged"] - before["damaged"], GAPS_FOR_LOSS))
        if not before["frames"] or totals["unframed_bytes"] != before["unframed_bytes"]:
            self._whole_since_s = now_s
        if totals["frames"] > before["frames"]:
            self._last_frame_s = now_s

    @property
    def is_whole(self) -> bool:
        """Whether frames have kept coming with no stray bytes. Only then is an absent message really off."""
        return self._last_frame_s - self._whole_since_s >= WHOLE_S

    def evidence(self, now_s: float) -> str | None:
        """What says that bytes are lost, and why they may be."""
        if len(self._gap_times_s) == GAPS_FOR_LOSS and now_s - self._gap_times_s[0] < LOSS_WINDOW_S:
            return f"frames arrive with bytes missing: {self._CAUSES}"
        return None


class CasterLink(LostBytes):
    """A virtual reference station accepts a client, and then waits to be told where it is."""

    _WAITING = "or the mountpoint may wait for a GGA with our position, which rtraim does not send"
    if_silent = f"; the station may be off the air, {_WAITING}"
    if_not_whole = f"{LostBytes.if_not_whole}, {_WAITING}"


class SharedPort(LostBytes):
    """Also watches for other programs that have a serial port open.

    A port's lock stops only programs that ask for it, and each byte goes to just one of the readers.
    One that we cannot see may take them all.
    """

    if_silent = if_not_whole = "; the port may be shared with another program"
    _CAUSES = (
        "the port may be shared with another program, such as gpsd or ModemManager, "
        "or its baud rate may be too low"
    )

    def __init__(self, other_users: Callable[[], list[str]]) -> None:
        super().__init__()
        self._other_users = other_users
        self._users: list[str] = []
        self._next_search_s = 0.0

    def evidence(self, now_s: float) -> str | None:
        if now_s >= self._next_search_s:
            self._users, self._next_search_s = self._other_users(), now_s + SEARCH_EVERY_S
        if self._users:
            users = " and ".join(self._users)
            return f"the port may be shared with {users}: stop that, or have both read through gpsd"
        return super().evidence(now_s)
