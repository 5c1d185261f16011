"""Dating Galileo's E1-B pages, since RXM-SFRBX has no time and OSNMA needs each page's second."""

from rtraim.osnma.subframe import PAGE_S, SUBFRAME_S
from rtraim_drivers.broadcast import galileo
from rtraim_drivers.broadcast.assembly import Page

SLOW_STEP_S = 1.5  # epochs further apart than this do not tell which page is which
_FIRST_WORD = 2  # of a subframe


class PageClock:
    """All satellites end a page at each odd second, and the receiver passes it on after that epoch.

    Between epochs the pages are counted. A wrong date can only keep a page from being authenticated.
    """

    def __init__(self) -> None:
        self._epoch_s = 0.0
        self._is_slow = False
        self._start_s = 0
        self._heard: dict[str, int] = {}  # each satellite's page of that time

    def start_s(self, page: Page) -> float | None:
        """None for a second copy of a page."""
        if page.received_s != self._epoch_s:
            self._epoch_s, latest_s = page.received_s, round(page.received_s) - PAGE_S
            self._move_to(latest_s - (latest_s + 1) % PAGE_S)
        if self._heard.get(page.satellite) == page.bits:
            return None
        if page.satellite in self._heard:
            self._move_to(self._start_s + PAGE_S)
        if self._is_slow and galileo.inav_word_type(page) == _FIRST_WORD:
            first_s = SUBFRAME_S * round((self._start_s - 1) / SUBFRAME_S) + 1
            self._move_to(first_s if abs(first_s - self._start_s) <= PAGE_S else self._start_s)
        self._heard[page.satellite] = page.bits
        return float(self._start_s)

    def note_step(self, step_s: float) -> None:
        """From one epoch to the next."""
        self._is_slow = step_s > SLOW_STEP_S

    def _move_to(self, start_s: int) -> None:
        if start_s != self._start_s:
            self._start_s, self._heard = start_s, {}
