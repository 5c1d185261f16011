"""What a recording must achieve, whatever its baseline says."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from rtraim_replay.regression.scores import SCORES, Scores
from rtraim_replay.simulation.specs import parse_targets

BOUND_KEYS = [f"{side}_{key}" for key in SCORES for side in ("min", "max")]
MISLEADING_BOUNDS = ("max_misleading_available", "max_misleading")  # 0, unless the suite gives another


class Requirements(NamedTuple):
    bounds: dict[str, float]  # by `BOUND_KEYS`
    excluded: tuple[str, ...]  # satellites, and letters for any satellite of a constellation

    def unmet(self, scores: Scores, excluded: Collection[str]) -> Iterator[tuple[str, str]]:
        """The key of each requirement that a run fails, and how. What was not measured meets no bound."""
        for key, bound in (dict.fromkeys(MISLEADING_BOUNDS, 0.0) | self.bounds).items():
            side, _, name = key.partition("_")
            score, value = SCORES[name], scores[name]
            if value is None:
                if key in self.bounds:
                    yield key, f"{score.label} could not be measured, and {key} is {bound:g}"
            elif value < bound if side == "min" else value > bound:
                exact = f" ({value:.6g})" if score.text(value) == score.text(bound) else ""
                allowed = f", and {key} is {bound:g}" if key in self.bounds else ""
                yield key, f"{score.label} {score.text(value)}{exact}{allowed}"
        if missed := [target for target in self.excluded if not any(s.startswith(target) for s in excluded)]:
            yield "expect_excluded", f"{' '.join(missed)} should be excluded, and never is"


def read_requirements(table: Mapping[str, object], expect_excluded: Sequence[str]) -> Requirements:
    """From a recording's keys. Raises `ValueError`."""
    bounds = {}
    for key in filter(table.__contains__, BOUND_KEYS):
        value, is_share = table[key], SCORES[key.partition("_")[2]].unit == "share"
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{key} must be a number, with no quotes and no unit")
        if is_share and not 0 <= value <= 1:
            raise ValueError(f"{key} is a share from 0 to 1, such as 0.99 for 99%")
        if not (0 <= value <= 1e15 or value == math.inf):
            raise ValueError(f"{key} must be from 0 to 1e15, or inf")
        bounds[key] = float(value)
    try:
        return Requirements(bounds, parse_targets(",".join(expect_excluded)) if expect_excluded else ())
    except ValueError as error:
        raise ValueError(f"expect_excluded: {error}") from None
