"""The worker for the fault-free bounds, with its real child process."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rtraim.integrity.fault_free import FaultFreeGeometry, fault_free_bounds
from rtraim.node.attach_bounds import bounds_worker

GEOMETRY = FaultFreeGeometry(0, np.eye(3), np.full(3, 6.0), np.full(3, 2.0), 40.0, 35.0, 0.99, 150)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def answered(worker, seq):
    worker.submit(GEOMETRY._replace(seq=seq))
    wait_for(lambda: (latest := worker.latest()) and latest.seq == seq)
    return worker.latest()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_frozen_child_blocks_nothing_and_then_takes_the_newest_geometry(caplog):
    with bounds_worker() as worker:
        assert worker.latest() is None
        assert answered(worker, 0) == fault_free_bounds(GEOMETRY)
        child = worker._child
        child.send_signal(signal.SIGSTOP)
        for seq in range(1, 100_000):  # hours of work, and far more than a pipe holds
            worker.submit(GEOMETRY._replace(seq=seq))
        assert worker.latest().seq == 0
        child.send_signal(signal.SIGCONT)
        answered(worker, 100_000)
        child.send_signal(signal.SIGSTOP)
        worker.submit(GEOMETRY)
    wait_for(lambda: child.returncode is not None)
    assert not caplog.records


def test_a_failure_withdraws_the_bounds_is_logged_once_and_heals(caplog):
    with bounds_worker() as worker:
        answered(worker, 1)
        worker.submit(GEOMETRY._replace(hal_m=np.nan))
        wait_for(lambda: caplog.records)
        assert worker.latest() is None
        answered(worker, 2)

        worker._child.kill()
        worker.submit(GEOMETRY)
        wait_for(lambda: worker.latest() is None)
        answered(worker, 3)
    first, second = caplog.messages
    assert "hal_m must be finite" in first
    assert "process stopped" in second


def test_a_child_that_cannot_start_does_not_stop_the_caller(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr("rtraim.node.worker._COMMAND", (str(tmp_path / "missing"),))
    with bounds_worker() as worker:
        worker.submit(GEOMETRY)
        wait_for(lambda: caplog.records)
        assert worker.latest() is None


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_child_dies_with_a_killed_parent():
    program = (
        "from tests.node.test_bounds import *\n"
        "with bounds_worker() as worker:\n"
        "    answered(worker, 1); print(worker._child.pid, flush=True); time.sleep(600)"
    )
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, cwd=root) as parent:
        try:
            child = int(parent.stdout.readline())
            assert is_running(child)
            assert os.getpriority(os.PRIO_PROCESS, child) > 0
        finally:
            parent.kill()
    wait_for(lambda: not is_running(child))
