"""The config section of the interference monitor."""

from msgspec import structs

from rtraim.config.values import Section


class InterferenceChecks(Section, frozen=True):
    """Each check can be turned off, for work with a signal simulator."""

    agreement: bool = True
    continuity: bool = True
    power: bool = True
    navigation: bool = True
    receiver: bool = True

    @property
    def any(self) -> bool:
        return any(structs.astuple(self))
