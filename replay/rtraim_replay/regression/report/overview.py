"""The report's headline figures, and its tables of interference and assumptions."""

from collections.abc import Mapping

from rtraim.messages import Assumptions
from rtraim_replay.regression.report.markup import Markup, folded, labelled_table, note, table, tag
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.summary.text import (
    MEASURED_MEANS,
    authentication_texts,
    in_turn,
    interference_texts,
    labelled_rows,
    summary_sections,
)
from rtraim_replay.regression.wording import counted, length, level_name, percent

_LIMITS_OF_THE_MODEL = (
    "The levels hold only as far as these assumptions do. The aircraft error models do not bound multipath "
    "in a street or a forest, and the period risk takes the geometry as fixed over the period."
)
_NOT_IN_A_LOG = (
    "A log does not hold the other settings, nor the warnings about the input. "
    "To see the settings here, give the run's config file with --config."
)


def tiles(summary: Summary) -> Markup:
    """The figures to read first. A level and the error beside it are both of the epochs in service."""
    available, alerts = summary.states["available"], summary.states["alert"]
    excluded = sorted(summary.exclusions)
    names = " ".join(excluded[:3]) + " …" * (len(excluded) > 3)
    chosen = level_name(*summary.operations) if len(summary.operations) == 1 else "Chosen operation"
    of_all = f"{available:,} of {counted(summary.epochs, 'epoch')}"
    figures = [
        (f"{chosen} available", percent(available, summary.epochs), of_all),
        ("In alert", f"{alerts:,}", "epoch" if alerts == 1 else "epochs"),
        ("Excluded", f"{len(excluded):,}", names or "satellites"),
    ]
    if summary.fallbacks:
        name, count = summary.fallbacks.most_common(1)[0]
        share = percent(summary.services.total(), summary.epochs)
        figures.insert(1, ("In service", share, f"{level_name(name)} in {percent(count, summary.epochs)}"))
    for name, levels, errors in (
        ("HPL", summary.served_hpl, summary.served_horizontal_error),
        ("VPL", summary.served_vpl, summary.served_vertical_error),
    ):
        if (level_m := levels.percentile_m(95)) is not None:
            error_m = errors.percentile_m(95)
            beside = "95%" if error_m is None else f"error {length(error_m)}; both 95%"
            figures.append((f"{name} in service", length(level_m), beside))
    if (mean := summary.authentication.mean_satellites) is not None:
        share = percent(summary.authentication.enough.epochs, summary.epochs)
        figures.append(("Authenticated", share, f"{mean:.1f} satellites on average"))
    boxes = (
        tag("div", tag("span", name), tag("b", value), tag("span", text)) for name, value, text in figures
    )
    return tag("div", *boxes, class_="tiles")


def summary_tables(summary: Summary) -> tuple[Markup, Markup]:
    """What the interference monitor found and OSNMA vouched for; and the rest of the summary."""
    sections = {
        "Interference": interference_texts(summary) or ["not monitored"],
        "Authentication": authentication_texts(summary) or ["off" if summary.config else "not in the log"],
    }
    rest = {label: texts for label, texts in summary_sections(summary).items() if label not in sections}
    return labelled_table(labelled_rows(sections)), labelled_table(labelled_rows(rest))


def assumptions_section(summary: Summary, assumptions: Assumptions | None) -> list[Markup]:
    """What the levels rest on, then every setting; or as much of that as the solutions say."""
    if assumptions is None:
        known = ("Method", in_turn(summary.methods)), ("Integrity support data", in_turn(summary.isms))
        return [labelled_table(known), note(_NOT_IN_A_LOG), note(_LIMITS_OF_THE_MODEL)]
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
        folded("Every setting", tag("div", *sections, class_="settings")),
    ]


def _setting(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
