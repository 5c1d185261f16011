"""`rtraim calibrate`."""

import datetime
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from rtraim.cli.console import PROGRESS_EVERY_S, StatusLine, progress_bar
from rtraim.cli.node_options import FILE, date_option, truth_option
from rtraim.cli.options import config_options, warn_of_broker_flags
from rtraim.cli.stderr import say
from rtraim.cli.wiring import protect_inputs, require_writable
from rtraim.config import Config
from rtraim.config.node import Output
from rtraim.drafts import replacing
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim_replay.calibration.calibrate import calibrate
from rtraim_replay.calibration.report import write_report
from rtraim_replay.calibration.settings import config_text
from rtraim_replay.calibration.text import origin_comments, summary_figures, summary_rows
from rtraim_replay.reading.sp3 import read_precise_orbits
from rtraim_replay.recording import Recording, read_recording
from rtraim_replay.regression.summary import LABEL_WIDTH
from rtraim_replay.regression.truth import file_of, parse_truth

NOT_BOUNDED_STATUS = 1


@click.command()
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@click.option(
    "--out", type=FILE, required=True, metavar="FILE.toml", help="Write the fitted model as a config."
)
@truth_option
@click.option("--report", type=FILE, metavar="FILE.html", help="Write the evidence as one web page.")
@click.option("--summary", "summary_file", type=FILE, metavar="FILE.json", help="Write the figures.")
@click.option("--check", is_flag=True, help="Exit with 1 if the model in force does not bound the data.")
@date_option
@config_options
def command(
    config: Config,
    files: tuple[Path, ...],
    out: Path,
    truth: str | None,
    report: Path | None,
    summary_file: Path | None,
    check: bool,
    date: datetime.date | None,
) -> None:
    """Measure the errors in a recording, hold them against the model in force, and fit a model to them.

    It takes any files that replay does. They give the receiver's noise and multipath; with --truth, the whole
    range errors; and with an SP3 file among them, the errors of the orbits and clocks.
    """
    warn_of_broker_flags()
    true_place = parse_truth(truth) if truth is not None else None
    truth_file = file_of(true_place)
    protect_inputs(config, Output(), [*files, truth_file], out, report, summary_file)
    recording, precise = read_recording(files, date, truth=truth_file), read_precise_orbits(files)
    require_writable({"--out": out, "--report": report, "--summary": summary_file})
    with StatusLine(PROGRESS_EVERY_S, at_once=False) as status:
        result = calibrate(_with_progress(recording, status), config, true_place, precise)
    for label, text in summary_rows(result):
        say(f"{label:<{LABEL_WIDTH}}{text}")

    names = [path.name for path in files]
    comments = origin_comments(result, names, truth_file.name if truth_file else truth)
    with replacing(out) as draft:
        draft.write_text(config_text(result.fitted, comments), encoding="utf-8")
    if summary_file:
        with replacing(summary_file) as draft:
            draft.write_text(json.dumps(summary_figures(result)) + "\n")
    if report:
        write_report(report, result, names)
    say(f"{'Written':<{LABEL_WIDTH}}{out}; use it with --config")
    if check and not result.is_bounded:
        say(f"rtraim: --check failed: {result.excesses[0]}")
        sys.exit(NOT_BOUNDED_STATUS)


def _with_progress(recording: Recording, status: StatusLine) -> Iterator[Record]:
    epochs = 0
    for record in recording:
        epochs += isinstance(record, Epoch)
        if status.is_due():
            status.show(f"{progress_bar(recording.fraction_read)}  {epochs:,} epochs read")
        yield record
    if status.has_shown:
        status.show(f"{progress_bar(1.0)}  fitting {epochs:,} epochs")
