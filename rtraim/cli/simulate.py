"""`rtraim simulate`."""

import asyncio
from collections.abc import AsyncIterator, Iterable

import click

from rtraim.cli.node_options import inject_option, seed_option, simulation_speed_option
from rtraim.cli.options import Number, config_options
from rtraim.cli.stderr import say
from rtraim.config import Config
from rtraim.config.node import MAX_PORT
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, Record
from rtraim.node.clock import Pacer, now_s
from rtraim.node.tasks import run_until_signal
from rtraim.osnma.anchors import TEST_ANCHORS
from rtraim_drivers.transport import SimulatedReceiver, simulated_receiver
from rtraim_replay.simulation.attacks import Attack
from rtraim_replay.simulation.inject import Fault, inject
from rtraim_replay.simulation.simulator import LONGEST_INTERVAL_S, SHORTEST_INTERVAL_S, Simulation

LINGER_S = 1.0  # closing a terminal discards what its reader has not taken


@click.command()
@config_options
@click.option(
    "--tcp",
    type=click.IntRange(0, MAX_PORT),
    metavar="PORT",
    help="Listen on this loopback port instead of a pseudo-terminal; 0 picks a free one.",
)
@click.option(
    "--interval",
    "interval_s",
    type=Number(SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S),
    default=1.0,
    metavar="SECONDS",
    help="Between epochs.  [default: 1]",
)
@click.option("--duration", "duration_s", type=Number(min=0), metavar="SECONDS", help="[default: no end]")
@click.option(
    "--satellites",
    type=int,
    metavar="N",
    help="In view, shared among the constellations.  [default: those of the nominal sky]",
)
@click.option(
    "--osnma", is_flag=True, help="Sign Galileo's pages with test keys, which osnma.test_keys = true trusts."
)
@inject_option
@seed_option
@simulation_speed_option
def command(
    config: Config,
    tcp: int | None,
    interval_s: float,
    duration_s: float | None,
    satellites: int | None,
    osnma: bool,
    faults: list[Fault | Attack],
    seed: int,
    speed: float,
) -> None:
    """Act as a u-blox receiver that flies circuits, for `rtraim run` to attach to.

    The port's name goes to standard output. The flight starts when something opens it.
    """
    simulation = Simulation(
        config,
        seed=seed,
        duration_s=duration_s,
        interval_s=interval_s,
        satellites_in_view=satellites,
        osnma=osnma,
    )
    if osnma:
        say(
            f"OSNMA is signed with TEST KEYS, under the Merkle root {TEST_ANCHORS.trees[0].hex().upper()}. "
            'To trust them, give the node [osnma] test_keys = true, and clock = "off" for the simulated date.'
        )
    run_until_signal(_serve(inject(simulation.records(), faults), tcp, speed))


async def _serve(records: Iterable[Record], tcp: int | None, speed: float) -> None:
    async with simulated_receiver(tcp) as receiver:
        click.echo(receiver.port)
        say(f"A SIMULATED u-blox receiver is ready. Attach to it with: rtraim run {receiver.port}")
        async for _ in transmit(receiver, records, speed):
            pass
        await asyncio.sleep(LINGER_S)


async def transmit(
    receiver: SimulatedReceiver, records: Iterable[Record], speed: float
) -> AsyncIterator[Epoch]:
    """Wait for a reader, then send the records at their pace. Yields each epoch once it is sent."""
    await receiver.wait_for_reader()
    pacer = Pacer(speed)
    for record in records:
        if isinstance(record, Notice):
            say(f"{record.kind}: {record.text}")
        elif isinstance(record, Epoch):
            await asyncio.sleep(pacer.delay_s(record.time_s, now_s()))
            receiver.send(record)
            yield record
        else:
            receiver.send(record)
