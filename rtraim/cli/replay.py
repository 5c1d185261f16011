"""`rtraim replay`."""

import datetime
import signal
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain, takewhile
from pathlib import Path
from typing import Any, get_args

import click

from rtraim.cli import SIGNAL_STATUS_BASE
from rtraim.cli.console import Console
from rtraim.cli.node_options import (
    FILE,
    Number,
    date_option,
    inject_option,
    output_options,
    wait_option,
    with_flags,
)
from rtraim.cli.options import config_options
from rtraim.cli.recording import open_recording
from rtraim.cli.wiring import add_bounds, open_log, protect_inputs, require_complete_files
from rtraim.config import Config
from rtraim.config.monitor import MethodName
from rtraim.config.node import Output
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim.node.clock import Pacer, now_s
from rtraim.node.files import OutputFile
from rtraim.node.node import Node
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.truth import Trajectory, parse_truth
from rtraim_replay.simulation.inject import Fault, inject

PROGRESS_EVERY_S = 10.0  # when stderr is not a terminal
LOOKAHEAD_EPOCHS = 256
SUBSCRIBER_WAIT_S = 10.0


@click.command()
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@config_options
@output_options
@click.option(
    "--truth", metavar="X,Y,Z|FILE", help="The true position in Earth-fixed metres, or a trajectory file."
)
@inject_option
@click.option(
    "--speed",
    type=Number(min=0),
    metavar="N",
    help="Run at N times real time.  [default: 0, as fast as possible and dropping nothing]",
)
@date_option
@click.option("--report", type=FILE, metavar="FILE.html", help="Write the run as one web page.")
@click.option(
    "--method",
    type=click.Choice(get_args(MethodName)),
    help="The integrity method; each covers its own threats.  [default: mhss]",
)
@wait_option(SUBSCRIBER_WAIT_S)
def command(
    config: Config,
    outputs: dict[str, Any],
    files: tuple[Path, ...],
    truth: str | None,
    faults: list[Fault],
    speed: float | None,
    date: datetime.date | None,
    report: Path | None,
    method: str | None,
    wait_s: float,
) -> None:
    """Monitor RINEX observation and navigation files, in any order, or a receiver's raw log.

    A raw log may come with navigation files. Nothing is published unless --mqtt, the config file or
    --display asks for it.
    """
    config = with_flags(config, integrity=with_flags(config.integrity, method=method))
    output, speed = with_flags(Output(), **outputs), speed or None
    true_place = parse_truth(truth) if truth is not None else None
    truth_file = Path(truth) if isinstance(true_place, Trajectory) and truth else None
    protect_inputs(config, output, [*files, truth_file], report)
    recording, left_out = open_recording(files, truth_file, date)
    summary = Summary(config, true_place)
    console = Console(
        summary, every_s=PROGRESS_EVERY_S, progress=lambda: recording.fraction_read, quiet=not speed
    )
    node = Node(config, "replay", console, speed)
    assumptions = node.monitor.assumptions()
    with ExitStack() as stack:
        open_log(stack, node, output)
        add_bounds(stack, node, paced=speed is not None)
        if report:
            from rtraim_replay.regression.report import Report

            with OutputFile(report):  # fail now, not after the run
                page = Report(config, true_place)
            node.sinks.append(page.add)
        with console:
            stopped_by = _play(node, inject(chain(left_out, recording), faults), output, speed, wait_s)
        if method or assumptions.method != "mhss":
            console.say(f"{'Method':<18}{assumptions.method}; threat model: {assumptions.threat_model}")
    if report and summary.epochs:  # a run stopped before its first epoch leaves the old page alone
        page.write(report, summary, assumptions, [*(path.name for path in files), *faults])
    require_complete_files(node)
    if stopped_by:
        console.say(f"Stopped by {stopped_by.name} before the end of the data")
        sys.exit(SIGNAL_STATUS_BASE + stopped_by)


def _play(
    node: Node, records: Iterable[Record], output: Output, speed: float | None, wait_s: float
) -> signal.Signals | None:
    """Returns the signal that cut the replay short, if one did."""
    publish = node.config.mqtt.url is not None or output.wants_display
    if not (publish or speed or output.nmea):
        return _play_plainly(node, records)
    from rtraim.node.tasks import run_until_signal

    return run_until_signal(_play_with_services(node, records, output, speed, publish, wait_s))


def _play_plainly(node: Node, records: Iterable[Record]) -> signal.Signals | None:
    received: list[int] = []
    stops = signal.SIGINT, signal.SIGTERM
    before = {stop: signal.signal(stop, lambda number, _: received.append(number)) for stop in stops}
    try:
        node.feed_all(takewhile(lambda _: not received, records), LOOKAHEAD_EPOCHS)
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
    return signal.Signals(received[0]) if received else None


async def _play_with_services(
    node: Node, records: Iterable[Record], output: Output, speed: float | None, publish: bool, wait_s: float
) -> None:
    import asyncio

    from rtraim.cli.services import services

    pacer = Pacer(speed) if speed else None
    async with services(node, output, publish=publish, lossless=not pacer, wait_s=wait_s) as publisher:
        for record in records:
            if isinstance(record, Epoch):
                await asyncio.sleep(pacer.delay_s(record.time_s, now_s()) if pacer else 0)
                if publisher and not pacer:
                    await publisher.room()
            node.feed(record)
        if publisher and not pacer:
            await publisher.drained()
