"""The short recordings of our own suite. `python -m benchmarks stations` runs it whole."""

from click.testing import CliRunner

from rtraim.cli import group
from rtraim_replay.regression.suite.file import read_suite
from tests.conftest import ROOT

SUITE = ROOT / "tests" / "stations" / "suite.toml"
SHORT = ("kms3-step", "slac", "ubx-rover", "rtcm-msm7", "sbf", "tlse-2022-lpv200")


def test_every_recording_has_its_files_and_a_baseline(shared):
    assert not [case.name for case in read_suite(SUITE) if case.problem or not case.baseline.is_file()]


def test_the_short_recordings_agree_with_their_baselines(shared):
    result = CliRunner().invoke(group, ["suite", str(SUITE), "--jobs=1", *(f"--only={n}" for n in SHORT)])
    assert result.exit_code == 0 and f"{len(SHORT)} same" in result.stdout, result.stdout
