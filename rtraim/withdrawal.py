"""Taking away a solution's service, fallback included, for a reason that the Monitor cannot know."""

from rtraim.flight.guidance import without_integrity
from rtraim.messages import Solution, best_service


def withdraw(solution: Solution, cause: str, reason: str) -> None:
    solution.state, solution.cause, solution.reason, solution.fallback = "unavailable", cause, reason, None
    solution.guidance = solution.guidance and without_integrity(solution.guidance)


def mark_late(solution: Solution, problem: str) -> None:
    """Its position is no longer where the antenna is."""
    solution.notes = (*solution.notes, problem)
    if best_service(solution):
        withdraw(solution, "late", problem)
