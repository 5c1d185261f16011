"""The needles on show. They never guide further than the service that the display itself has confirmed."""

from msgspec import structs

from rtraim.config.approach import Approach
from rtraim.display.service import Annunciation
from rtraim.flight.guidance import LATERAL_ONLY, InForce, guidance, without_integrity
from rtraim.flight.path import FinalPath
from rtraim.messages import Guidance, Needle, Solution


def needles(
    own: Approach | None, announced: Approach | None, solution: Solution | None, service: Annunciation
) -> Guidance | None:
    """For the display's own approach; else the node's own needles; else for the approach in its status."""
    if own is None and solution and solution.guidance:
        given = solution.guidance
        if not service.in_force:
            return without_integrity(given)
        may_descend = service.vertical_protected or given.vertical.flag
        return given if may_descend else structs.replace(given, vertical=Needle(LATERAL_ONLY))
    if (approach := own or announced) is None:
        return None
    position, velocity = (solution.position, solution.velocity) if solution else (None, None)
    return guidance(FinalPath(approach), position, velocity, _in_force(service))


def _in_force(service: Annunciation) -> InForce | None:
    if not (service.in_force and service.horizontal and service.horizontal.limit_m):
        return None
    vertical = service.vertical if service.vertical_protected else None
    return InForce(service.horizontal.limit_m, vertical.limit_m if vertical else None)
