"""The cockpit with a clock that the test holds."""

import msgspec

from rtraim.display.cockpit import Cockpit
from tests.display.samples import NODE, solution


class Bench:
    def __init__(self, approach=None):
        self.cockpit = Cockpit(NODE, approach)
        self.now_s = self.seq = 0

    def send(self, kind, message, node=NODE, retained=False):
        payload = message if isinstance(message, bytes) else msgspec.json.encode(message)
        self.cockpit.receive(f"rtraim/{node}/{kind}", payload, retained, self.now_s)
        return self.mode()

    def stream(self, count, gap_s=1.0, step_s=1.0, scene="available", **changes):
        """The mode after each of `count` solutions that arrive `gap_s` apart."""
        modes = []
        for _ in range(count):
            self.now_s, self.seq = self.now_s + gap_s, self.seq + 1
            message = solution(scene, self.seq, self.seq * step_s, **{"interval_s": step_s} | changes)
            modes.append(self.send("solution", message))
        return modes

    def frame(self, after_s=0.0):
        return self.cockpit.frame(self.now_s + after_s, self.now_s + after_s)

    def mode(self, after_s=0.0):
        return self.frame(after_s).service.mode


def flying(approach=None):
    bench = Bench(approach)
    assert bench.stream(5) == ["no_data"] + ["available"] * 4
    return bench
