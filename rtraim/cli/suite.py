"""`rtraim suite`."""

import contextlib
import fnmatch
import functools
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import click

from rtraim.cli import SIGNAL_STATUS_BASE, suit_small_arrays
from rtraim.cli.node_options import FILE
from rtraim.cli.options import refuse_overwrite
from rtraim.cli.stderr import say, warn
from rtraim.cli.study_options import open_workers, progress_bar, worker_options
from rtraim.cli.wiring import require_writable
from rtraim.drafts import replacing
from rtraim.errors import InputError
from rtraim.studies.workers import Workers, local_workers
from rtraim_replay.regression.suite import outputs
from rtraim_replay.regression.suite.baseline import store
from rtraim_replay.regression.suite.file import BASELINE_SUFFIX, Case, baseline_folder, read_suite
from rtraim_replay.regression.suite.page import write_report
from rtraim_replay.regression.suite.result import Result, exit_status
from rtraim_replay.regression.suite.trial import judge

_Judged = tuple[Result, bytes | None]  # with the new baseline, for an update


@click.command()
@click.argument("suite", type=FILE, metavar="FILE.toml")
@click.option("--update", is_flag=True, help="Write the baselines, beside the file.")
@click.option(
    "--only", multiple=True, metavar="NAME", help="Only these recordings; wildcards work. Repeatable."
)
@worker_options
@click.option("--junit", type=FILE, metavar="FILE.xml", help="Write the verdicts for a CI server.")
@click.option("--report", type=FILE, metavar="FILE.html", help="Write the results as one web page.")
@click.option("--summary", type=FILE, metavar="FILE.json", help="Write the verdicts and every figure.")
def command(
    suite: Path,
    update: bool,
    only: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    junit: Path | None,
    report: Path | None,
    summary: Path | None,
) -> None:
    """Replay each [[recording]] of a suite, and hold it to its baseline and its requirements.

    A recording needs a name and files, and may have truth, config, settings, inject, date, tolerances, and
    requirements such as min_availability and expect_excluded. [defaults] applies to all.

    The exit status is 1 for a difference, a missing or stale baseline, a misleading epoch or a failed
    requirement, and 2 if any input is unusable.
    """
    every = read_suite(suite)
    cases = _chosen(every, only)
    inputs = {suite, *(path for case in every for path in (*case.inputs, case.baseline))}
    refuse_overwrite([*inputs], [junit, report, summary])
    require_writable({"--junit": junit, "--report": report, "--summary": summary})
    for path in sorted(set(baseline_folder(suite).glob(f"*{BASELINE_SUFFIX}")) - inputs):
        warn(f"{path} is the baseline of no recording, and can be deleted")

    with _ending_on_sigterm(), open_workers(jobs, scheduler) as workers:
        results = _run(cases, workers, update)
    click.echo("\n".join(outputs.table_lines(results)))
    if junit:
        _write(junit, outputs.junit_xml(suite.stem, results))
    if summary:
        _write(summary, outputs.summary_json(results))
    if report:
        write_report(report, suite.name, results)
    sys.exit(exit_status(results))


def _chosen(cases: list[Case], patterns: Sequence[str]) -> list[Case]:
    def matches(case: Case, pattern: str) -> bool:
        return case.name == pattern or fnmatch.fnmatchcase(case.name, pattern)

    for pattern in patterns:
        if not any(matches(case, pattern) for case in cases):
            raise InputError(f"--only {pattern}: no recording has such a name")
    return [case for case in cases if not patterns or any(matches(case, pattern) for pattern in patterns)]


@contextlib.contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """As on Ctrl-C, so that no worker is left behind."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(SIGNAL_STATUS_BASE + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(cases: list[Case], workers: Workers, update: bool) -> list[Result]:
    """The results in the file's order. The largest recordings go first, so that the cores end together."""
    results: dict[str, Result] = {}
    largest_first = sorted(cases, key=lambda case: -case.size_bytes)
    with progress_bar() as begin:
        advance = begin("Replaying", len(cases))
        for case, (result, baseline) in _judged(largest_first, workers, update):
            results[case.name] = result = _stored(case, result, baseline) if baseline else result
            warn(*(f"{case.name}: {warning}" for warning in result.warnings))
            say(f"[{len(results)}/{len(cases)}] {case.name}: {result.verdict}")
            advance(1)
    return [results[case.name] for case in cases]


def _judged(cases: list[Case], workers: Workers, update: bool) -> Iterator[tuple[Case, _Judged]]:
    """A process that dies takes its pool with it, so each unfinished case then gets a pool of its own."""
    task, unfinished = functools.partial(_judge, update=update), []
    for case, outcome in workers.as_they_finish(task, cases):
        if judged := _unless_killed(case, outcome):
            yield case, judged
        else:
            unfinished.append(case)
    for case in unfinished:
        with local_workers(workers.size) as fresh:
            ((_, outcome),) = fresh.as_they_finish(task, [case])
            killed = Result.unusable(case.name, "its process was killed, perhaps for lack of memory")
            yield case, _unless_killed(case, outcome) or (killed, None)


def _judge(case: Case, update: bool) -> _Judged:
    suit_small_arrays()  # a worker has not come through `main`
    return judge(case, update=update)


def _unless_killed(case: Case, outcome: Callable[[], _Judged]) -> _Judged | None:
    try:
        return outcome()
    except BrokenProcessPool:
        return None
    except Exception as error:  # whatever it is, it costs only this recording
        return Result.unusable(case.name, f"{type(error).__name__}: {error}"), None


def _stored(case: Case, result: Result, baseline: bytes) -> Result:
    try:
        store(case.baseline, baseline)
    except InputError as error:
        return Result.unusable(case.name, str(error))
    return result


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
