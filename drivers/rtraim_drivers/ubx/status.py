"""What a u-blox receiver says for itself: its fix, and its word on interference and authentication."""

import struct
from collections.abc import Callable
from typing import Any

from rtraim.gnss.constellations import GALILEO
from rtraim.gnss.records import ReceiverInterference, Record
from rtraim.gnss.time import from_calendar, nearest_time
from rtraim_drivers.stream import BadFrame, Stream, receiver_fix, satellite_name
from rtraim_drivers.ubx import messages as ubx

AUTHENTICATION_MEMORY_S = 600.0  # a failure stands this long, unless the satellite's data pass again

# iTOW, year, month, day, hour, valid, fixType, flags, lon, lat, height, hMSL, flags3
_NAV_PVT = struct.Struct("<IHBBB2xB8xBB2xiiii38xB")
_DATE_AND_TIME_VALID, _FIX_OK, _POSITION_INVALID = 0b11, 1, 1
_FIXES_IN_3D = (3, 4)
_NAV_STATUS = struct.Struct("<7xB")  # flags2
_SEC_SIG_1 = struct.Struct("<4xB3xB")  # jamFlags, spfFlags
_SEC_SIG_2 = struct.Struct("<xB")  # sigSecFlags
_MON_RF, _MON_RF_BLOCK = struct.Struct("<xB2x"), struct.Struct("<xB22x")  # nBlocks; then the flags of each
_OSNMA_VERSION = 3
_SEC_OSNMA = struct.Struct("<4xB11xB3xB3xH2x")  # timSyncReq, dsmAuthentication, teslaKey, generalAndTiming
_OSNMA_RESULT = struct.Struct("<HBx")  # bitfield1, svId
_AUTHENTIC = 1 << 15
_TIME_CHECK_FAILED, _ROOT_KEY_FAILED, _KEY_FAILED, _KEY_FROM_THE_PAST, _TIMING_FAILED = 4, 4, 2, 4, 2


class StatusReader:
    """NAV-SIG is not read: it marks authenticated signals, but does not tell a failure from a wait."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._failed_s: dict[str, float] = {}  # when each satellite last failed authentication
        self._readers: dict[bytes, Callable[[bytes], list[Record]]] = {
            ubx.NAV_PVT: self._nav_pvt,
            ubx.NAV_STATUS: _nav_status,
            ubx.MON_RF: _mon_rf,
            ubx.SEC_SIG: _sec_sig,
            ubx.SEC_OSNMA: self._sec_osnma,
        }

    def read(self, message: bytes, payload: bytes) -> list[Record]:
        """Nothing for any other message, or for an empty one, which is a poll. Raises `BadFrame`."""
        return self._readers[message](payload) if payload and message in self._readers else []

    def _nav_pvt(self, payload: bytes) -> list[Record]:
        tow_ms, *date, valid, fix_type, flags, lon, lat, height_mm, msl_mm, flags3 = _unpack(
            _NAV_PVT, payload
        )
        if valid & _DATE_AND_TIME_VALID != _DATE_AND_TIME_VALID:
            return []
        try:
            time_s = nearest_time(tow_ms / 1000, from_calendar(*date))
        except ValueError as error:
            raise BadFrame("NAV-PVT has an impossible date") from error
        self._stream.weeks.hear_time("NAV-PVT", time_s)
        if fix_type not in _FIXES_IN_3D or not flags & _FIX_OK or flags3 & _POSITION_INVALID:
            return []
        return [receiver_fix(time_s, lat / 1e7, lon / 1e7, height_mm / 1000, (height_mm - msl_mm) / 1000)]

    def _sec_osnma(self, payload: bytes) -> list[Record]:
        if payload[0] != _OSNMA_VERSION:
            self._stream.unread_navigation[f"UBX SEC-OSNMA version {payload[0]}"] += 1
            return []
        time_check, root_key, key, general = _unpack(_SEC_OSNMA, payload)
        now_s, had_failed = self._stream.now_s or 0.0, bool(self._failed_s)
        results = [
            _unpack(_OSNMA_RESULT, payload, _SEC_OSNMA.size + k * _OSNMA_RESULT.size)
            for k in range(general & 0x3F)
        ]
        for status, number in sorted(results, reverse=True):  # a failure comes last, and so wins
            if satellite := satellite_name(GALILEO, number):
                self._failed_s[satellite] = now_s
                if status & _AUTHENTIC:
                    del self._failed_s[satellite]
        self._failed_s = {
            name: then_s
            for name, then_s in self._failed_s.items()
            if abs(now_s - then_s) < AUTHENTICATION_MEMORY_S
        }
        failed = tuple(sorted(self._failed_s)) if results or had_failed else None
        is_suspect = (
            time_check >> 1 & 0b111 == _TIME_CHECK_FAILED
            or root_key & 0x3F == _ROOT_KEY_FAILED
            or key & 0b111 in (_KEY_FAILED, _KEY_FROM_THE_PAST)
            or general >> 12 & 0b11 == _TIMING_FAILED
        )
        return _interference(spoofing=is_suspect or None, failed=failed)


def _nav_status(payload: bytes) -> list[Record]:
    (flags,) = _unpack(_NAV_STATUS, payload)
    return _interference(spoofing=_is_indicated(flags >> 3 & 0b11))


def _mon_rf(payload: bytes) -> list[Record]:
    (count,) = _unpack(_MON_RF, payload)
    blocks = [_unpack(_MON_RF_BLOCK, payload, _MON_RF.size + k * _MON_RF_BLOCK.size) for k in range(count)]
    return _interference(jamming=_is_indicated(max((flags & 0b11 for (flags,) in blocks), default=0)))


def _sec_sig(payload: bytes) -> list[Record]:
    """Each detector has a bit for whether it is on, and its state above that."""
    if payload[0] == 1:
        jamming, spoofing = _unpack(_SEC_SIG_1, payload)
    else:
        (jamming,) = _unpack(_SEC_SIG_2, payload)
        spoofing = jamming >> 3
    return _interference(
        jamming=_is_indicated(jamming >> 1 & 0b11) if jamming & 1 else None,
        spoofing=_is_indicated(spoofing >> 1 & 0b111) if spoofing & 1 else None,
    )


def _is_indicated(state: int) -> bool | None:
    """In every message 0 is unknown, 1 is all clear, and more is a warning."""
    return state > 1 if state else None


def _interference(
    jamming: bool | None = None, spoofing: bool | None = None, failed: tuple[str, ...] | None = None
) -> list[Record]:
    if jamming is None and spoofing is None and failed is None:
        return []
    return [ReceiverInterference(None, jamming, spoofing, failed)]


def _unpack(layout: struct.Struct, payload: bytes, offset: int = 0) -> tuple[Any, ...]:
    if offset + layout.size > len(payload):
        raise BadFrame("it is too short for its content")
    return layout.unpack_from(payload, offset)
