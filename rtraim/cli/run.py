"""`rtraim run`."""

import datetime
import os
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

import click

from rtraim.cli.console import Console
from rtraim.cli.node_options import BAUD, date_option, output_options, with_flags
from rtraim.cli.options import config_options
from rtraim.cli.raw import WarmDecoder
from rtraim.cli.services import services
from rtraim.cli.wiring import add_bounds, open_log, protect_inputs
from rtraim.config import Config
from rtraim.config.node import Output, Receiver
from rtraim.errors import InputError
from rtraim.node.files import OutputFile
from rtraim.node.live import LiveSource
from rtraim.node.node import Node
from rtraim.node.tasks import run_until_signal
from rtraim_drivers.transport import ConfigurationFailed, Link, LinkLost, PortError, open_link
from rtraim_drivers.transport.link import BAUD_RATES, LISTEN_S
from rtraim_drivers.transport.ports import open_serial, socket_address
from rtraim_replay.regression.summary import Summary

STATUS_EVERY_S = 60.0  # when stderr is not a terminal
BAUD_SEARCH_S = (len(BAUD_RATES) + 1) * LISTEN_S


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
@click.option("--record", metavar="FILE", help="Keep the receiver's bytes, for `rtraim replay`.")
@click.option(
    "--append",
    is_flag=True,
    default=None,
    help="Add to the files of --out and --record, instead of replacing them.",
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
) -> None:
    """Monitor the receiver at PORT, a serial device or socket://HOST:PORT, until stopped.

    Solutions go to the embedded broker unless --mqtt names another.
    """
    receiver = with_flags(
        config.receiver, port=port, baud=baud, configure=configure, navigation=navigation or None
    )
    output = with_flags(config.output, **outputs)
    if not (port := receiver.port):
        raise InputError("name the receiver's port, such as /dev/ttyACM0 or socket://HOST:PORT")
    files = list(map(Path, receiver.navigation))
    protect_inputs(config, output, [Path(port), *files])
    decoder = WarmDecoder(date or datetime.datetime.now(datetime.UTC).date(), files)
    console = Console(Summary(config), every_s=STATUS_EVERY_S)
    node = Node(config, "live", console)
    with console, ExitStack() as stack:
        log = open_log(stack, node, output)
        recording = None
        if output.record:
            recording = stack.enter_context(OutputFile(Path(output.record), append=output.append))
        add_bounds(stack, node, paced=True)
        source = LiveSource(
            node,
            decoder,
            _Connector(port, receiver, [file for file in (log, recording) if file]),
            port,
            recording=recording,
            settle_s=0.0 if receiver.baud or socket_address(port) else BAUD_SEARCH_S,
            reopen_without_epochs=receiver.configure,
        )
        run_until_signal(_monitor(node, output, source))


async def _monitor(node: Node, output: Output, source: LiveSource) -> None:
    async with services(node, output):
        await source.run()


class _Connector:
    """Opens the link. Until that has worked once, files keep their old content and a bad port is fatal."""

    def __init__(self, port: str, receiver: Receiver, files: list[OutputFile]) -> None:
        self._port, self._receiver, self._files = port, receiver, files
        self._has_opened = False
        if not (socket_address(port) or (os.access(port, os.R_OK | os.W_OK) and Path(port).is_char_device())):
            try:  # say why at once, before a broker starts or hears of this node
                open_serial(port, BAUD_RATES[0]).close()
            except PortError as error:
                raise InputError(str(error)) from error
        for file in files:
            file.on_hold = True

    @asynccontextmanager
    async def __call__(self) -> AsyncIterator[Link]:
        try:
            async with open_link(self._port, self._receiver.baud, self._receiver.configure) as link:
                self._has_opened = True
                for file in self._files:
                    file.begin()
                yield link
        except (PortError, ConfigurationFailed, InputError) as error:
            raise (LinkLost if self._has_opened else InputError)(str(error)) from error
