"""Draws protection-level.png beside this file: python docs/images/protection_level.py"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

ALERT_LIMIT_M = 40.0
GREEN, AMBER, RED, GREY = "#00803c", "#b87400", "#c62828", "#444444"
# The title, what it means, the protection level, where the true position lies, and the colour.
CASES = (
    ("Available", "error < protection level ≤ alert limit", 24.0, (11.0, -9.0), GREEN),
    ("Unavailable", "protection level > alert limit,\nhowever small the error is", 51.0, (11.0, -9.0), AMBER),
    (
        "Misleading",
        "error > protection level, with no alert:\nwhat rtraim is built to prevent",
        24.0,
        (27.0, -20.0),
        RED,
    ),
)


def draw(
    axes: Axes, title: str, meaning: str, level_m: float, truth_m: tuple[float, float], colour: str
) -> None:
    axes.set(xlim=(-58, 58), ylim=(-58, 62), aspect="equal")
    axes.set_axis_off()
    axes.set_title(title, color=colour, fontweight="bold")
    axes.text(0, -57, meaning, ha="center", va="top")
    axes.add_patch(Circle((0, 0), level_m, facecolor=(colour, 0.13), edgecolor=colour, linewidth=1.8))
    axes.add_patch(Circle((0, 0), ALERT_LIMIT_M, fill=False, edgecolor=GREY, linestyle="--"))
    axes.text(0, level_m + 1.5, "protection level", color=colour, ha="center", va="bottom")
    axes.text(0, ALERT_LIMIT_M + 1.5, "alert limit", color=GREY, ha="center", va="bottom")
    east_m, north_m = truth_m
    axes.plot((0, east_m), (0, north_m), color="black", linewidth=1)
    axes.plot(0, 0, "o", color="black", label="computed position")
    axes.plot(east_m, north_m, "*", color="black", markersize=12, label="true position, which nobody knows")
    axes.text(east_m / 2 - 2, north_m / 2 - 1, "error", ha="right", va="top")


if __name__ == "__main__":
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(CASES)), CASES, strict=True):
        draw(axes, *case)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(Path(__file__).with_name("protection-level.png"), dpi=100)
