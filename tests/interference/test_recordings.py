"""A real attack, and a real city. benchmarks/interference.py has the whole of both, and the rest."""

import pytest

from rtraim import load_config
from rtraim_replay import read_recording
from tests.interference.trials import JAMMERTEST, SPOOFED, TRUE_AGAIN, cut, epochs, run, served_in

CONFIG = load_config(operation="enroute", integrity={"method": "mhss"})


def test_a_start_under_jammertest_s_spoofer_gives_no_service_until_it_has_left(data):
    records = cut(read_recording(data / JAMMERTEST), "10:59:00", "11:02:05")
    outcome = run(records, CONFIG)
    assert served_in(records, outcome, *SPOOFED) == 0 < served_in(records, outcome, TRUE_AGAIN)
    assert outcome.suspected.any() and outcome.served[-1]


@pytest.mark.parametrize(("first", "last"), [(0, 40), (470, 500)])  # weak signals; a passing fix 800 m out
def test_a_street_canyon_is_no_spoofer(data, first, last):
    folder = data / "urbannav-2021-137-moving"
    records = list(read_recording([*folder.glob("*f9p*"), *folder.glob("hkqt*")]))
    chosen = set(epochs(records)[first:last])
    assert not run([r for r in records if not epochs([r]) or r in chosen], CONFIG).count("spoofing")
