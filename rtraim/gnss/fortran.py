"""Numbers in any spelling that a Fortran format reads, or with a decimal comma."""

import math
import re

UNREADABLE = math.inf  # a field that is not blank, and is no number; a blank one is NaN

_MANTISSA = rb"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"  # it matches in one way only, so junk costs no search
# An exponent may have a blank for its plus sign, and drops its letter to make room for a third digit.
_FIELD = re.compile(rb" *(%b)(?:[DdEe]([-+ ]?\d{1,3})|([-+]\d{1,3}))? *" % _MANTISSA)
# One number among others, which may follow it with no blank between them.
NUMBER = re.compile(rb"%b(?:[DdEe][-+]?\d{1,3}?(?=\d\.|\D|$)|[-+]\d{2,3}(?![\d.,]))?" % _MANTISSA)


def read_number(field: bytes) -> float:
    """The value of one whole field: NaN if it is blank, or `UNREADABLE`."""
    if match := _FIELD.fullmatch(field):
        exponent = (match[2] or match[3] or b"0").strip()
        return float(b"%be%b" % (match[1].replace(b",", b"."), exponent))
    return UNREADABLE if field.strip(b" ") else math.nan
