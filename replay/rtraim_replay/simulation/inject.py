"""Step and ramp faults, added to the measurements of any source."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
from msgspec import Struct

from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, Record
from rtraim.gnss.signals import CONSTELLATION_NAMES, SATELLITES, wavelength_m

INJECT_HELP = (
    "Add a fault, such as G05:step=100,start=600 or G05+G07:ramp=0.1,start=600,duration=900,code-only. "
    "step is in m, ramp in m/s, start in s from the first epoch, duration in s. "
    "G or E alone hits a whole constellation, each satellite by a different share. Repeatable."
)
MAX_SPEC_LENGTH = 1000
MAX_VALUE = 1e9
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_FIELDS = {"step": "step_m", "ramp": "ramp_mps", "start": "start_s", "duration": "duration_s"}
_CODE_ONLY = "code-only"


class Fault(Struct, frozen=True):
    """A range error of `step_m + ramp_mps × (time since the start)`, the same on every frequency.

    `targets` holds satellites (`G05`) or constellation letters (`E`). `start_s` counts from the first epoch.
    """

    targets: tuple[str, ...]
    step_m: float = 0.0
    ramp_mps: float = 0.0
    start_s: float = 0.0
    duration_s: float | None = None
    code_only: bool = False

    def __str__(self) -> str:
        """The fault as `parse_fault` reads it."""
        values = {key: getattr(self, field) for key, field in _FIELDS.items()}
        settings = [f"{key}={value!r}".removesuffix(".0") for key, value in values.items() if value]
        return f"{'+'.join(self.targets)}:{','.join(settings + [_CODE_ONLY] * self.code_only)}"

    def is_active(self, elapsed_s: float) -> bool:
        """From the start, up to but not including the end."""
        return 0 <= elapsed_s - self.start_s < (self.duration_s or math.inf)

    def share(self, satellite: str) -> float:
        """How much of the fault a satellite gets: all of it when named, -1 to 1 through its constellation.

        A clock state would absorb an error common to a constellation. Multiples of the golden ratio
        spread the shares evenly over the satellite numbers, with no two alike.
        """
        if satellite in self.targets:
            return 1.0
        return 2 * (int(satellite[1:]) * _GOLDEN_RATIO % 1) - 1 if satellite[0] in self.targets else 0.0


def parse_fault(spec: str) -> Fault:
    """Read `TARGETS:SETTINGS`, as `INJECT_HELP` describes. Raises `InputError` for anything else."""
    if len(spec) > MAX_SPEC_LENGTH:
        raise InputError(f"fault {spec[:40]!r}...: longer than the limit of {MAX_SPEC_LENGTH} characters")
    targets, colon, settings = spec.partition(":")
    try:
        if not colon:
            raise ValueError("write the satellites, a colon and the settings, as in G05:step=100,start=600")
        return _fault(tuple(dict.fromkeys(map(_target, re.split("[+,]", targets)))), settings)
    except ValueError as error:
        raise InputError(f"fault {spec!r}: {error}") from None


def _target(text: str) -> str:
    name = text.strip().upper()
    for letter, constellation in CONSTELLATION_NAMES.items():
        if name in (letter, constellation.upper()):
            return letter
    satellite = name[:1] + name[1:].strip().zfill(2)
    if satellite not in SATELLITES:
        raise ValueError(f"{text.strip()!r} is not a satellite (G01 to G32, E01 to E36) or G or E")
    return satellite


def _fault(targets: tuple[str, ...], settings: str) -> Fault:
    values: dict[str, float] = {}
    code_only = False
    for setting in filter(None, map(str.strip, settings.lower().split(","))):
        key, _, value = map(str.strip, setting.partition("="))
        if setting.replace("_", "-") == _CODE_ONLY:
            code_only = True
        elif key not in _FIELDS:
            hint = "; the decimal mark is a point" if key.isdigit() else ""
            raise ValueError(f"{setting!r} is not one of {'=, '.join(_FIELDS)}= or {_CODE_ONLY}{hint}")
        elif _FIELDS[key] in values:
            raise ValueError(f"{key} is given twice")
        else:
            values[_FIELDS[key]] = _number(key, value)
    fault = Fault(targets, code_only=code_only, **values)
    if not (fault.step_m or fault.ramp_mps):
        raise ValueError("give a step= in metres or a ramp= in metres a second, other than 0")
    if fault.start_s < 0:
        raise ValueError("start counts seconds from the first epoch, so it cannot be negative")
    if fault.duration_s is not None and fault.duration_s <= 0:
        raise ValueError("duration must be more than 0; leave it out for a fault that stays")
    return fault


def _number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{key} needs a number with no unit, not {text!r}") from None
    if not abs(value) <= MAX_VALUE:
        raise ValueError(f"{key} must lie within ±{MAX_VALUE:g}")
    return value


def inject(records: Iterable[Record], faults: Iterable[Fault | str]) -> Iterator[Record]:
    """The records with the faults added; the originals are left as they are.

    At the end comes a warning for each target whose measurements were never touched.
    """
    return _injected(records, [parse_fault(f) if isinstance(f, str) else f for f in faults])


def _injected(records: Iterable[Record], faults: list[Fault]) -> Iterator[Record]:
    touched: dict[Fault, set[str]] = {fault: set() for fault in faults}
    first_s, longest_s = None, 0.0
    for record in records:
        if faults and isinstance(record, Epoch):
            first_s = record.time_s if first_s is None else first_s
            elapsed_s = round(record.time_s - first_s, 3)
            longest_s = max(longest_s, elapsed_s)
            for fault in faults:
                if fault.is_active(elapsed_s):
                    record = _apply(fault, record, elapsed_s, touched[fault])
        yield record
    for fault, satellites in touched.items():
        missed = [target for target in fault.targets if not any(s.startswith(target) for s in satellites)]
        if missed:
            why = "not tracked while it lasted"
            if fault.start_s > longest_s:
                why = f"the data ends after {longest_s:g} s"
            yield Notice("warning", f"fault {fault} touched no measurement of {', '.join(missed)}: {why}")


def _apply(fault: Fault, epoch: Epoch, elapsed_s: float, touched: set[str]) -> Epoch:
    shares = np.array([fault.share(satellite) for satellite in epoch.satellites]).reshape(-1, 1)
    hit = np.flatnonzero(((shares != 0) & np.isfinite(epoch.pseudorange_m)).any(axis=1))
    touched.update(epoch.satellites[row] for row in hit)
    error_m = shares * (fault.step_m + fault.ramp_mps * (elapsed_s - fault.start_s))
    epoch = dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + error_m)
    if fault.code_only:
        return epoch
    wavelengths_m = np.array([wavelength_m(signal) for signal in epoch.signals])
    return dataclasses.replace(
        epoch,
        carrier_cycles=epoch.carrier_cycles + error_m / wavelengths_m,
        doppler_hz=epoch.doppler_hz - shares * fault.ramp_mps / wavelengths_m,
    )
