"""Noticing a satellite whose pages stop.

Receivers drop the frames that carry a satellite's alarm, so a lack of good frames is an alarm too.
"""

import math

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import NavigationMessage
from rtraim_drivers.broadcast.assembly import Page

SILENCE_LIMIT_S = 300.0
SILENCE = "its signal is strong, but has had no good navigation data for five minutes"
# At 50 bit/s this is 18 dB of Eb/N0, which is 8 dB more than one bit error in 100,000 needs.
STRONG_DBHZ = 35.0
FLOWING_S = 30.0  # a constellation's pages are being delivered if one came within a frame
CHECK_INTERVAL_S = 1.0


def main_message(satellite: str) -> NavigationMessage:
    """The message of the signal that can be used alone."""
    return CONSTELLATIONS[satellite[0]].combinations[-1].messages[0]


class SilenceWatch:
    """Counts how long each satellite has been strong with no good page, while its fellows gave theirs."""

    def __init__(self) -> None:
        self._last_page_s: dict[str, float] = {}  # by constellation
        self._silent_s: dict[str, float] = {}
        self._checked_s = -math.inf

    def hear(self, page: Page) -> None:
        if page.message in (main_message(page.satellite), "D2"):
            self._last_page_s[page.satellite[0]] = page.received_s
            self._silent_s.pop(page.satellite, None)

    def silent(self, epoch: Epoch) -> list[str]:
        """The strong satellites of this epoch whose silence has reached the limit."""
        elapsed_s = epoch.time_s - self._checked_s
        if 0 <= elapsed_s < CHECK_INTERVAL_S:
            return []
        self._checked_s = epoch.time_s
        flowing_s = FLOWING_S + min(abs(elapsed_s), FLOWING_S)  # pages are dated by the epoch before them
        columns = {
            letter: _main_band_columns(letter, epoch)
            for letter, page_s in self._last_page_s.items()
            if abs(epoch.time_s - page_s) <= flowing_s
        }
        self._silent_s = {name: so_far_s for name, so_far_s in self._silent_s.items() if name[0] in columns}
        counted_s = elapsed_s if 0 < elapsed_s <= 2 * FLOWING_S else 0.0
        silent = []
        for satellite, cn0_dbhz in zip(epoch.satellites, epoch.cn0_dbhz.tolist(), strict=True):
            if any(cn0_dbhz[column] >= STRONG_DBHZ for column in columns.get(satellite[0], ())):
                self._silent_s[satellite] = self._silent_s.get(satellite, 0.0) + counted_s
                if self._silent_s[satellite] >= SILENCE_LIMIT_S:
                    silent.append(satellite)
        return silent


def _main_band_columns(letter: str, epoch: Epoch) -> list[int]:
    (band,) = CONSTELLATIONS[letter].combinations[-1].bands
    return [column for column, signal in enumerate(epoch.signals) if signal[0] == band]
