"""Records as the UBX bytes that a receiver would send: RXM-RAWX and RXM-SFRBX."""

import math
import struct
from collections.abc import Sequence

from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST, Epoch
from rtraim.gnss.navigation import Ephemeris, GlonassEphemeris, Klobuchar, LeapSeconds
from rtraim.gnss.records import GalileoPage, Record
from rtraim.gnss.time import WEEK_S, leap_seconds
from rtraim_drivers.broadcast import compose, galileo
from rtraim_drivers.broadcast.assembly import Page
from rtraim_drivers.ubx import messages as ubx
from rtraim_drivers.ubx.subframes import page_words

MAX_MEASUREMENTS = 255
_RAWX_VERSION, _SFRBX_VERSION = 1, 2
_IONOSPHERE_SENDERS = "G01", "G02"  # one alone is not believed
_MAX_CN0_DBHZ = 255  # the field is one byte, in which 0 means unknown
_GNSS_IDS = {constellation.letter: gnss_id for gnss_id, constellation in ubx.CONSTELLATIONS.items()}
# Where several ids fit, the first in its table is used.
_SIGNAL_IDS = {(gnss_id, signal): signal_id for (gnss_id, signal_id), signal in reversed(ubx.SIGNALS.items())}
_BAND_IDS = {
    (gnss_id, signal[0]): signal_id for (gnss_id, signal_id), signal in reversed(ubx.SIGNALS.items())
}
_PAGE_SIGNAL_IDS = {message: signal_id for (_, signal_id), message in reversed(ubx.MESSAGES.items())}
_E1B_ID, _E5B_ID = 1, 5


class Encoder:
    """Encodes one stream of records; it remembers lock times, leap seconds and GLONASS channels."""

    def __init__(self) -> None:
        self._locked_since_s: dict[tuple[str, int], float] = {}
        self._frequency_ids: dict[str, int] = {}
        self._leap_s: int | None = None
        self._now_s: float | None = None

    def encode(self, record: Record) -> bytes:
        """Whole frames, or nothing for a record that UBX's raw messages do not carry on its own.

        Leap seconds travel in later frames. A signal that u-blox does not track, such as 2W, is sent as
        the one that it does track on that band. Raises `ValueError` for an ephemeris that the broadcast
        format cannot hold: its toe must be a multiple of 16 s for GPS and of 60 s for Galileo; of 8 s
        in BeiDou's time for D1, and 300 s for B-CNAV; and a quarter of an hour of UTC for GLONASS.
        """
        match record:
            case Epoch():
                self._now_s = record.time_s
                return self._rawx(record)
            case Ephemeris() | GlonassEphemeris():
                self._now_s = self._now_s or record.transmit_s
                if isinstance(record, GlonassEphemeris):
                    self._frequency_ids[record.satellite] = record.channel + ubx.CHANNEL_OFFSET
                # These pages come all at once, so they must not pass for E1-B's, which are dated by counting.
                signal_id = _E5B_ID if record.message == "INAV" else _PAGE_SIGNAL_IDS[record.message]
                pages = compose.pages(record, self._leap())
                return b"".join(self._sfrbx(page.satellite, signal_id, page_words(page)) for page in pages)
            case GalileoPage():
                bits = galileo.inav_page(record.word, record.osnma)
                page = Page(record.satellite, "INAV", bits, galileo.INAV_BITS, record.start_s)
                return self._sfrbx(record.satellite, _E1B_ID, page_words(page))
            case Klobuchar():
                words = compose.ionosphere_subframe(record, self._leap(), self._now_s or 0.0)
                return b"".join(
                    self._sfrbx(sender, _PAGE_SIGNAL_IDS["LNAV"], words) for sender in _IONOSPHERE_SENDERS
                )
            case LeapSeconds():
                self._leap_s = record.count
        return b""

    def _leap(self) -> int:
        return leap_seconds(self._now_s or math.inf) if self._leap_s is None else self._leap_s

    def _sfrbx(self, satellite: str, signal_id: int, words: Sequence[int]) -> bytes:
        source = _GNSS_IDS[satellite[0]], int(satellite[1:]), signal_id
        header = ubx.SFRBX_HEADER.pack(
            *source, self._frequency_ids.get(satellite, 0), len(words), _SFRBX_VERSION
        )
        return ubx.build_frame(ubx.RXM_SFRBX, header + struct.pack(f"<{len(words)}I", *words))

    def _rawx(self, epoch: Epoch) -> bytes:
        arrays = epoch.pseudorange_m, epoch.carrier_cycles, epoch.doppler_hz, epoch.cn0_dbhz, epoch.lock_flags
        locked_before_s, self._locked_since_s = self._locked_since_s, {}
        blocks: dict[tuple[str, int], bytes] = {}
        for satellite, *rows in zip(epoch.satellites, *(array.tolist() for array in arrays), strict=True):
            gnss_id = _GNSS_IDS[satellite[0]]
            for signal, range_m, cycles, doppler_hz, cn0_dbhz, flags in zip(
                epoch.signals, *rows, strict=True
            ):
                signal_id = _SIGNAL_IDS.get((gnss_id, signal), _BAND_IDS.get((gnss_id, signal[0])))
                if signal_id is None or math.isnan(range_m) or (key := (satellite, signal_id)) in blocks:
                    continue
                status, lock_ms = ubx.PSEUDORANGE_VALID, 0
                if math.isnan(cycles):
                    cycles = 0.0
                else:
                    since_s = epoch.time_s if flags & LOCK_LOST else locked_before_s.get(key, epoch.time_s)
                    self._locked_since_s[key] = since_s
                    lock_ms = min(max(round(1000 * (epoch.time_s - since_s)), 0), ubx.MAX_LOCK_MS)
                    status |= ubx.CARRIER_VALID | (
                        0 if flags & HALF_CYCLE_UNRESOLVED else ubx.HALF_CYCLE_RESOLVED
                    )
                cn0 = 0 if math.isnan(cn0_dbhz) else round(min(max(cn0_dbhz, 1), _MAX_CN0_DBHZ))
                source = gnss_id, int(satellite[1:]), signal_id, self._frequency_ids.get(satellite, 0)
                blocks[key] = ubx.RAWX_MEASUREMENT.pack(
                    range_m, cycles, doppler_hz, *source, lock_ms, cn0, status
                )
        body = list(blocks.values())[:MAX_MEASUREMENTS]
        week, tow_s = divmod(epoch.time_s, WEEK_S)
        header = ubx.RAWX_HEADER.pack(
            tow_s, int(week), self._leap(), len(body), ubx.LEAP_SECONDS_KNOWN, _RAWX_VERSION
        )
        return ubx.build_frame(ubx.RXM_RAWX, header + b"".join(body))
