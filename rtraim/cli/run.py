"""`rtraim run`."""

import asyncio
import datetime
import os
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from rtraim.cli.console import Console
from rtraim.cli.node_options import BAUD, date_option, output_options
from rtraim.cli.options import config_loader, config_options, with_flags
from rtraim.cli.services import services
from rtraim.cli.stderr import warn
from rtraim.cli.wiring import add_bounds, open_log, protect_inputs
from rtraim.config import Config
from rtraim.config.idle import idle_link_settings
from rtraim.config.node import Output, Receiver, parse_caster
from rtraim.errors import InputError
from rtraim.node import credentials
from rtraim.node.files import OutputFile
from rtraim.node.live import LiveSource
from rtraim.node.lost_bytes import SharedPort
from rtraim.node.node import Node
from rtraim.node.state_file import state_path
from rtraim.node.state_keeper import StateKeeper
from rtraim.node.tasks import run_until_signal
from rtraim_drivers.transport import ConfigurationFailed, Link, LinkLost, Login, PortError, Refused, open_link
from rtraim_drivers.transport.link import BAUD_RATES, LISTEN_S, server_of
from rtraim_drivers.transport.ports import open_serial, scheme
from rtraim_drivers.transport.sharing import other_users
from rtraim_replay.recording.companion import companion_path
from rtraim_replay.recording.decoders import WarmDecoder
from rtraim_replay.recording.recorder import Recorder
from rtraim_replay.regression.summary import Summary

STATUS_EVERY_S = 60.0  # when stderr is not a terminal
BAUD_SEARCH_S = (len(BAUD_RATES) + 1) * LISTEN_S
REFUSAL_PAUSE_S = 10.0  # casters ban a client that keeps knocking


@click.command()
@click.argument("port", required=False)
@config_options
@click.option("--baud", type=BAUD, metavar="N", help="The serial port's rate.  [default: detected]")
@click.option(
    "--configure/--no-configure",
    default=None,
    help="Turn on a u-blox receiver's raw messages, in RAM only. Otherwise nothing is written to it.",
)
@click.option(
    "--nav",
    "navigation",
    multiple=True,
    metavar="FILE",
    help="A RINEX navigation file to start from. Repeatable.",
)
@date_option
@click.option("--password-file", metavar="FILE", help="Holds the NTRIP password, on its first line.")
@click.option(
    "--record",
    metavar="FILE",
    help="Keep the receiver's bytes for `rtraim replay`, and the settings and state in FILE.rtraim.",
)
@click.option(
    "--append",
    is_flag=True,
    default=None,
    help="Add to the files of --out and --record, instead of replacing them. A CSV keeps its columns.",
)
@click.option(
    "--state",
    metavar="FILE",
    help="Keep suspicions of spoofing and navigation data here across restarts, or not at all with off.  "
    "[default: NODE.json in $STATE_DIRECTORY, or else in $XDG_STATE_HOME/rtraim]",
)
@click.option(
    "--forget",
    is_flag=True,
    help="Drop the saved state, and with it any suspicion of spoofing. Use it once, and never in a service.",
)
@output_options
def command(
    config: Config,
    outputs: dict[str, Any],
    port: str | None,
    baud: int | None,
    configure: bool | None,
    navigation: tuple[str, ...],
    date: datetime.date | None,
    password_file: str | None,
    forget: bool,
) -> None:
    """Monitor the receiver at PORT until stopped.

    PORT is a serial device, tcp://HOST:PORT, gpsd://HOST[:PORT], or ntrip://[USER@]HOST[:PORT]/MOUNTPOINT
    (ntrips:// for TLS). Solutions go to the embedded broker unless --mqtt names another.
    """
    receiver = with_flags(
        config.receiver.at(port),
        baud=baud,
        configure=configure,
        navigation=navigation or None,
        password_file=password_file,
    )
    output = with_flags(config.output, **outputs)
    if not (port := receiver.port):
        raise InputError("name the receiver's port, such as /dev/ttyACM0 or tcp://HOST:PORT")
    warn(*idle_link_settings(receiver, output))
    files = list(map(Path, receiver.navigation))
    named = port, receiver.password_file, receiver.ca_file
    state_file = state_path(output.state, config.node)
    beside = companion_path(Path(output.record)) if output.record else None
    protect_inputs(config, output, [*map(Path, filter(None, named)), *files], state_file, beside)
    keeper = StateKeeper(state_file, config.node, forget=forget) if state_file else None
    if forget and not keeper:
        warn("--forget has no effect: the state file is off")
    is_serial = scheme(port) is None
    date, state = date or datetime.datetime.now(datetime.UTC).date(), keeper.saved if keeper else None
    decoder = WarmDecoder(date, files)
    console = Console(Summary(config), every_s=STATUS_EVERY_S)
    node = Node(config, "live", console, state=state)
    with console, ExitStack() as stack:
        log = open_log(stack, node, output)
        recording = companion = recorder = None
        if output.record:
            recording = stack.enter_context(OutputFile(Path(output.record), append=output.append))
            companion = _open_companion(stack, recording, output)
        if companion:
            recorder = Recorder(partial(node.write, companion), config, state, date, files)
            node.note_change, decoder.note_navigation = recorder.note_change, recorder.note_navigation
        add_bounds(stack, node, paced=True)
        source = LiveSource(
            node,
            decoder,
            _Connector(port, receiver, [file for file in (log, recording, companion) if file]),
            port,
            recording=recording,
            recorder=recorder,
            settle_s=BAUD_SEARCH_S if is_serial and not receiver.baud else 0.0,
            reopen_without_epochs=receiver.configure,
            shared_port=SharedPort(partial(other_users, port)) if is_serial else None,
        )
        run_until_signal(_monitor(node, output, source, keeper))


def _open_companion(stack: ExitStack, recording: OutputFile, output: Output) -> OutputFile | None:
    """A pipe or a device has none. The bytes are worth keeping without one too."""
    if not recording.is_stored:
        return None
    try:
        return stack.enter_context(
            OutputFile(companion_path(recording.path), append=output.append, lines=True)
        )
    except InputError as error:
        warn(f"{error}; a replay will not know this run's settings and state")
        return None


async def _monitor(node: Node, output: Output, source: LiveSource, keeper: StateKeeper | None) -> None:
    async with services(node, output, config_loader()):
        if keeper:
            keeper.start(node)
        try:
            await source.run()
        finally:
            if keeper:
                keeper.stop(node)


def _login(port: str, receiver: Receiver) -> Login | None:
    if (caster := parse_caster(port)) is None:
        return None
    if receiver.ca_file and not caster.tls:
        raise InputError("receiver.ca_file needs an ntrips:// URL; ntrip:// is not encrypted")
    tls = credentials.tls_context(receiver.ca_file) if caster.tls else None
    return Login(receiver.username, credentials.password(receiver), tls)


class _Connector:
    """Opens the link. Until that has worked once, files keep their old content and a bad port is fatal."""

    def __init__(self, port: str, receiver: Receiver, files: list[OutputFile]) -> None:
        self._port, self._receiver, self._files = port, receiver, files
        self._login = _login(port, receiver)
        self._has_opened = self._was_refused = False
        is_url = server_of(port, receiver.configure, self._login) is not None
        if not (is_url or (os.access(port, os.R_OK | os.W_OK) and Path(port).is_char_device())):
            try:  # say why at once, before a broker starts or hears of this node
                open_serial(port, BAUD_RATES[0]).close()
            except PortError as error:
                raise InputError(str(error)) from error
        for file in files:
            file.on_hold = True

    @asynccontextmanager
    async def __call__(self) -> AsyncIterator[Link]:
        if self._was_refused:
            self._was_refused = False
            await asyncio.sleep(REFUSAL_PAUSE_S)
        try:
            async with open_link(
                self._port, self._receiver.baud, self._receiver.configure, self._login
            ) as link:
                self._has_opened = True
                for file in self._files:
                    file.begin()
                yield link
        except (PortError, Refused, ConfigurationFailed, InputError) as error:
            self._was_refused = isinstance(error, Refused)
            raise (LinkLost if self._has_opened else InputError)(str(error)) from error
