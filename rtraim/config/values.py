"""The ranges that config values must lie in. The upper limits also keep `inf` and `nan` out."""

import json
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
