"""The ranges that config values must lie in. The upper limits also keep `inf` and `nan` out."""

import json
import re
from typing import Annotated

from msgspec import Meta, Struct

Probability = Annotated[float, Meta(ge=0, lt=1)]
PositiveProbability = Annotated[float, Meta(gt=0, lt=1)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
NonNegative = Annotated[float, Meta(ge=0, le=1e9)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the config file."""


def spelt(value: object) -> str:
    """As in a config file."""
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def plain_name(text: str) -> str:
    """What two spellings of a name share: `LPV-200` and `lpv 200`, or `R33-Z` and `r33z`."""
    return re.sub(r"[\s._\-\u2010-\u2015]", "", text).casefold()
