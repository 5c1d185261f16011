"""What the time and accuracy fields of GLONASS's navigation message mean."""

from rtraim.gnss.time import DAY_S

MOSCOW_AHEAD_S = 3 * 3600  # of UTC
TB_STEP_S = 900
# By the index FT.
ACCURACIES_M = (1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 10.0, 12.0, 14.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0)


def tb_at(utc_s: float) -> int:
    """The quarter of an hour in Moscow's day."""
    return int((utc_s + MOSCOW_AHEAD_S) % DAY_S // TB_STEP_S)
