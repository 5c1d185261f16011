"""Whether the receiver is parked. If so, it can be held to far less motion than an aircraft's."""

import math

import numpy as np

from rtraim.interference.ordered import in_order, spread
from rtraim.interference.witnesses import Witnesses

PARKED_WITHIN_M, PARKED_AFTER_S = 10.0, 120.0  # longer than a wait at traffic lights
AT_REST_MPS = 0.3  # the spread of the range rates, once the satellites' own motion is removed


class Parking:
    """A receiver that has never been seen to move counts as parked from the start."""

    def __init__(self) -> None:
        self.is_parked = True
        self._place_m: list[float] | None = None
        self._since_s = -math.inf

    def follow(self, now: Witnesses, *, jumped: bool) -> None:
        """A jump is no motion: the receiver is as parked as it was, wherever it now seems to be."""
        if jumped:
            self._place_m = None
        if now.passed:
            here_m = now.position_m.tolist()
            self._place_m = self._place_m or here_m
            if math.dist(here_m, self._place_m) > PARKED_WITHIN_M:
                self._place_m, self._since_s = here_m, now.time_s
            self.is_parked = now.time_s - self._since_s >= PARKED_AFTER_S


def is_at_rest(now: Witnesses) -> bool:
    """By the Doppler. Without any, it cannot be known."""
    ranges, sight = now.ranges, now.view.line_of_sight @ now.view.rotation
    own_mps = (
        ranges.range_rate_mps + ranges.states.clock_rate_mps - np.vecdot(ranges.states.velocity_mps, sight)
    )
    return spread(in_order(own_mps + now.blank)) < AT_REST_MPS
