"""Which operation is to be protected now, by the config and, under `auto`, by the phase of the flight."""

import warnings

from rtraim.config import Config
from rtraim.config.approach import Approach
from rtraim.errors import InputError, InputWarning
from rtraim.flight.path import FinalPath
from rtraim.flight.phase import next_phase
from rtraim.messages import Phase, Position, Velocity


class FlightPlan:
    """`phase` is None unless the operation is `auto`."""

    def __init__(self, config: Config) -> None:
        self.path = _path(config)
        self.phase: Phase | None = None
        self.by_phase: dict[Phase | None, Config] = {None: config.protecting(config.own_operation)}
        if config.operation == "auto":
            self.phase = "enroute"
            self.by_phase = {"enroute": config.protecting("enroute")}
            if self.path:
                self.by_phase["terminal"] = config.protecting("terminal")
                self.by_phase["approach"] = config.protecting(config.own_operation)

    @property
    def in_force(self) -> Config:
        """Its `operation` is never `auto` or `approach`."""
        return self.by_phase[self.phase]

    def continue_from(self, before: "FlightPlan") -> None:
        """A new plan to the same threshold keeps the phase, so that a change of settings ends no final."""
        if self.phase and before.phase and self.path and before.path:
            is_same = self.path.approach == before.path.approach
            self.phase = before.phase if is_same or before.phase == "enroute" else "terminal"

    def follow(self, position: Position, velocity: Velocity | None) -> None:
        """Take in a position that has passed its tests."""
        if self.phase and self.path:
            self.phase = next_phase(self.phase, self.path, position, velocity)


def placed_approach(config: Config) -> Approach | None:
    """As it is flown, with an ellipsoidal threshold. Raises `InputError` if that needs an absent geoid."""
    return config.approach and config.approach.on_ellipsoid(config.geoid)


def refuse_unplaced_approach(config: Config) -> None:
    """As a node does, where a Monitor only warns."""
    placed_approach(config)


def _path(config: Config) -> FinalPath | None:
    """A monitor that cannot place the threshold still protects the position."""
    try:
        approach = placed_approach(config)
        return FinalPath(approach) if approach else None
    except InputError as error:
        warnings.warn(f"there will be no guidance: {error}", InputWarning, stacklevel=2)
        return None
