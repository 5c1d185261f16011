"""Lines for the user, on standard error."""

import contextlib
import sys


def printable(text: str) -> str:
    """With control characters made harmless."""
    return "".join(c if c.isprintable() else " " for c in text)


def say(text: str) -> None:
    """One line. A closed or full stderr stops nothing."""
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def warn(*warnings: str) -> None:
    """A line for each, marked as a warning."""
    for warning in warnings:
        say(f"rtraim: warning: {warning}")
