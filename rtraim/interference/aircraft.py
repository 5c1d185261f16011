"""The most that an aircraft is taken to do. Anything that moves more gently is covered too."""

MOST_SPEED_MPS = 400.0  # Mach 0.9 with a jet stream behind it
MOST_ACCELERATION_MPS2 = 20.0  # a level turn at 60° of bank takes 17
MOST_JERK_MPS3 = 20.0


def strayed_m(seconds: float) -> float:
    """How far it can end from where the mean of its first and last velocity would take it."""
    return min(MOST_JERK_MPS3 * seconds**3 / 12, MOST_ACCELERATION_MPS2 * seconds**2 / 4)


def swerved_m(seconds: float, before_s: float) -> float:
    """How far it can end from where its mean velocity of the time before would take it."""
    return MOST_ACCELERATION_MPS2 * seconds * (seconds + before_s) / 2
