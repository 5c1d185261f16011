"""`rtraim report`."""

import datetime
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from rtraim.cli.console import PROGRESS_EVERY_S, Console
from rtraim.cli.node_options import FILE, truth_option
from rtraim.cli.options import refuse_overwrite
from rtraim.cli.stderr import say, warn
from rtraim.cli.wiring import require_writable
from rtraim.config import Config, load_config
from rtraim.config.operations import FOLLOWING_SETTINGS
from rtraim.errors import InputError
from rtraim.gnss.records import Notice
from rtraim.gnss.time import LAST_TIME_S, format_utc
from rtraim.messages import Solution, solution_time_s
from rtraim.monitor import Monitor
from rtraim.node.files import PARTIAL_LABEL
from rtraim_replay.regression.log_reader import SolutionLog
from rtraim_replay.regression.report import Report
from rtraim_replay.regression.summary import LABEL_WIDTH, Summary
from rtraim_replay.regression.truth import file_of, parse_truth

_UTC_FORMATS = [f"%Y-%m-%d{t}%H:%M{rest}" for t in "T " for rest in (":%S", ":%SZ", ":%S.%fZ", "")]


@click.command()
@click.argument("log", type=FILE)
@click.option(
    "--out",
    "--report",
    "page",
    type=FILE,
    metavar="FILE.html",
    help="The page to write.  [default: the log's name with .html, in this folder]",
)
@truth_option
@click.option(
    "--config",
    "config_file",
    type=FILE,
    metavar="FILE.toml",
    help="The run's settings, for the page to list: a log does not hold them.",
)
@click.option(
    "--around",
    multiple=True,
    type=click.DateTime(_UTC_FORMATS),
    metavar="YYYY-MM-DDTHH:MM:SS",
    help="Draw the residuals around this UTC time too. Repeatable.",
)
@click.option("--node", metavar="NAME", help="The node to report on, if the log holds several.")
def command(
    log: Path,
    page: Path | None,
    truth: str | None,
    config_file: Path | None,
    around: tuple[datetime.datetime, ...],
    node: str | None,
) -> None:
    """Make the page of `replay --report` from a JSON Lines log, as --out wrote it, and print its summary.

    The log may be compressed, live or replayed, and from any release. Nothing is solved again.
    """
    page = page or Path(f"{Path(log.name.removesuffix('.gz')).stem}.html")
    config = load_config(config_file) if config_file else None
    true_place = parse_truth(truth) if truth is not None else None
    refuse_overwrite([log, file_of(true_place), config_file], [page])
    require_writable({"--out": page})
    summary = Summary(config, true_place)
    report = Report(None, true_place, [f"{time.isoformat(timespec='milliseconds')}Z" for time in around])
    with Console(summary, every_s=PROGRESS_EVERY_S, quiet=True) as console:
        solutions = SolutionLog(log)
        for solution in _of_one_node(solutions, node, log):
            _settle_time(solution, log)
            console.solution(solution)
            report.add(solution)
        if config and (difference := _contradiction(config, summary)):
            raise InputError(f"{config_file} is not the config of {log}: {difference}")
        for fault in solutions.faults:
            console.notice(Notice("warning", fault))
        if partial := _why_partial(log, solutions):
            say(f"{'PARTIAL':<{LABEL_WIDTH}}{partial}; what follows says nothing of the rest of the data")
    warn(*(f"--around {utc} is outside the log's data" for utc in report.times_not_reached))
    inputs = [log.name, *([f"settings from {config_file.name}"] if config_file else [])]
    report.write(
        page, summary, Monitor(config).assumptions() if config else None, inputs, complete=not partial
    )
    say(f"Wrote {page}")


def _of_one_node(solutions: Iterable[Solution], wanted: str | None, log: Path) -> Iterator[Solution]:
    """A node may come back under a new name, but nodes that take turns are no one run."""
    names: list[str] = []
    for solution in solutions:
        if solution.node not in names:
            names.append(solution.node)
        elif wanted is None and solution.node != names[-1]:
            raise InputError(
                f"{log} mixes the nodes {solution.node!r} and {names[-1]!r}; choose one with --node"
            )
        if wanted in (None, solution.node):
            yield solution
    if wanted is not None and wanted not in names:
        raise InputError(f"{log} has no node {wanted!r}, but it has {names[0]!r}")


def _settle_time(solution: Solution, log: Path) -> None:
    """Refuse a time that no calendar holds. A program that saved the log again may have changed its zone."""
    time_s = solution_time_s(solution) or 0.0
    if not 0 <= time_s <= time_s + (solution.interval_s or 0.0) < LAST_TIME_S:
        raise InputError(f"{log}: the solution with seq {solution.seq} has an impossible time or interval")
    if time_s and not (solution.time_utc or "").endswith("Z"):
        solution.time_utc = format_utc(time_s)


def _why_partial(log: Path, solutions: SolutionLog) -> str | None:
    if f".{PARTIAL_LABEL}" in log.suffixes:
        return "by its name, this is the log of a replay that was stopped"
    return "the log has been cut" if solutions.is_cut else None


def _contradiction(config: Config, summary: Summary) -> str | None:
    """A setting that no solution bears out, of those that a log holds."""
    settings = [("method", config.integrity.method, summary.methods), ("ism", config.ism_label, summary.isms)]
    if config.operation not in FOLLOWING_SETTINGS:
        settings.append(("operation", config.operation, summary.operations))
    for name, value, logged in settings:
        if value not in logged:
            return f"its {name} is {value}, and the log's is {' or '.join(logged)}"
    limits = config.operations()[0].limits
    if config.own_operation in summary.operations and (limits.hal_m, limits.val_m) not in summary.limits_m:
        return "the alert limits differ"
    return None
