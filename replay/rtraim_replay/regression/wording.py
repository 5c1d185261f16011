"""Counts, shares and names as the summary, the report and the logs write them."""

from rtraim.config.operations import LEVEL_NAMES


def counted(count: int, noun: str) -> str:
    """Such as `1 epoch` and `2,880 epochs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(count: int, total: int) -> str:
    """To one decimal, and never rounded to none or all."""
    share = 100 * count / max(total, 1)
    return f"{min(max(share, 0.1), 99.9) if 0 < count < total else share:.1f}%"


def level_name(operation: str) -> str:
    """What pilots call an operation, such as `LNAV` for `npa`."""
    return LEVEL_NAMES.get(operation, operation)
