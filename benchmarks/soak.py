"""A long run of `rtraim run` on a pseudo-terminal with Mosquitto, while things go wrong.

Simulated 1 Hz epochs are sent as fast as the node takes them. Each round has a satellite fault, two receiver
clock steps, a garbage burst, an unplugging, a broker restart and a stalled subscriber. The full soak is
`--epochs 100000`. Exits with 1 if a check fails.
"""

import argparse
import contextlib
import dataclasses
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim.gnss.signals import wavelength_m
from rtraim.messages import Solution
from rtraim_replay.regression.summary import Summary
from rtraim_replay.simulation.simulator import Simulation
from tests.node.harness import Mosquitto, Process, Subscriber, Terminal, bursts, wait_for

ROUND_EPOCHS = 2500
CLOCK_STEP_S = 1e-3
CLOCK_STEP_M = 299_792.458
FAULT_M = 150.0
OLD_S = 2.0  # from the node's log to the subscriber
FLAT_MB = 5.0  # growth allowed over the second half of the run
EPOCHS_AHEAD = 4


def disturbed(records: Iterable[Record]) -> Iterator[Record]:
    """The records with a fault on one satellite, and a spell with the clock 1 ms off, in each round."""
    index, faulty = 0, ""
    for record in records:
        if isinstance(record, Epoch):
            round_number, place = divmod(index, ROUND_EPOCHS)
            index += 1
            faulty = record.satellites[round_number % len(record.satellites)] if place == 1500 else faulty
            if 1500 <= place < 1800:  # across the broker's restart, so that alerts have to wait
                hit = np.array([[satellite == faulty] for satellite in record.satellites])
                record = dataclasses.replace(record, pseudorange_m=record.pseudorange_m + FAULT_M * hit)
            if 200 <= place < 500:
                cycles = CLOCK_STEP_M / np.array([wavelength_m(code) for code in record.signals])
                record = dataclasses.replace(
                    record,
                    time_s=record.time_s + CLOCK_STEP_S,
                    pseudorange_m=record.pseudorange_m + CLOCK_STEP_M,
                    carrier_cycles=record.carrier_cycles + cycles * (round_number % 2),
                )
        yield record


class Node(Process):
    """`rtraim run`, with each solution of its log checked against the truth."""

    def __init__(self, summary: Summary, *arguments: object) -> None:
        self.summary, self.logged_s, self.credit = summary, {}, threading.Semaphore(EPOCHS_AHEAD)
        super().__init__(sys.executable, "-m", "rtraim", "run", *arguments, "--out", "-")

    def heard(self, line: str) -> None:
        if not line.startswith("{"):
            return super().heard(line)
        solution = msgspec.json.decode(line, type=Solution)
        self.logged_s[solution.seq] = time.monotonic()
        self.summary.add(solution)
        if solution.time_utc:
            self.credit.release()
        return None

    def memory_mb(self) -> float:
        return int(Path(f"/proc/{self.child.pid}/statm").read_text().split()[1]) * 4096 / 1e6


class Witness(Subscriber):
    """Keeps only the number and arrival time of each solution."""

    def __init__(self, *arguments: object) -> None:
        self.arrivals: list[tuple[int, float]] = []
        super().__init__(*arguments)

    def heard(self, line: str) -> None:
        if "received PUBLISH" not in line:
            super().heard(line)
        if self.messages and self.messages[-1]["topic"].endswith("/solution"):
            solution = self.messages.pop()
            self.arrivals.append((solution["seq"], solution["at"]))


def feed(
    epochs: Iterable[bytes], node: Node, terminal: Terminal, broker: Mosquitto, idler: Process
) -> list[float]:
    """Send the epochs, with each mishap in its place in every round. Returns samples of the node's memory."""
    garbage, memory_mb = random.Random(1), []

    def unplug() -> None:
        losses = node.text.count("; reconnecting")
        terminal.__exit__()
        wait_for(lambda: node.text.count("; reconnecting") > losses, "the alert")
        terminal.__enter__()
        time.sleep(0.5)

    mishaps = {
        600: lambda: idler.child.send_signal(signal.SIGSTOP),
        1000: unplug,
        1400: broker.stop,
        1900: broker.start,
        2400: lambda: idler.child.send_signal(signal.SIGCONT),
    }
    for index, epoch in enumerate(epochs):
        place = index % ROUND_EPOCHS
        if place in mishaps:
            mishaps[place]()
        if place == 800:
            epoch = epoch[:100] + garbage.randbytes(20_000) + epoch[100:]
        if place % 100 == 99:
            memory_mb.append(node.memory_mb())
        node.credit.acquire(timeout=0.5)  # a lost epoch gives none back
        if place in (810, 1010):
            node.credit = threading.Semaphore(EPOCHS_AHEAD)
        terminal.send(epoch)
    return memory_mb


def judge(sent: int, node: Node, witness: Witness, memory_mb: list[float]) -> bool:
    counters = witness.first("status", reason="stopped")["counters"]
    alerts = {alert["seq"]: alert["kind"] for alert in witness.of("alert")}
    order = [seq for seq, _ in witness.arrivals]
    oldest_s = max(at_s - node.logged_s[seq] for seq, at_s in witness.arrivals)
    middle_mb, summary = memory_mb[len(memory_mb) // 2], node.summary
    checks = {
        f"{counters['epochs']:,} of {sent:,} epochs solved": counters["epochs"] >= 0.99 * sent,
        f"{summary.misleading} misleading of {summary.checked:,}": summary.misleading == 0 < summary.checked,
        f"{len(alerts)} of {counters['alerts']} alerts, in order": list(alerts)
        == [*range(1, counters["alerts"] + 1)],
        f"{len(order):,} solutions heard, in order": order == sorted(set(order)),
        f"the oldest after {oldest_s:.2f} s": oldest_s <= OLD_S,
        f"memory {memory_mb[0]:.1f}, {middle_mb:.1f}, {memory_mb[-1]:.1f} MB at start, middle, end": (
            memory_mb[-1] - middle_mb <= FLAT_MB
        ),
    }
    print(*summary.lines(), f"Counters {counters}", f"Alerts {dict(Counter(alerts.values()))}", sep="\n")
    for text, passed in checks.items():
        print("ok    " if passed else "FAILED", text)
    return all(checks.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=2 * ROUND_EPOCHS, help="rounded up to whole rounds")
    count = -(-parser.parse_args().epochs // ROUND_EPOCHS) * ROUND_EPOCHS
    simulation = Simulation(Config(), duration_s=count, repeat_navigation_s=600.0)
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = f"allow_anonymous true\npersistence true\npersistence_location {folder}/"
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        broker = stack.enter_context(Mosquitto(mosquitto, folder, settings))
        witness = stack.enter_context(Witness("mosquitto_sub", broker.port, "-c", "-i", "witness"))
        idler = stack.enter_context(Witness("mosquitto_sub", broker.port))
        terminal = stack.enter_context(Terminal(folder / "tty"))
        flags = terminal.name, "--baud", 460_800, "--mqtt", broker.url
        node = stack.enter_context(Node(Summary(Config(), simulation.truth), *flags))
        witness.first("status", online=True)
        memory_mb = feed(bursts(disturbed(simulation.records())), node, terminal, broker, idler)
        time.sleep(3.0)  # for the node and the witness to find the broker again
        node.stop()
        return int(not judge(count, node, witness, memory_mb))


if __name__ == "__main__":
    sys.exit(main())
