"""The pieces of text that faults and attacks are both written with. They raise `ValueError`."""

import re
from collections.abc import Collection

from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES

MAX_VALUE = 1e9


def parse_targets(text: str) -> tuple[str, ...]:
    """Satellites and constellation letters, joined by `+` or commas."""
    return tuple(dict.fromkeys(map(_target, re.split("[+,]", text))))


def parse_settings(text: str, keys: Collection[str], flags: Collection[str] = ()) -> dict[str, str]:
    """The value of each `key=value` between the commas. A flag has none."""
    values: dict[str, str] = {}
    for setting in filter(None, map(str.strip, text.lower().split(","))):
        key, _, value = map(str.strip, setting.partition("="))
        if (flag := setting.replace("_", "-")) in flags:
            values[flag] = ""
        elif key not in keys:
            *choices, last = *(f"{name}=" for name in keys), *flags
            hint = "; the decimal mark is a point" if key.isdigit() else ""
            raise ValueError(f"{setting!r} is not one of {', '.join(choices)} or {last}{hint}")
        elif key in values:
            raise ValueError(f"{key} is given twice")
        else:
            values[key] = value
    return values


def parse_number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{key} needs a number with no unit, not {text!r}") from None
    if not abs(value) <= MAX_VALUE:
        raise ValueError(f"{key} must lie within ±{MAX_VALUE:g}")
    return value


def write_number(key: str, value: float) -> str:
    return f"{key}={value!r}".removesuffix(".0")


def check_timing(start_s: float, duration_s: float | None) -> None:
    if start_s < 0:
        raise ValueError("start counts seconds from the first epoch, so it cannot be negative")
    if duration_s is not None and duration_s <= 0:
        raise ValueError("duration must be more than 0; leave it out for a fault that stays")


def _target(text: str) -> str:
    name = text.strip().upper()
    for letter, constellation in CONSTELLATIONS.items():
        if name in (letter, constellation.name.upper()):
            return letter
    satellite = name[:1] + name[1:].strip().zfill(2)
    if satellite not in SATELLITES:
        spans = ", ".join(f"{c.satellites[0]} to {c.satellites[-1]}" for c in CONSTELLATIONS.values())
        raise ValueError(
            f"{text.strip()!r} is not a satellite ({spans}) or a constellation ({', '.join(CONSTELLATIONS)})"
        )
    return satellite
