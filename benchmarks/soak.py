"""A long run of `rtraim run` on a pseudo-terminal with Mosquitto, while things go wrong.

Simulated 1 Hz epochs are sent as fast as the node takes them. Each round has a satellite fault, two receiver
clock steps, a garbage burst, an unplugging, a broker restart and a stalled subscriber. GDL 90 goes to a
tablet and to a dead one, and NMEA over UDP. With `--ntrip` the source is a caster that sends chunks, and that
stalls in place of the unplugging. The full soak is `--epochs 100000`. Exits with 1 if a check fails.
"""

import argparse
import contextlib
import dataclasses
import random
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace

import msgspec
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import GlonassEphemeris
from rtraim.gnss.records import Record
from rtraim.messages import Solution, best_service
from rtraim_replay.regression.summary import Summary
from rtraim_replay.simulation.simulator import Simulation
from tests.node.harness import PATIENCE_S, Mosquitto, Process, Subscriber, Tablet, Terminal, bursts, wait_for

ROUND_EPOCHS = 2500
CLOCK_STEP_S = 1e-3
CLOCK_STEP_M = 299_792.458
FAULT_M = 150.0
OLD_S = 2.0  # from the node's log to the subscriber
FLAT_MB = 5.0  # growth allowed over the second half of the run
EPOCHS_AHEAD = 4
CHUNK_BYTES = 333


def frequency_hz(satellite: str, code: str, channel: int) -> float:
    """0 for a band that the constellation lacks."""
    constellation = CONSTELLATIONS[satellite[0]]
    return constellation.frequency_hz(code, channel) if code[0] in constellation.bands else 0.0


def disturbed(records: Iterable[Record]) -> Iterator[Record]:
    """The records with a fault on one satellite, and a spell with the clock 1 ms off, in each round."""
    index, faulty, channels = 0, "", {}
    for record in records:
        if isinstance(record, GlonassEphemeris):
            channels[record.satellite] = record.channel
        if isinstance(record, Epoch):
            round_number, place = divmod(index, ROUND_EPOCHS)
            index += 1
            faulty = record.satellites[round_number % len(record.satellites)] if place == 1500 else faulty
            if 1500 <= place < 1800:  # across the broker's restart, so that alerts have to wait
                hit = np.array([[satellite == faulty] for satellite in record.satellites])
                record = dataclasses.replace(record, pseudorange_m=record.pseudorange_m + FAULT_M * hit)
            if 200 <= place < 500:
                cycles = CLOCK_STEP_S * np.array(
                    [
                        [frequency_hz(one, code, channels.get(one, 0)) for code in record.signals]
                        for one in record.satellites
                    ]
                )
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
        self.served = 0  # solutions with any service
        super().__init__(sys.executable, "-m", "rtraim", "run", *arguments, "--out", "-")

    def heard(self, line: str) -> None:
        if not line.startswith("{"):
            return super().heard(line)
        solution = msgspec.json.decode(line, type=Solution)
        self.logged_s[solution.seq] = time.monotonic()
        self.summary.add(solution)
        self.served += best_service(solution) is not None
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


class CountingTablet(Tablet):
    """Counts GDL 90 positions, and those among them that follow a heartbeat marked invalid."""

    is_valid, positions, unannounced, withdrawals = False, 0, 0, 0

    def heard(self, message: SimpleNamespace) -> None:
        if message.kind == "heartbeat":
            self.withdrawals += self.is_valid and not message.valid
            self.is_valid = message.valid
        elif message.kind == "ownship" and message.nic:
            self.positions += 1
            self.unannounced += not self.is_valid


class Plotter(Tablet):
    """Counts NMEA sentences by kind, with RMC's status."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        super().__init__(bytes.decode)

    def heard(self, sentence: str) -> None:
        kind = sentence[3:6]
        self.counts[kind + sentence.split(",")[2] if kind == "RMC" else kind] += 1


class Unpluggable(Terminal):
    def interrupt(self, wait_for_alert: Callable[[], object]) -> None:
        self.__exit__()
        wait_for_alert()
        self.__enter__()
        time.sleep(0.5)


class Caster:
    """An NTRIP 2 caster for one client, whose chunks cut the frames."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._server.settimeout(PATIENCE_S)
        self._stack, self._client = stack, None
        self.name = f"ntrip://127.0.0.1:{self._server.getsockname()[1]}/SOAK"

    def send(self, data: bytes) -> None:
        if self._client is None:
            self._client = self._stack.enter_context(self._server.accept()[0])
            self._client.sendall(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        parts = (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES))
        self._client.sendall(b"".join(b"%X\r\n%b\r\n" % (len(part), part) for part in parts))

    def interrupt(self, wait_for_alert: Callable[[], object]) -> None:
        wait_for_alert()
        self._client = None


def feed(
    epochs: Iterable[bytes], node: Node, source: Unpluggable | Caster, broker: Mosquitto, idler: Process
) -> list[float]:
    """Send the epochs, with each mishap in its place in every round. Returns samples of the node's memory."""
    garbage, memory_mb = random.Random(1), []

    def unplug() -> None:
        losses = node.text.count("; reconnecting")
        source.interrupt(lambda: wait_for(lambda: node.text.count("; reconnecting") > losses, "the alert"))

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
        source.send(epoch)
    return memory_mb


def judge_maps(tablet: CountingTablet, plotter: Plotter, served: int) -> dict[str, bool]:
    valid, used, views = (plotter.counts[kind] for kind in ("RMCA", "GSA", "GSV"))
    return {
        f"{tablet.positions:,} GDL 90 positions, {tablet.unannounced} while invalid": (
            tablet.unannounced == 0 < tablet.positions
        ),
        f"{tablet.withdrawals} GDL 90 withdrawals, the last at the stop": (
            tablet.withdrawals > 0 and not tablet.is_valid
        ),
        f"{valid:,} valid RMC for {served:,} solutions with a service": 0.99 * served <= valid <= served,
        f"{used:,} GSA and {views:,} GSV": views > used > 0,
    }


def judge(
    sent: int, node: Node, witness: Witness, tablet: CountingTablet, plotter: Plotter, memory_mb: list[float]
) -> bool:
    counters = witness.first("status", reason="stopped")["counters"]
    alerts = {alert["seq"]: alert["kind"] for alert in witness.of("alert")}
    order = [seq for seq, _ in witness.arrivals]
    logged = witness.arrivals[:-1]  # the last withdraws the position, and is in no log
    oldest_s = max(at_s - node.logged_s[seq] for seq, at_s in logged)
    middle_mb, summary = memory_mb[len(memory_mb) // 2], node.summary
    checks = {
        f"{counters['epochs']:,} of {sent:,} epochs solved": counters["epochs"] >= 0.99 * sent,
        f"{summary.misleading} misleading of {summary.checked:,}": summary.misleading == 0 < summary.checked,
        f"{len(alerts)} of {counters['alerts']} alerts, in order": list(alerts)
        == [*range(1, counters["alerts"] + 1)],
        f"{len(order):,} solutions heard, in order": order == sorted(set(order)),
        f"the oldest after {oldest_s:.2f} s": oldest_s <= OLD_S,
        **judge_maps(tablet, plotter, node.served),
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
    parser.add_argument("--ntrip", action="store_true", help="read from a caster, not a serial port")
    options = parser.parse_args()
    count = -(-options.epochs // ROUND_EPOCHS) * ROUND_EPOCHS
    simulation = Simulation(Config(), duration_s=count, repeat_navigation_s=600.0)
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = f"allow_anonymous true\npersistence true\npersistence_location {folder}/"
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        broker = stack.enter_context(Mosquitto(mosquitto, folder, settings))
        witness = stack.enter_context(Witness("mosquitto_sub", broker.port, "-c", "-i", "witness"))
        idler = stack.enter_context(Witness("mosquitto_sub", broker.port))
        source = Caster(stack) if options.ntrip else stack.enter_context(Unpluggable(folder / "tty"))
        tablet, plotter = stack.enter_context(CountingTablet()), stack.enter_context(Plotter())
        dead_tablet = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        dead_tablet.bind(("127.0.0.1", 0))  # and never read
        flags = [source.name, "--baud", 460_800, "--mqtt", broker.url, "--state", folder / "state.json"]
        flags += ["--gdl90", f"127.0.0.1:{dead_tablet.getsockname()[1]}", "--gdl90", tablet.address]
        flags += ["--nmea", f"udp://{plotter.address}", "--nmea-best-service"]
        node = stack.enter_context(Node(Summary(Config(), simulation.truth), *flags))
        witness.first("status", online=True)
        memory_mb = feed(bursts(disturbed(simulation.records())), node, source, broker, idler)
        time.sleep(3.0)  # for the node and the witness to find the broker again
        node.stop()
        return int(not judge(count, node, witness, tablet, plotter, memory_mb))


if __name__ == "__main__":
    sys.exit(main())
