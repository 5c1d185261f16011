import signal
import sys

from tests.conftest import ROOT
from tests.display.rig import Publisher
from tests.display.samples import NODE, status
from tests.node.harness import Process


def test_only_a_timely_available_solution_is_used(broker):
    script = ROOT / "examples" / "subscriber.py"
    with (
        Publisher(broker.port) as node,
        Process(sys.executable, script, "127.0.0.1", broker.port, NODE) as example,
    ):

        def says(pattern):
            example.lines.clear()
            example.expect(f"(?m)^{pattern}")

        says(r"USE 46\.97\d+ 7\.94\d+, HPL 14\.2 m")
        node.scene = "alert"
        says("DO NOT USE: alert: 'a fault is detected")
        node.scene, node.changes = "available", {"position": None}
        says("DO NOT USE: unreadable")
        node.scene, node.changes = None, {}
        says("DO NOT USE: silence")
        node.scene = "available"
        says("USE")
        for run in ("other", None):
            node.send("status", status(run=run))
            says("DO NOT USE: two publishers")
            node.send("status", status(online=False, run=run))
            says("USE")
        node.changes = {"source": "replay"}
        says("DO NOT USE: two publishers")
        node.send("status", status(online=False))
        says("DO NOT USE: the source is 'replay', not 'live'")
        node.changes = {}
        broker.process.stop(signal.SIGKILL)
        says("DO NOT USE: no broker")
        broker.start()
        says("USE")
