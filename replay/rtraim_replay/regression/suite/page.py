"""A suite's results as one web page, in the style of a run's report."""

from collections.abc import Sequence
from pathlib import Path

from rtraim_replay.regression.compare import printable
from rtraim_replay.regression.report.markup import Markup, labelled_table, note, section, table, tag
from rtraim_replay.regression.report.page import write_page
from rtraim_replay.regression.suite.outputs import COLUMNS, DETAILS_HEADING
from rtraim_replay.regression.suite.result import Result, count_in_words, outcomes, totals

_STYLES = {"passed": "good", "failed": "bad", "unusable": "caution"}
_ACCURACY = {
    "h95_m": "H95",
    "v95_m": "V95",
    "median_hpl_m": "Median HPL",
    "median_vpl_m": "Median VPL",
    "error_over_level": "Worst error / level",
    "misleading_available": "Misleading in service",
}


def write_report(path: Path, suite: str, results: Sequence[Result]) -> None:
    """The verdict, then what needs attention, then every recording's figures."""
    title, total = f"Regression suite: {printable(suite)}", totals(results)
    noted = sorted((r for r in results if r.findings), key=lambda result: result.outcome == "passed")
    write_page(
        path,
        title,
        tag("h1", title, style="overflow-wrap: anywhere"),
        _banner(total.verdict, total.verdict, f"{count_in_words(results)}."),
        _tiles(results, total),
        *([section("What needs attention", *map(_findings, noted))] if noted else []),
        section("Service", _figures([*results, total], COLUMNS)),
        section(
            "Errors and levels",
            _figures(results, _ACCURACY),
            note(
                "A dash was not measured: errors need a truth. The worst error is of the epochs in service."
            ),
        ),
    )


def _banner(outcome: str, word: str, text: str) -> Markup:
    return tag(
        "p", tag("strong", word), text, class_=f"verdict {_STYLES[outcome]}", style="overflow-wrap: anywhere"
    )


def _tiles(results: Sequence[Result], total: Result) -> Markup:
    checked = (
        f"of {total.text('checked')} epochs checked" if total.scores["checked"] else "no epoch was checked"
    )
    figures = [
        ("Passed", f"{outcomes(results)['passed']:,} of {len(results):,}", "recordings"),
        ("Available", total.text("availability"), f"of {total.text('epochs')} epochs"),
        ("Any service", total.text("service_availability"), "with the fallbacks"),
        ("Misleading", total.text("misleading"), checked),
    ]
    boxes = (
        tag("div", tag("span", name), tag("b", value), tag("span", text)) for name, value, text in figures
    )
    return tag("div", *boxes, class_="tiles")


def _findings(result: Result) -> Markup:
    rows, last = [], None
    for kind, text in result.findings:
        rows.append(("" if kind == last else kind.capitalize(), printable(text).replace(" -> ", " → ")))
        last = kind
    parts = [_banner(result.outcome, result.verdict, result.name), labelled_table(rows)]
    if result.details:
        epochs = tag("div", tag("pre", "\n".join(result.details)), class_="wide")
        parts.append(tag("details", tag("summary", f"{DETAILS_HEADING}, epoch by epoch"), epochs))
    return tag("div", *parts)


def _figures(results: Sequence[Result], columns: dict[str, str]) -> Markup:
    def verdict(result: Result) -> Markup:
        style = _STYLES[result.verdict if result.verdict in _STYLES else result.outcome]
        return tag("b", result.verdict, class_=style, style="color: var(--c)")

    rows = ([result.name, verdict(result), *map(result.text, columns)] for result in results)
    return tag("div", table(["Recording", "Verdict", *columns.values()], rows), class_="wide")
