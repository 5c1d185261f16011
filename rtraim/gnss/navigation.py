"""Broadcast navigation data, in SI units and radians, with times in GPS seconds."""

from collections.abc import Collection
from functools import lru_cache
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

NavigationMessage = Literal[
    "LNAV", "CNAV",  # GPS; CNAV gives health and corrections only
    "INAV", "FNAV",  # Galileo
    "D1", "D2", "CNV1", "CNV2",  # BeiDou; D2 comes from the geostationary satellites, which are not used
    "FDMA", "ALMANAC",  # GLONASS; the almanac gives only the health, as other satellites tell it
]  # fmt: skip

# Upper end of each GPS URA index (IS-GPS-200, 20.3.3.3.1.3). Index 15 means no prediction.
URA_UPPER_M = (
    2.4,
    3.4,
    4.85,
    6.85,
    9.65,
    13.65,
    24.0,
    48.0,
    96.0,
    192.0,
    384.0,
    768.0,
    1536.0,
    3072.0,
    6144.0,
)
# First index, its value and the step of each SISA range (Galileo OS SIS ICD, 5.1.12).
_SISA_RANGES = ((100, 2.0, 0.16), (75, 1.0, 0.04), (50, 0.5, 0.02), (0, 0.0, 0.01))
_LAST_SISA_INDEX = 125

STANDARD_FIT_INTERVAL_S = 4 * 3600.0
GLONASS_REACH_S = 1800.0  # either side of the state vector's time
BEIDOU_REACH_S = (3600.0, 2 * 3600.0)  # before and after toe; each is sent for the hour that follows toe
MARGINAL_ACCURACY_M = URA_UPPER_M[7]  # a larger URA makes a signal marginal (IS-GPS-200, 6.4.6.3)

# The bit of CNAV's health word that marks each band (IS-GPS-200, 30.3.3.1.1.2), as RINEX 4 writes it.
CNAV_HEALTH_BITS = {"1": 0b100, "2": 0b010, "5": 0b001}
ALARM_HEALTH = 0b100000  # the health word for an alarm that has none; it is LNAV's bit for bad data

UNHEALTHY = "flagged unhealthy"
NO_ACCURACY = "no accuracy prediction"
MARGINAL = f"marginal: its broadcast accuracy is worse than {MARGINAL_ACCURACY_M:g} m"

# Of the broadcast model's vertical delay: 24 m, or over twice the largest in the recordings of 2003 to 2026.
MOST_IONOSPHERE_PEAK_S = 80e-9
_MAGNETIC_LATITUDES_SEMICIRCLES = np.linspace(-0.48, 0.48, 13)  # all that the model reaches
_NO_SISAI_PREDICTION = -16  # as 15 is

# Geosynchronous orbits have a √A of 6,493, and the inclined ones among them an inclination of 55°.
_GEOSYNCHRONOUS_SQRT_A = 6_000.0
_EQUATORIAL_RAD = 0.5


def ura_from_index_m(index: int) -> float | None:
    """The upper end of a GPS URA index; None for no prediction."""
    return URA_UPPER_M[index] if 0 <= index < len(URA_UPPER_M) else None


def b_cnav_accuracy_m(indices: Collection[int]) -> float | None:
    """B-CNAV's indices of orbit and clock have no published scale. The worse is read as a URA index."""
    return None if _NO_SISAI_PREDICTION in indices else ura_from_index_m(max(0, *indices))


def sisa_from_index_m(index: int) -> float | None:
    """Galileo's signal-in-space accuracy; None for no prediction, a spare index, or zero."""
    if not 0 < index <= _LAST_SISA_INDEX:
        return None
    first, start_m, step_m = next(span for span in _SISA_RANGES if index >= span[0])
    return round(start_m + (index - first) * step_m, 2)


class Ephemeris(Struct, frozen=True, kw_only=True, gc=False, cache_hash=True):
    """One satellite's orbit and clock, from one message with one issue of data."""

    satellite: str
    message: NavigationMessage
    issue: int  # IODE, IODnav or AODE
    transmit_s: float  # when it was sent or first received
    toe_s: float
    toc_s: float
    af0_s: float
    af1: float
    af2_per_s: float
    sqrt_a: float  # √m
    eccentricity: float
    m0_rad: float
    delta_n_radps: float
    omega_rad: float
    omega0_rad: float  # at the start of toe's week
    omega_dot_radps: float
    i0_rad: float
    idot_radps: float
    cuc_rad: float
    cus_rad: float
    crc_m: float
    crs_m: float
    cic_rad: float
    cis_rad: float
    accuracy_m: float | None  # upper end of the URA index, or SISA; None for no prediction
    health: int  # the RINEX health word; 0 is healthy
    tgd_s: float = 0.0  # GPS TGD, Galileo BGD(E1, E5a), or BeiDou TGD1
    bgd_e5b_s: float = 0.0  # Galileo BGD(E1, E5b), in I/NAV only
    fit_interval_s: float = STANDARD_FIT_INTERVAL_S
    # BeiDou's further delays; None where the message has none.
    tgd_b2i_s: float | None = None
    tgd_b1c_s: float | None = None  # of the pilot
    tgd_b2a_s: float | None = None
    isc_b1c_s: float | None = None  # of the data component, behind the pilot
    isc_b2a_s: float | None = None
    # B-CNAV's rates of the semi-major axis and of the mean motion.
    a_dot_mps: float = 0.0
    delta_n_dot_radps2: float = 0.0

    @property
    def validity_s(self) -> tuple[float, float]:
        """First and last time of use: Galileo's fits start at toe, and those of GPS are centred on it."""
        if self.message in ("D1", "D2", "CNV1", "CNV2"):
            return self.toe_s - BEIDOU_REACH_S[0], self.toe_s + BEIDOU_REACH_S[1]
        start_s = self.toe_s if self.message in ("INAV", "FNAV") else self.toe_s - self.fit_interval_s / 2
        return start_s, start_s + self.fit_interval_s

    @property
    def is_geostationary(self) -> bool:
        """Told by the orbit, since BeiDou gives its numbers to other satellites over the years."""
        return self.sqrt_a > _GEOSYNCHRONOUS_SQRT_A and abs(self.i0_rad) < _EQUATORIAL_RAD


class GlonassEphemeris(Struct, frozen=True, kw_only=True, gc=False, cache_hash=True):
    """One GLONASS satellite's Earth-fixed state and clock at `toe_s`."""

    satellite: str
    message: NavigationMessage = "FDMA"
    issue: int  # tb: the quarter of an hour in Moscow's day
    transmit_s: float
    toe_s: float
    channel: int  # k, from -7 to 6
    position_m: tuple[float, float, float]
    velocity_mps: tuple[float, float, float]
    acceleration_mps2: tuple[float, float, float]  # from the Sun and the Moon
    af0_s: float  # -τ
    af1: float  # γ
    accuracy_m: float | None  # from FT; 0 where the format has no such field, None for no prediction
    health: int  # 0 is healthy
    l2_delay_s: float | None = None  # Δτ: how much later L2 leaves than L1; None where the format lacks it

    @property
    def validity_s(self) -> tuple[float, float]:
        """First and last time of use."""
        return self.toe_s - GLONASS_REACH_S, self.toe_s + GLONASS_REACH_S


AnyEphemeris = Ephemeris | GlonassEphemeris


@lru_cache(256)
def undated(ephemeris: Ephemeris) -> Ephemeris:
    """Without its time of sending, so that every copy of it is equal."""
    return _interned(replace(ephemeris, transmit_s=0.0))


@lru_cache(256)
def _interned(ephemeris: Ephemeris) -> Ephemeris:
    """The first that was equal to it, so that dictionaries need not compare thirty fields."""
    return ephemeris


class Health(Struct, frozen=True):
    """A health word heard on its own, which counts at once, ahead of a whole ephemeris."""

    satellite: str
    message: NavigationMessage
    transmit_s: float
    health: int  # 0 is healthy; CNAV's has `CNAV_HEALTH_BITS`
    reason: str | None = None  # for the user, where it is an alarm and not the satellite's own health word


def why_unhealthy(record: AnyEphemeris | Health) -> str | None:
    """Why this record takes the whole satellite out, if it does. CNAV's marks on L2 and L5 do not."""
    spared = CNAV_HEALTH_BITS["2"] | CNAV_HEALTH_BITS["5"] if record.message == "CNAV" else 0
    if not record.health & ~spared:
        return None
    return (isinstance(record, Health) and record.reason) or UNHEALTHY


def accuracy_problem(accuracy_m: float | None) -> str | None:
    """Why a broadcast accuracy forbids the use of its ephemeris, if it does."""
    if accuracy_m is None:
        return NO_ACCURACY
    return MARGINAL if accuracy_m > MARGINAL_ACCURACY_M else None


class InterSignalCorrections(Struct, frozen=True):
    """GPS CNAV delays of the civil signals relative to L1 P(Y); None where not broadcast."""

    satellite: str
    l1ca_s: float | None
    l2c_s: float | None
    l5i_s: float | None
    l5q_s: float | None


class Klobuchar(Struct, frozen=True):
    """The GPS broadcast ionosphere, in the units of IS-GPS-200 (seconds and semicircles)."""

    alpha: tuple[float, float, float, float]
    beta: tuple[float, float, float, float]

    @property
    def is_plausible(self) -> bool:
        """Whether the day's peak is one that the ionosphere can have, at every latitude."""
        peaks_s = np.polynomial.polynomial.polyval(_MAGNETIC_LATITUDES_SEMICIRCLES, self.alpha)
        return bool(np.abs(peaks_s).max() <= MOST_IONOSPHERE_PEAK_S)


class LeapSeconds(Struct, frozen=True):
    """GPS minus UTC, as in force."""

    count: int
