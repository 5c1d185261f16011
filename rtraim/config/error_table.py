"""The rows of `[errors] model = "table"`."""

import zlib
from collections.abc import Collection, Sequence
from typing import Annotated

from msgspec import Meta, json, structs

from rtraim.config.values import Section, plain_name
from rtraim.errors import InputError
from rtraim.gnss.constellations import CHOICES, Choice

MAX_ROWS = 500  # every range is held against each
ALL_ELEVATIONS_DEG, ALL_CN0_DBHZ = (0.0, 90.0), (0.0, 100.0)

_Degrees = Annotated[float, Meta(ge=ALL_ELEVATIONS_DEG[0], le=ALL_ELEVATIONS_DEG[1])]
_Sigma = Annotated[float, Meta(ge=0.001, le=1e6)]
_DbHz = Annotated[float, Meta(ge=ALL_CN0_DBHZ[0], le=ALL_CN0_DBHZ[1])]


class ErrorRow(Section, frozen=True, kw_only=True, omit_defaults=True):
    """The receiver's error after the standard smoothing, in the ranges that the first four fields pick.

    A span holds its lower end. It holds its upper end only if that is the end of the scale.
    """

    constellation: str | None = None
    signals: str | None = None
    elevation_deg: tuple[_Degrees, _Degrees] = ALL_ELEVATIONS_DEG
    cn0_dbhz: tuple[_DbHz, _DbHz] = ALL_CN0_DBHZ
    sigma_m: _Sigma
    bias_m: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    accuracy_sigma_m: _Sigma | None = None  # for the thresholds and the accuracy
    correlation_time_s: Annotated[float, Meta(ge=0.01, le=86_400)] | None = None

    def __post_init__(self) -> None:
        for key, name in (("constellation", self.constellation), ("signals", self.signals)):
            structs.force_setattr(self, key, name and plain_name(name))
        for key, (low, high) in (("elevation_deg", self.elevation_deg), ("cn0_dbhz", self.cn0_dbhz)):
            if low >= high:
                raise InputError(f"{key} must go from low to high, not from {low:g} to {high:g}")
        own = [one for one in CHOICES if self.constellation in (None, one.constellation.key)]
        if not own:
            keys = ", ".join(dict.fromkeys(one.constellation.key for one in CHOICES))
            raise InputError(f"constellation must be one of {keys}, not {self.constellation!r:.40}")
        if not any(map(self.covers, own)):
            names = ", ".join(dict.fromkeys(one.combination.name for one in own))
            raise InputError(f"signals must be one of {names}, not {self.signals!r:.40}")

    def covers(self, choice: Choice) -> bool:
        is_its_constellation = self.constellation in (None, choice.constellation.key)
        return is_its_constellation and self.signals in (None, choice.combination.name)

    def covers_any(self, letters: Collection[str]) -> bool:
        return any(self.covers(one) for one in CHOICES if one.constellation.letter in letters)


def table_label(rows: Sequence[ErrorRow]) -> str | None:
    """Enough to tell one table from another."""
    return f"{len(rows)} rows, crc {zlib.crc32(json.encode(rows)):08x}" if rows else None
