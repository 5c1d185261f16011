"""`rtraim display`."""

import asyncio

import click

from rtraim.cli.options import config_options
from rtraim.cli.stderr import say
from rtraim.config import Config
from rtraim.config.node import MQTT_PORT
from rtraim.display import serve
from rtraim.display.server import DEFAULT_PORT, NAME, page_address
from rtraim.errors import InputError
from rtraim.flight.plan import placed_approach
from rtraim.node.tasks import run_until_signal


@click.command()
@config_options
@click.option(
    "--listen",
    metavar="HOST:PORT",
    help="Where to serve the page; port 0 is any free one.  "
    f"[default: 127.0.0.1:{DEFAULT_PORT}, or a free port if that is taken]",
)
@click.option(
    "--allow-remote",
    is_flag=True,
    help="Let --listen name an address beyond loopback. Anyone there can then watch any node.",
)
def command(config: Config, listen: str | None, allow_remote: bool) -> None:
    """Serve the cockpit display of one node, as heard on the broker of --mqtt.

    Without --mqtt, it looks for the embedded broker of a node on this machine. It waits for a broker that is
    absent. An [approach] in --config is used for the needles in place of the node's, but the operation and
    the assumptions shown are always the node's own.
    """
    host, port = page_address(listen, allow_remote)
    if config.mqtt.address.port == 0:
        raise InputError(f"{NAME} needs the broker's own port, as in --mqtt mqtt://127.0.0.1:{MQTT_PORT}")
    run_until_signal(_show(config, host, port))


async def _show(config: Config, host: str, port: int | None) -> None:
    async with serve(config.mqtt, config.node, host, port, placed_approach(config), say) as url:
        say(f"Cockpit display: {url}")
        await asyncio.Event().wait()
