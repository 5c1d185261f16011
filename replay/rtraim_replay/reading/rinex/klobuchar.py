"""The GPS ionosphere terms of a navigation file."""

import re
from collections.abc import Sequence

from rtraim.gnss.fortran import NUMBER, read_number
from rtraim.gnss.navigation import Klobuchar
from rtraim_replay.reading.rinex.text import DamageError, labelled

# Eight signed bits each, with the scale factors of IS-GPS-200, table 20-X.
_LIMITS = tuple(129 * 2.0**power for power in (-30, -27, -24, -24, 11, 14, 16, 16))
_HEADER_LINES = (("GPSA", b"ION ALPHA"), ("GPSB", b"ION BETA"))  # as RINEX 3 and RINEX 2 name them
_TERM_WIDTH = 12
_TIME_MARK = re.compile(rb" [A-X] +\d+ *$")  # when they were heard, and from which satellite


def make_klobuchar(values: Sequence[float]) -> Klobuchar:
    """From four alphas and four betas. Raises `DamageError`."""
    if len(values) != 8 or not all(abs(v) <= limit for v, limit in zip(values, _LIMITS, strict=True)):
        raise DamageError("the GPS ionosphere terms are incomplete or impossible")
    a0, a1, a2, a3, b0, b1, b2, b3 = map(float, values)
    model = Klobuchar((a0, a1, a2, a3), (b0, b1, b2, b3))
    if not model.is_plausible:
        raise DamageError("the GPS ionosphere terms give an impossible delay")
    return model


def header_klobuchar(lines: list[bytes]) -> Klobuchar | None:
    """None if absent, or zeros from a receiver that had not heard them yet. Raises `DamageError`."""
    corrections = [row.lstrip() for row in labelled(lines, b"IONOSPHERIC CORR")]
    values: list[float] = []
    for name, label in _HEADER_LINES:
        rows = [row[5:] for row in corrections if row.startswith(name)] + [
            row[2:] if row.startswith("  ") else row for row in labelled(lines, label)
        ]
        values += _terms(rows[0].encode()) if rows else []
    return make_klobuchar(values) if any(values) else None


def _terms(row: bytes) -> list[float]:
    """Four numbers, by the blanks and signs between them or else by their columns."""
    tokens = NUMBER.findall(_TIME_MARK.sub(b"", row))
    if len(tokens) != 4:
        tokens = [row[at : at + _TERM_WIDTH] for at in range(0, 4 * _TERM_WIDTH, _TERM_WIDTH)]
    return list(map(read_number, tokens))
