"""One multiple signal message (MSM): a constellation's measurements at one time of week."""

import functools
import math

from msgspec import Struct
from msgspec.structs import replace

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS, Constellation
from rtraim.gnss.glonass_fields import MOSCOW_AHEAD_S
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.time import DAY_S, WEEK_S
from rtraim_drivers.bits import BitReader
from rtraim_drivers.rtcm.ephemerides import CHANNEL_OFFSET
from rtraim_drivers.stream import BadFrame, Stream, satellite_name
from rtraim_drivers.tracking import Lock, TrackedSignal

DAY_MS, WEEK_MS = 1000 * DAY_S, 1000 * WEEK_S
LIGHT_MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000
MAX_CELLS = 64

# A message number is ten times its family, plus its kind from 1 to 7.
FAMILIES = range(107, 114)  # GPS, GLONASS, Galileo, SBAS, QZSS, BeiDou, NavIC
GLONASS_FAMILY = 108
_CONSTELLATIONS = {107: GPS, GLONASS_FAMILY: GLONASS, 109: GALILEO, 112: BEIDOU}
_UNKNOWN_DAY = 7
# RINEX codes by place in the signal mask, from 1.
_SIGNALS = {
    GPS: {2: "1C", 3: "1P", 4: "1W", 9: "2P", 10: "2W", 15: "2S", 16: "2L", 17: "2X",
          22: "5I", 23: "5Q", 24: "5X"},
    GALILEO: {2: "1C", 4: "1B", 5: "1X", 14: "7I", 15: "7Q", 16: "7X", 22: "5I", 23: "5Q", 24: "5X"},
    BEIDOU: {2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 14: "7I", 15: "7Q", 16: "7X",
             22: "5D", 23: "5P", 24: "5X", 30: "1D", 31: "1P", 32: "1X"},
    GLONASS: {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
}  # fmt: skip
_NO_ROUGH_RANGE = 255
_RATE_STEP_MPS = 1e-4


class Msm(Struct, frozen=True):
    """`cells` is empty for other constellations and for MSM1 to 3, which lack whole ranges."""

    family: int
    station: int
    tow_ms: int | None  # in GPS time; None if it is impossible or cannot be told
    more_follow: bool
    cells: list[TrackedSignal]
    dayless_ms: int | None = None  # the time of day, where GLONASS's time comes without its day

    def on_day_of(self, near_tow_ms: int | None) -> "Msm":
        """With a missing day taken from another time of week."""
        if self.dayless_ms is None or near_tow_ms is None:
            return self
        day = round((near_tow_ms - self.dayless_ms) / DAY_MS)
        return replace(self, tow_ms=(day * DAY_MS + self.dayless_ms) % WEEK_MS)


class _Rough(Struct, frozen=True):
    """What the signals of one satellite share."""

    satellite: str | None
    wavelengths_m: dict[str, float]  # by signal
    range_ms: float
    rate_mps: float


class _Resolution(Struct, frozen=True):
    range_bits: int
    range_step_ms: float
    phase_bits: int
    phase_step_ms: float
    lock_bits: int
    cn0_bits: int
    cn0_step_dbhz: float
    lock_times_s: list[float]  # the least lock time of each indicator, then inf


def _fine_lock_time_ms(indicator: int) -> int:
    """DF407 counts milliseconds up to 64, then doubles its step every 32 values."""
    doublings = max(indicator // 32 - 1, 0)
    return (indicator - 32 * doublings) << doublings


_COARSE_LOCK_TIMES_S = [0.0, *(2 ** (indicator + 4) / 1000 for indicator in range(1, 16)), math.inf]  # DF402
_FINE_LOCK_TIMES_S = [*(_fine_lock_time_ms(indicator) / 1000 for indicator in range(705)), math.inf]
_STANDARD = _Resolution(15, 2**-24, 22, 2**-29, 4, 6, 1.0, _COARSE_LOCK_TIMES_S)
_EXTENDED = _Resolution(20, 2**-29, 24, 2**-31, 10, 10, 2**-4, _FINE_LOCK_TIMES_S)
_RESOLUTIONS = {4: _STANDARD, 5: _STANDARD, 6: _EXTENDED, 7: _EXTENDED}
_KINDS_WITH_RATES = (5, 7)
LOCK_TIME_SLACK_S = 1.0  # some receivers count lock in whole seconds


def is_msm(number: int) -> bool:
    return number // 10 in FAMILIES and 1 <= number % 10 <= 7


def parse_msm(number: int, bits: BitReader, stream: Stream) -> Msm:
    """`bits` stands just after the message number."""
    family, kind = divmod(number, 10)
    station, time_field, more_follow, _, smoothing = map(bits.unsigned, (12, 30, 1, 14, 4))
    satellite_mask, signal_mask = bits.unsigned(64), bits.unsigned(32)
    size = satellite_mask.bit_count() * signal_mask.bit_count()
    if size > MAX_CELLS:
        raise BadFrame(f"message {number} claims {size} cells")
    cell_mask = bits.unsigned(size)
    constellation, cells = _CONSTELLATIONS.get(family), []
    if constellation and kind in _RESOLUTIONS:
        satellites = [satellite_name(constellation, place) for place in _places(satellite_mask, 64)]
        signals = [_SIGNALS[constellation].get(place) for place in _places(signal_mask, 32)]
        rough = _satellite_data(bits, constellation, satellites, kind in _KINDS_WITH_RATES, stream)
        cells = _cells(bits, kind, rough, signals, _places(cell_mask, size))
        stream.smoothing_declared |= bool(smoothing and cells)  # DF417 and DF418
    elif constellation:
        stream.unread_measurements[f"RTCM {number} (MSM{kind})"] += 1
    stream.unused_signals += cell_mask.bit_count() - len(cells)
    if constellation is GLONASS:
        tow_ms, dayless_ms = _glonass_time_ms(time_field, stream.leap_seconds(stream.weeks.near_s))
        return Msm(family, station, tow_ms, bool(more_follow), cells, dayless_ms)
    behind_ms = round(1000 * ((constellation and constellation.behind_gps_s) or 0))
    tow_ms = (time_field + behind_ms) % WEEK_MS if time_field < WEEK_MS else None
    return Msm(family, station, tow_ms, bool(more_follow), cells)


def _glonass_time_ms(time_field: int, leap_s: int) -> tuple[int | None, int | None]:
    """The GPS time of week, or else of day. The field has the day of the week and the time in Moscow."""
    day, moscow_ms = divmod(time_field, 1 << 27)
    time_ms = moscow_ms + 1000 * (leap_s - MOSCOW_AHEAD_S)
    if moscow_ms >= DAY_MS + 1000:  # the longest day has a leap second
        return None, None
    return (None, time_ms) if day == _UNKNOWN_DAY else ((day * DAY_MS + time_ms) % WEEK_MS, None)


@functools.lru_cache(256)  # masks seldom change
def _places(mask: int, width: int) -> list[int]:
    """The set bits, counted from 1 at the highest."""
    return [place for place, bit in enumerate(f"{mask:0{width}b}", 1) if bit == "1"]


def _scaled(bits: BitReader, width: int, count: int, step: float) -> list[float]:
    """Signed fields, whose lowest value means absent."""
    sign = 1 << width - 1
    return [
        math.nan if raw == sign else ((raw ^ sign) - sign) * step for raw in bits.unsigned_list(width, count)
    ]


def _satellite_data(
    bits: BitReader,
    constellation: Constellation,
    satellites: list[str | None],
    has_rates: bool,
    stream: Stream,
) -> list[_Rough]:
    count = len(satellites)
    wholes_ms = bits.unsigned_list(8, count)
    extended = bits.unsigned_list(4, count) if has_rates else None
    fractions = bits.unsigned_list(10, count)
    rates_mps = _scaled(bits, 14, count, 1.0) if has_rates else [math.nan] * count
    rough = []
    for row, satellite in enumerate(satellites):
        channel: int | None = 0
        if satellite and constellation is GLONASS:
            if extended:
                stream.hear_channel(satellite, extended[row] - CHANNEL_OFFSET)
            channel = stream.channels.get(satellite)
        range_ms = math.nan if wholes_ms[row] == _NO_ROUGH_RANGE else wholes_ms[row] + fractions[row] / 1024
        rough.append(_Rough(satellite, _wavelengths_m(constellation, channel), range_ms, rates_mps[row]))
    return rough


def _cells(
    bits: BitReader,
    kind: int,
    rough: list[_Rough],
    signals: list[str | None],
    places: list[int],
) -> list[TrackedSignal]:
    resolution, has_rates, count = _RESOLUTIONS[kind], kind in _KINDS_WITH_RATES, len(places)
    columns = (
        _scaled(bits, resolution.range_bits, count, resolution.range_step_ms),
        _scaled(bits, resolution.phase_bits, count, resolution.phase_step_ms),
        bits.unsigned_list(resolution.lock_bits, count),
        bits.unsigned_list(1, count),
        bits.unsigned_list(resolution.cn0_bits, count),
        _scaled(bits, 15, count, _RATE_STEP_MPS) if has_rates else [math.nan] * count,
    )
    cells = []
    for place, range_ms, phase_ms, indicator, half_cycle, cn0, rate_mps in zip(places, *columns, strict=True):
        row, column = divmod(place - 1, len(signals))
        shared, signal = rough[row], signals[column]
        if shared.satellite is None or signal is None:
            continue
        cycle_m = shared.wavelengths_m[signal]
        cell = TrackedSignal(
            shared.satellite,
            signal,
            (shared.range_ms + range_ms) * LIGHT_MILLISECOND_M,
            (shared.range_ms + phase_ms) * LIGHT_MILLISECOND_M / cycle_m,
            -(shared.rate_mps + rate_mps) / cycle_m,
            cn0 * resolution.cn0_step_dbhz or math.nan,
            _lock(kind, indicator, half_cycle),
        )
        cells.append(cell)
    return cells


@functools.cache
def _wavelengths_m(constellation: Constellation, channel: int | None) -> dict[str, float]:
    """In MSM4 and 6, a GLONASS satellite's channel is unknown until message 1020 has come."""
    return {
        signal: math.nan if channel is None else constellation.wavelength_m(signal, channel)
        for signal in _SIGNALS[constellation].values()
    }


@functools.cache
def _lock(kind: int, indicator: int, half_cycle: int) -> Lock:
    times_s = _RESOLUTIONS[kind].lock_times_s
    if indicator + 1 >= len(times_s):  # a reserved value promises nothing
        return Lock(0.0, 0.0, bool(half_cycle))
    slack_s = LOCK_TIME_SLACK_S if indicator else 0.0
    return Lock(times_s[indicator], times_s[indicator + 1] + slack_s, bool(half_cycle))
