"""Making and saving figures in one style."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtraim.drafts import replacing
from rtraim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MISSING_EXTRA = "figures need the plot extra: pip install 'rtraim[plot]'"
FORMATS = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "savefig.dpi": 130,
}


def check_drawable(path: Path) -> None:
    """Refuse before a long computation what would fail after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}")
    if find_spec("matplotlib") is None:
        raise InputError(MISSING_EXTRA)


@contextmanager
def figure(path: Path, title: str, width_in: float, height_in: float) -> Iterator["Figure"]:
    """A figure to draw on, saved at the end. It needs no screen."""
    check_drawable(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        drawing = Figure((width_in, height_in), layout="constrained")
        drawing.suptitle(title, x=0.01, horizontalalignment="left", fontsize=11, wrap=True)
        yield drawing
        with replacing(path) as draft:
            drawing.savefig(draft)
