"""The MeasEpoch block: for each satellite one signal in full, and the others as offsets from it."""

import functools
import math
import struct
from collections.abc import Iterator

from msgspec import Struct

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim_drivers.sbf.blocks import BODY_START, CHANNEL_OFFSET, satellite_of, unpack
from rtraim_drivers.stream import BadFrame, Stream
from rtraim_drivers.tracking import Lock, LockHistory, TrackedSignal

# N1, SB1Length, SB2Length, CommonFlags
_HEADER = struct.Struct("<BBBB2x")
_SOME_SMOOTHED, _SCRAMBLED = 0b10, 0x80
# Type, SVID, Misc, CodeLSB, Doppler, CarrierLSB, CarrierMSB, CN0, LockTime, ObsInfo, N2
_FIRST = struct.Struct("<xBBBIiHbBHBB")
# Type, LockTime, CN0, OffsetsMSB, CarrierMSB, ObsInfo, CodeOffsetLSB, CarrierLSB, DopplerOffsetLSB
_OTHER = struct.Struct("<BBBBbBHHH")
_SMOOTHED, _HALF_CYCLE = 0b001, 0b100  # in ObsInfo, whose top five bits are FreqNr or extend Type

# By Type: the signal number, with antenna 0 in its top three bits.
_SIGNALS = {
    0: (GPS, "1C"), 1: (GPS, "1W"), 2: (GPS, "2W"), 3: (GPS, "2L"), 4: (GPS, "5Q"),
    17: (GALILEO, "1C"), 20: (GALILEO, "5Q"), 21: (GALILEO, "7Q"),
    13: (BEIDOU, "1P"), 14: (BEIDOU, "5P"), 28: (BEIDOU, "2I"), 29: (BEIDOU, "7I"), 30: (BEIDOU, "6I"),
    8: (GLONASS, "1C"), 9: (GLONASS, "1P"), 10: (GLONASS, "2P"), 11: (GLONASS, "2C"),
}  # fmt: skip
# L1C, GLONASS L3, E6 and E5 AltBOC are not used, but may be the signal that the others are offsets from.
_UNUSED_HZ = {5: 1_575.42e6, 12: 1_202.025e6, 19: 1_278.75e6, 22: 1_191.795e6}
_EXTENDED_TYPE, _B2B_EXTENSION = 31, 2  # and so may BeiDou's B2b, which is signal 34
_SEMICODELESS = (1, 2)  # their C/N0 has no offset of 10 dB-Hz

# The values that mean "do not use".
_NO_DOPPLER, _NO_CARRIER, _NO_CN0 = -(2**31), -128 << 16, 255
_NO_CODE_OFFSET, _NO_DOPPLER_OFFSET = -4 << 16, -16 << 16
_NO_LOCK_FIRST, _NO_LOCK_OTHER = 65_535, 255  # one less is full scale
LOCK_TIME_SLACK_S = 1.5  # lock times are whole seconds


class _Signal(Struct, frozen=True):
    kind: int
    frequency_hz: float
    range_m: float
    carrier_offset: int  # thousandths of a cycle from the pseudorange
    doppler_hz: float
    cn0: int
    lock: Lock
    info: int


class MeasEpochReader:
    """Reads one stream's blocks, and remembers their lock times."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._locks = LockHistory()

    def read(self, block: bytes, time_s: float) -> Epoch:
        """The main antenna's measurements. Raises `BadFrame`."""
        count, first_size, other_size, flags = unpack(_HEADER, block, BODY_START)
        if count and (first_size < _FIRST.size or other_size < _OTHER.size):
            raise BadFrame("MeasEpoch has sub-blocks that are too short")
        if flags & _SCRAMBLED:
            raise BadFrame("MeasEpoch is scrambled, since the receiver lacks the permission for raw data")
        self._stream.smoothing_declared |= bool(flags & _SOME_SMOOTHED)
        used: list[TrackedSignal] = []
        total, is_smoothed = 0, False
        offset = BODY_START + _HEADER.size
        for _ in range(count):
            first = unpack(_FIRST, block, offset)
            offset += first_size
            starts = range(offset, offset + first[-1] * other_size, other_size)
            offset = starts.stop
            total += 1 + len(starts)
            if satellite := satellite_of(first[1]):
                others = [unpack(_OTHER, block, start) for start in starts]
                for signal in _signals(first, others, self._channel(satellite, first)):
                    if signal.kind in _SIGNALS and _SIGNALS[signal.kind][0].letter == satellite[0]:
                        used.append(_tracked(satellite, signal))
                        is_smoothed |= bool(signal.info & _SMOOTHED)
        self._stream.unused_signals += total - len(used)
        self._stream.smoothing_declared |= is_smoothed
        return self._locks.epoch(time_s, used)

    def _channel(self, satellite: str, first: tuple[int, ...]) -> int | None:
        """0 where there are no channels; None if a GLONASS satellite's is not known."""
        if satellite[0] != GLONASS.letter:
            return 0
        if first[0] in _SIGNALS:
            self._stream.hear_channel(satellite, (first[-2] >> 3) - CHANNEL_OFFSET)
        return self._stream.channels.get(satellite)


def _tracked(satellite: str, signal: _Signal) -> TrackedSignal:
    cycles = cn0_dbhz = math.nan
    if signal.carrier_offset != _NO_CARRIER:
        cycles = signal.range_m * signal.frequency_hz / SPEED_OF_LIGHT_MPS + signal.carrier_offset / 1000
    if signal.cn0 != _NO_CN0:
        cn0_dbhz = signal.cn0 / 4 + (0 if signal.kind in _SEMICODELESS else 10)
    code = _SIGNALS[signal.kind][1]
    return TrackedSignal(satellite, code, signal.range_m, cycles, signal.doppler_hz, cn0_dbhz, signal.lock)


def _signals(first: tuple[int, ...], others: list[tuple[int, ...]], channel: int | None) -> Iterator[_Signal]:
    kind, _, misc, code_low, doppler, carrier_low, carrier_high, cn0, lock_s, info, _ = first
    range_m = ((misc & 0xF) << 32 | code_low) / 1000 or math.nan
    doppler_hz = math.nan if doppler == _NO_DOPPLER else doppler / 10_000
    first_hz = _frequency_hz(kind, info, channel)
    lock = _lock(lock_s, _NO_LOCK_FIRST, info)
    yield _Signal(kind, first_hz, range_m, carrier_high << 16 | carrier_low, doppler_hz, cn0, lock, info)
    for kind, lock_s, cn0, highs, carrier_high, info, code_low, carrier_low, doppler_low in others:
        code = ((highs & 7 ^ 4) - 4) << 16 | code_low  # the high parts are signed, of three and five bits
        doppler = ((highs >> 3 ^ 16) - 16) << 16 | doppler_low
        frequency_hz = _frequency_hz(kind, info, channel)
        scaled_hz = doppler_hz / first_hz * frequency_hz
        yield _Signal(
            kind,
            frequency_hz,
            math.nan if code == _NO_CODE_OFFSET else range_m + code / 1000,
            carrier_high << 16 | carrier_low,
            math.nan if doppler == _NO_DOPPLER_OFFSET else scaled_hz + doppler / 10_000,
            cn0,
            _lock(lock_s, _NO_LOCK_OTHER, info),
            info,
        )


@functools.lru_cache(1024)
def _frequency_hz(kind: int, info: int, channel: int | None) -> float:
    if kind in _SIGNALS and channel is not None:
        constellation, code = _SIGNALS[kind]
        return constellation.frequency_hz(code, channel)
    if (kind, info >> 3) == (_EXTENDED_TYPE, _B2B_EXTENSION):
        return BEIDOU.frequency_hz("7")
    return _UNUSED_HZ.get(kind, math.nan)


@functools.lru_cache(1024)
def _lock(lock_s: int, unknown: int, info: int) -> Lock:
    half_cycle = bool(info & _HALF_CYCLE)
    if lock_s == unknown:
        return Lock(0.0, 0.0, half_cycle)
    return Lock(lock_s, math.inf if lock_s == unknown - 1 else lock_s + LOCK_TIME_SLACK_S, half_cycle)
