"""The report's words: the verdict, the headline figures and the assumptions."""

from collections.abc import Mapping

from rtraim.messages import Assumptions
from rtraim_replay.regression.report.markup import Markup, labelled_table, note, table, tag
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.summary.text import (
    MEASURED_MEANS,
    authentication_texts,
    interference_texts,
    labelled_rows,
)
from rtraim_replay.regression.wording import counted, level_name, percent

_LIMITS_OF_THE_MODEL = (
    "The levels hold only as far as these assumptions do. The aircraft error models do not bound multipath "
    "in a street or a forest, and the period risk takes the geometry as fixed over the period."
)


def partial(summary: Summary) -> Markup:
    """That the page does not cover all the data."""
    text = f"The run stopped after {counted(summary.epochs, 'epoch')}, before the end of its data. "
    text += "This page says nothing of the rest."
    return tag("p", tag("strong", "Partial"), text, class_="verdict caution")


def verdict(summary: Summary, *, complete: bool = True) -> Markup:
    """Whether the levels held, in a word and a sentence. Part of a run can fail, but cannot pass."""
    checked = counted(summary.checked, "epoch")
    if summary.misleading_available:
        style, word = "bad", "Misleading"
        text = f"{counted(summary.misleading_available, 'epoch')} marked available had an error above the "
        text += f"protection level ({summary.misleading:,} in all, of {checked} checked)."
    elif summary.misleading:
        style, word = "caution", "Level exceeded"
        text = f"The error was above its level in {summary.misleading:,} of {checked}; none was available."
    elif summary.checked:
        style, word = ("good", "Levels held") if complete else ("unknown", "Checked in part")
        text = f"The error stayed within its protection level in all {checked} checked."
    else:
        style, word = "unknown", "Not checked"
        text = "No epoch has both a protection level and a true position (--truth) to check it against."
    if 0 < summary.checked < summary.epochs:
        text += f" Another {summary.epochs - summary.checked:,} had no level or no true position."
    return tag("p", tag("strong", word), text, class_=f"verdict {style}")


def custom_support(assumptions: Assumptions) -> list[Markup]:
    """A caution if the levels rest on support data that no named set gives; else nothing."""
    if not assumptions.hopeful:
        return []
    text = f"The levels rest on values more hopeful than the named set's: {', '.join(assumptions.hopeful)}."
    return [tag("p", tag("strong", "Custom support data"), text, class_="verdict caution")]


def tiles(summary: Summary) -> Markup:
    """The figures to read first."""
    available, alerts = summary.states["available"], summary.states["alert"]
    excluded = sorted(summary.exclusions)
    names = " ".join(excluded[:3]) + " …" * (len(excluded) > 3)
    figures = [
        (
            "Available",
            percent(available, summary.epochs),
            f"{available:,} of {counted(summary.epochs, 'epoch')}",
        ),
        ("In alert", f"{alerts:,}", "epoch" if alerts == 1 else "epochs"),
        ("Excluded", f"{len(excluded):,}", names or "satellites"),
        ("HPL / VPL", _pair(summary.hpl.percentile_m(95), summary.vpl.percentile_m(95)), "metres, 95%"),
    ]
    if summary.fallbacks:
        name, count = summary.fallbacks.most_common(1)[0]
        share = percent(summary.services.total(), summary.epochs)
        figures.insert(1, ("Some service", share, f"{level_name(name)} in {percent(count, summary.epochs)}"))
    for state, finding in summary.interference.states.items():
        figures.append(
            (state.capitalize(), f"{finding.epochs:,}", "epoch" if finding.epochs == 1 else "epochs")
        )
    if (mean := summary.authentication.mean_satellites) is not None:
        share = percent(summary.authentication.enough.epochs, summary.epochs)
        figures.append(("Authenticated", share, f"{mean:.1f} satellites on average"))
    if summary.h95_m is not None:
        figures.append(("Error H / V", _pair(summary.h95_m, summary.v95_m), "metres, 95%"))
    boxes = (
        tag("div", tag("span", name), tag("b", value), tag("span", text)) for name, value, text in figures
    )
    return tag("div", *boxes, class_="tiles")


def interference(summary: Summary) -> Markup:
    """What the interference monitor found, and what OSNMA vouched for."""
    sections = {
        "Interference": interference_texts(summary) or ["not monitored"],
        "Authentication": authentication_texts(summary) or ["off"],
    }
    return labelled_table(labelled_rows(sections))


def assumptions_section(assumptions: Assumptions) -> list[Markup]:
    """What the levels rest on, then every setting."""
    rows = [
        ("Method", assumptions.method),
        ("Threat model", assumptions.threat_model),
        ("Integrity support data", assumptions.ism),
        *[("", MEASURED_MEANS)] * (assumptions.ism == "measured"),
        ("Error model", assumptions.error_model),
        ("Errors in time", f"{assumptions.temporal}, correlation time {assumptions.correlation_time_s:g} s"),
        ("Fallback", ", ".join(map(level_name, assumptions.fallback)) or "none"),
    ]
    sections = [
        tag("div", tag("h3", f"[{name}]"), table((), [(key, _setting(v)) for key, v in values.items()]))
        for name, values in assumptions.settings.items()
        if isinstance(values, Mapping)
    ]
    return [
        labelled_table(rows),
        note(_LIMITS_OF_THE_MODEL),
        tag("div", *sections, class_="settings"),
    ]


def _pair(*values_m: float | None) -> str:
    return " / ".join("–" if v is None else f"{v:,.{1 if v < 100 else 0}f}" for v in values_m)


def _setting(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
