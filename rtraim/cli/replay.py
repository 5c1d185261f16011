"""`rtraim replay`."""

import datetime
import json
import signal
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path
from typing import Any

import click

from rtraim.cli import SIGNAL_STATUS_BASE
from rtraim.cli.console import PROGRESS_EVERY_S, Console
from rtraim.cli.node_options import (
    FILE,
    date_option,
    inject_option,
    output_options,
    truth_option,
    wait_option,
)
from rtraim.cli.options import (
    CONFIG_FLAGS,
    CONFIG_PATH,
    DEFAULT_METHOD,
    Number,
    config_loader,
    config_options,
    method_option,
    with_flags,
)
from rtraim.cli.stderr import say, warn
from rtraim.cli.wiring import add_bounds, open_log, protect_inputs, require_complete_files, require_writable
from rtraim.config import Config
from rtraim.config.idle import idle_link_settings
from rtraim.config.monitor import MethodName
from rtraim.config.node import Output, Receiver
from rtraim.drafts import replacing
from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim.node.clock import Pacer, now_s
from rtraim.node.node import Node
from rtraim_replay.recording.playback import Playback
from rtraim_replay.regression.summary import LABEL_WIDTH, Summary
from rtraim_replay.regression.truth import Trajectory, parse_truth
from rtraim_replay.regression.wording import counted
from rtraim_replay.simulation.attacks import Attack
from rtraim_replay.simulation.inject import Fault, inject

MISLEADING_STATUS = 1
SUBSCRIBER_WAIT_S = 10.0
LEAST_PAUSE_S = 0.001  # so that a paced replay that has fallen behind still gives the publisher its turns


@click.command()
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@config_options
@output_options
@truth_option
@click.option("--check", is_flag=True, help="Exit with 1 if an error exceeds its level. Needs --truth.")
@inject_option
@click.option(
    "--speed",
    type=Number(min=0),
    metavar="N",
    help="Run at N times real time.  [default: 0, as fast as possible and dropping nothing]",
)
@date_option
@click.option(
    "--companion/--no-companion",
    default=True,
    help="Take the settings, starting state and changes in flight that `run --record` kept in FILE.rtraim.  "
    "[default: if there is one]",
)
@click.option("--report", type=FILE, metavar="FILE.html", help="Write the run as one web page.")
@click.option(
    "--summary", "summary_file", type=FILE, metavar="FILE.json", help="Write the summary's figures."
)
@method_option
@wait_option(SUBSCRIBER_WAIT_S)
def command(
    config: Config,
    outputs: dict[str, Any],
    files: tuple[Path, ...],
    truth: str | None,
    check: bool,
    faults: list[Fault | Attack],
    speed: float | None,
    date: datetime.date | None,
    companion: bool,
    report: Path | None,
    summary_file: Path | None,
    method: MethodName | None,
    wait_s: float,
) -> None:
    """Monitor RINEX observation and navigation files, or a receiver's raw logs, in any order.

    Raw logs may come with navigation files. Nothing is published unless --mqtt, the config file or
    --display asks for it. --out writes CSV, KML or GPX to a name that ends so, and otherwise JSON Lines.
    """
    if check and truth is None:
        raise click.UsageError("--check needs --truth, to hold the levels against")
    output, speed = with_flags(Output(), **outputs), speed or None
    warn(*idle_link_settings(Receiver(), output))
    true_place = parse_truth(truth) if truth is not None else None
    truth_file = Path(truth) if isinstance(true_place, Trajectory) and truth else None
    protect_inputs(config, output, [*files, truth_file], report, summary_file)
    publish = _publishes(config, output)
    meta = click.get_current_context().meta
    # Under the recorded name, a replay would take the service from a node that is still running.
    flags = meta[CONFIG_FLAGS] | ({"node": config.node} if publish else {})
    given = config if meta[CONFIG_PATH] else None
    recording = Playback(files, given, date=date, truth=truth_file, companion=companion, **flags)
    config = recording.config
    protect_inputs(config, output, [*recording.companions], report, summary_file)
    for sentence in recording.description():
        say(f"{sentence} (--no-companion leaves it out)")
    summary = Summary(config, true_place)
    console = Console(
        summary, every_s=PROGRESS_EVERY_S, progress=lambda: recording.fraction_read, quiet=not speed
    )
    node = Node(config, "replay", console, speed, monitor=recording.monitor)
    recording.monitor.on_change = node.note_selection
    assumptions = node.monitor.assumptions()
    with ExitStack() as stack:
        open_log(stack, node, output, keep_old=not speed)  # a paced log may have a reader following it
        add_bounds(stack, node, paced=speed is not None)
        require_writable({"--report": report, "--summary": summary_file})
        if report:
            from rtraim_replay.regression.report import Report

            page = Report(config, true_place)
            node.sinks.append(page.add)
        with console:
            stopped_by = _play(node, inject(recording, faults), output, speed, wait_s)
        if method or assumptions.method != DEFAULT_METHOD:
            console.say(
                f"{'Method':<{LABEL_WIDTH}}{assumptions.method}; threat model: {assumptions.threat_model}"
            )
    if summary.epochs:  # a run stopped before its first epoch leaves the old files alone
        if summary_file:
            _write_figures(summary_file, summary, complete=not stopped_by)
        if report:
            page.write(report, summary, assumptions, [*(path.name for path in files), *faults])
    require_complete_files(node)
    if stopped_by:
        console.say(f"Stopped by {stopped_by.name} before the end of the data")
        sys.exit(SIGNAL_STATUS_BASE + stopped_by)
    if output.wants_display:
        console.say(
            "The replay has ended, and its display with it. For a flight with no end: rtraim demo --loop"
        )
    if check:
        _check(summary)


def _write_figures(path: Path, summary: Summary, *, complete: bool) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps({"complete": complete} | summary.to_dict(), indent=2) + "\n")


def _check(summary: Summary) -> None:
    """A run in which nothing could be checked does not pass."""
    if not summary.checked:
        raise InputError("--check: no epoch has both a protection level and a true position")
    if summary.misleading:
        say(f"rtraim: --check failed: {counted(summary.misleading, 'misleading epoch')}")
        sys.exit(MISLEADING_STATUS)


def _publishes(config: Config, output: Output) -> bool:
    return config.mqtt.url is not None or config.mqtt.websockets is not None or output.wants_display


def _play(
    node: Node, records: Iterable[Record], output: Output, speed: float | None, wait_s: float
) -> signal.Signals | None:
    """Returns the signal that cut the replay short, if one did."""
    publish = _publishes(node.config, output)
    if not (publish or speed or output.feeds_a_map):
        return _play_plainly(node, records)
    from rtraim.node.tasks import run_until_signal

    return run_until_signal(_play_with_services(node, records, output, speed, publish, wait_s))


def _play_plainly(node: Node, records: Iterable[Record]) -> signal.Signals | None:
    received: list[int] = []
    stops = signal.SIGINT, signal.SIGTERM
    before = {stop: signal.signal(stop, lambda number, _: received.append(number)) for stop in stops}
    try:
        node.feed_all(takewhile(lambda _: not received, records))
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
    async with services(
        node, output, config_loader(), publish=publish, lossless=not pacer, wait_s=wait_s
    ) as publisher:
        for record in records:
            if isinstance(record, Epoch):
                await asyncio.sleep(max(pacer.delay_s(record.time_s, now_s()), LEAST_PAUSE_S) if pacer else 0)
                if publisher and not pacer:
                    await publisher.room()
            node.feed(record)
        if publisher and not pacer:
            await publisher.drained()
