"""What a live node remembers across a restart."""

import json
import random
import signal
from pathlib import Path

import pytest
from msgspec import structs

from rtraim import Epoch, Monitor, load_config
from rtraim.gnss.navigation import Health, Klobuchar
from rtraim.messages import best_service
from rtraim.node.node import Node
from rtraim.node.state_file import MOST_BYTES, Damaged, Foreign, read_state, state_path, write_state
from rtraim.node.state_keeper import StateKeeper
from rtraim_replay import Simulation, inject
from rtraim_replay.simulation.simulator import DEFAULT_START_S
from tests.interference.tables import read_files
from tests.interference.trials import epochs, thinned, up_to
from tests.node.harness import bursts, read_log, wait_for
from tests.test_promises import holds

CONFIG = load_config()
JUMP = "jump:distance=600,start=10"
RELEASED = Path(__file__).parent.parent / "released" / "state-1.json"


def flight_of(seconds, *faults, **options):
    return list(inject(Simulation(CONFIG, duration_s=seconds, **options).records(), faults))


class Run:
    """A node with its state file, in this process. It is never stopped, as if it were killed."""

    solution = notice = say = staticmethod(lambda _: None)

    def __init__(self, path, records=(), *, forget=False, config=CONFIG):
        self.alerts, self.solutions = [], []
        self.alert = self.alerts.append
        self.keeper = StateKeeper(path, config.node, forget=forget)
        self.node = Node(config, "live", self, state=self.keeper.saved)
        self.node.sinks.append(self.solutions.append)
        self.keeper.start(self.node)
        self.feed(records)

    def feed(self, records):
        for record in records:
            self.node.feed(record)

    def told(self, kind):
        return [alert.text for alert in self.alerts if alert.kind == kind]

    @property
    def causes(self):
        return {solution.cause for solution in self.solutions}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "folder" / "state.json"


@pytest.fixture(scope="module")
def spoofed():
    return flight_of(60, JUMP)


@pytest.fixture(scope="module")
def saved_in_alert(spoofed, tmp_path_factory):
    Run(path := tmp_path_factory.mktemp("alert") / "state.json", up_to(11, spoofed))
    return path.read_bytes()


@pytest.fixture
def in_alert(path, saved_in_alert):
    path.parent.mkdir()
    path.write_bytes(saved_in_alert)
    return path


@pytest.fixture
def run_node(start, listener, tmp_path):
    """`run_node(bursts, signal, *flags)` gives a process these bytes, ends it, and returns its solutions."""

    def run(data, ending, *flags):
        (server, url), log = listener, tmp_path / "log.jsonl"
        log.unlink(missing_ok=True)
        node = start("run", url, "--mqtt", "embedded:0", "--out", log, *flags)
        with server.accept()[0] as link:
            link.sendall(b"".join(data))
            wait_for(lambda: sum(bool(one["time_utc"]) for one in read_log(log)) == len(data))
            node.stop(ending)
        return [one for one in read_log(log) if one["time_utc"]], node.text

    return run


def test_a_node_killed_in_alert_is_still_in_alert_until_the_operator_resets_it(
    run_node, spoofed, state_folder
):
    data = list(bursts(spoofed))
    assert run_node(data[:11], signal.SIGKILL)[0][-1]["cause"] == "spoofing"
    assert [file.name for file in state_folder.iterdir()] == ["rtraim.json"]
    solutions, text = run_node(data[16:26], signal.SIGKILL)
    assert {solution["cause"] for solution in solutions} == {"spoofing"} and "still suspected" in text
    solutions, text = run_node(data[:1], signal.SIGTERM, "--forget")
    assert (
        solutions[0]["cause"] != "spoofing"
        and "--forget: the suspicion of spoofing (the position jumped" in text
    )


def test_a_restart_under_a_clean_sky_is_warm_even_after_a_kill(run_node, flight):
    """Only the first burst has navigation data."""
    run_node(flight[:10], signal.SIGKILL, "--state", "here.json")
    solutions, _ = run_node(flight[20:23], signal.SIGKILL, "--state", "here.json")
    assert [solution["state"] for solution in solutions][1:] == ["available"] * 2


def test_with_the_state_off_nothing_is_kept(run_node, flight, state_folder, tmp_path):
    run_node(flight[:3], signal.SIGTERM, "--state", "off")
    assert not state_folder.exists() and not (tmp_path / "off").exists()


def test_the_state_file_may_not_be_an_output(invoke):
    status, text = invoke("run", "tcp://127.0.0.1:1", "--state", "same", "--out", "same")
    assert status == 2 and "would overwrite" in text


def test_a_real_receiver_s_restart_has_a_service_at_once(data, path):
    records = read_files(data, "ubx-walk-2025/*.ubx.gz")
    config = load_config(operation="npa")
    Run(path, thinned(up_to(300, records), 2), config=config)
    later = Run(path, epochs(records)[330:333], config=config)
    assert best_service(later.solutions[1]) and best_service(later.solutions[2])


def test_a_suspicion_holds_on_an_earlier_stream_and_with_every_check_off(in_alert):
    off = load_config(interference=dict.fromkeys(structs.asdict(CONFIG.interference), False))
    assert Run(in_alert, flight_of(50), config=off).causes == {"spoofing"}
    assert Run(in_alert, flight_of(50, start_s=DEFAULT_START_S + 86_400)).causes == {"spoofing"}


def test_a_spoofer_that_leaves_after_the_restart_is_seen_to_leave(path):
    records = flight_of(60, f"{JUMP},duration=10")
    Run(path, up_to(11, records))
    later = Run(path, epochs(records)[14:])
    assert later.solutions[30].cause == "spoofing" and later.solutions[-1].state == "available"


def test_a_jump_while_the_node_was_down_is_caught(path, spoofed):
    first = Run(path, up_to(8, spoofed))
    first.keeper.stop(first.node)
    assert Run(path, epochs(spoofed)[13:15]).causes == {"spoofing"}


@pytest.mark.parametrize("later_s", [4 * 3600, -60])
def test_another_place_hours_later_or_on_an_earlier_stream_is_no_spoofing(path, later_s):
    first = Run(path, flight_of(30, moving=False))
    first.keeper.stop(first.node)
    moved = Run(path, flight_of(30, "jump:distance=300000", moving=False, start_s=DEFAULT_START_S + later_s))
    assert {(one.interference.spoofing, one.interference.jamming) for one in moved.solutions} == {
        ("none", "none")
    }


def test_exclusions_and_warnings_are_kept(path):
    records = flight_of(50, "G05:step=300,start=2,duration=36")
    sick = next(
        one.id for one in next(Monitor().run(records)).satellites if one.id[0] == "E" and one.use == "used"
    )
    Run(path, [Health(sick, "INAV", DEFAULT_START_S, 63), *up_to(35, records)])
    last = Run(path, epochs(records)[40:]).solutions[-1]
    assert last.excluded == ("G05",) and "unhealthy" in next(
        one.reason for one in last.satellites if one.id == sick
    )


@pytest.mark.parametrize(("later_s", "is_kept"), [(3600, True), (2 * 86_400, False)])
def test_a_saved_model_of_the_ionosphere_lasts_a_day(later_s, is_kept):
    monitor, model = Monitor(), Klobuchar((1e-8, 0, 0, 0), (9e4, 0, 0, 0))
    list(monitor.run([*flight_of(2), model]))
    restored = Monitor(state=monitor.state())
    later = flight_of(2, start_s=DEFAULT_START_S + later_s)
    list(restored.run(record for record in later if not isinstance(record, Klobuchar)))
    assert (restored.state().navigation.klobuchar == model) == is_kept


def test_the_file_is_written_seldom_but_at_once_for_a_suspicion(path, monkeypatch):
    written = []
    monkeypatch.setattr("rtraim.node.state_keeper.write_state", lambda *all: written.append(all[2]))
    Run(path, flight_of(1500, "jump:distance=90000,start=1400", interval_s=20))
    times_s = [state.navigation.time_s - DEFAULT_START_S for state in written[1:]]
    assert len(times_s) <= 6 and 1400 in times_s and max(map(float.__sub__, times_s[1:], times_s)) <= 600


DAMAGE = {
    "empty": lambda whole: b"",
    "cut": lambda whole: whole[: len(whole) // 2],
    "zeros": lambda whole: bytes(len(whole)),
    "a digit": lambda whole: whole.replace(b'"since_s":1', b'"since_s":2'),
    "other JSON": lambda whole: b'{"hello": 1}',
    "deep": lambda whole: b"[" * 100_000,
    "no fields": lambda whole: b'{"format": "rtraim-state"}',
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_gives_an_alert_and_is_kept_aside(in_alert, damage):
    in_alert.write_bytes(damaged := DAMAGE[damage](in_alert.read_bytes()))
    run = Run(in_alert, flight_of(3))
    assert "state.json.unread-1" in run.told("memory_lost")[0] and run.solutions[-1].state == "available"
    assert in_alert.with_name("state.json.unread-1").read_bytes() == damaged and read_state(
        in_alert, "rtraim"
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [(b" " * (MOST_BYTES + 1), "larger"), (b"[" * 17 + b"]" * 17, "deeper")],
    ids=["size", "depth"],
)
def test_the_limits_are_named(tmp_path, content, words):
    (tmp_path / "state").write_bytes(content)
    with pytest.raises(Damaged, match=f"{words} than the limit"):
        read_state(tmp_path / "state", "rtraim")


def test_seeded_damage_is_refused_or_changes_nothing(tmp_path):
    whole, state, rng = RELEASED.read_bytes(), read_state(RELEASED, "rtraim"), random.Random(1)
    refused = 0
    for _ in range(150):
        at = rng.randrange(rng.choice([150, len(whole)]))
        junk = rng.choice([b"", rng.randbytes(2), b"7", b"\\ud800", b'"', b"9" * 5000, b"e999"])
        (tmp_path / "state").write_bytes(whole[:at] + junk + whole[at + rng.choice([0, 1, 9]) :])
        try:
            assert read_state(tmp_path / "state", "rtraim") == state
        except (Damaged, Foreign):
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("forget", [False, True])
@pytest.mark.parametrize(
    ("change", "words"), [({"node": "other"}, "node 'other'"), ({"version": 2}, "version 2")]
)
def test_a_foreign_file_gives_an_alert_and_is_left_alone(in_alert, change, words, forget):
    in_alert.write_text(foreign := json.dumps(json.loads(in_alert.read_text()) | change))
    run = Run(in_alert, flight_of(3), forget=forget)
    assert words in run.told("memory_lost")[0] and in_alert.read_text() == foreign


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved_again_is_the_same(in_alert, encoding):
    state = read_state(in_alert, "rtraim")
    in_alert.write_text(json.dumps(json.loads(in_alert.read_text()), indent=2), encoding, newline="\r\n")
    assert read_state(in_alert, "rtraim") == state


def test_a_file_that_cannot_be_written_gives_one_alert_and_is_tried_again(path):
    path.parent.touch()
    records = flight_of(80)
    run = Run(path, records[:-40])
    assert len(run.told("output_failed")) == 1 and run.solutions[-1].state == "available"
    path.parent.unlink()
    run.feed(records[-40:])
    assert run.told("output_restored") and read_state(path, "rtraim")


def test_a_folder_in_the_file_s_place_gives_an_alert(tmp_path):
    assert "not a regular file" in Run(tmp_path, flight_of(2)).told("memory_lost")[0]


def test_a_failed_write_leaves_the_old_file_whole(in_alert, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    whole = in_alert.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_state(in_alert, "rtraim", Monitor().state())
    assert [file.read_bytes() for file in in_alert.parent.iterdir()] == [whole]


def test_garbled_epochs_leave_a_state_that_can_be_read(path, spoofed):
    monitor = Monitor()
    list(monitor.run(spoofed[:-20]))
    for number, epoch in enumerate(epochs(spoofed)[-20:]):
        tables = [epoch.pseudorange_m, epoch.carrier_cycles, epoch.doppler_hz, epoch.cn0_dbhz]
        tables[number % 4] = tables[number % 4] * (float("inf"), float("nan"), 1e200, -1.0, 0.0)[number % 5]
        monitor.feed(Epoch(epoch.time_s, epoch.satellites, epoch.signals, *tables, epoch.lock_flags))
        write_state(path, "rtraim", monitor.state())
        assert read_state(path, "rtraim").interference.latch.suspicion


def test_version_1_of_the_file_opens_whole(tmp_path):
    write_state(tmp_path / "again.json", "rtraim", read_state(RELEASED, "rtraim"))
    stored, again = (json.loads(file.read_text())["state"] for file in (RELEASED, tmp_path / "again.json"))
    assert holds(again, stored) and stored["interference"]["latch"]["suspicion"]


@pytest.mark.parametrize(
    ("environment", "folder"),
    [
        ({"STATE_DIRECTORY": "/var/lib/one:/var/lib/two"}, "/var/lib/one"),
        ({"XDG_STATE_HOME": "/xdg"}, "/xdg/rtraim"),
        ({"XDG_STATE_HOME": "relative", "HOME": "/home/pilot"}, "/home/pilot/.local/state/rtraim"),
    ],
)
def test_each_node_has_its_file_in_the_platform_s_folder(monkeypatch, environment, folder):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert state_path(None, "D-EABC") == Path(folder, "D-EABC.json")
    odd = [state_path(None, name) for name in ("..", "a\\b", "a%5Cb", "€" * 64)]
    assert len(set(odd)) == 4 and all(one.parent == Path(folder) and len(one.name) < 255 for one in odd)
