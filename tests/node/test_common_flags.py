"""The flags that several commands share, as people type them."""

import pytest

from rtraim.cli.split_urls import refuse_split_url


@pytest.mark.parametrize(
    "line",
    [
        "run ntrip://me:hunter hunter@127.0.0.1:1/M",
        "run ntrip://me:12 -hunter hunter@127.0.0.1:1/M --append",
        "run NTRIPS://me:hunter@hunter hunter@127.0.0.1:1/M",
        "replay --mqtt mqtt://me:12 hunter@127.0.0.1:1",
        "config --mqtt=mqtts://me:hunter hunter@127.0.0.1:1",
    ],
)
def test_an_unquoted_password_with_a_space_is_not_repeated(invoke, line):
    status, said = invoke(*line.split())
    assert (status, said.count("\n")) == (2, 1)
    assert "a space in its password" in said and "hunter" not in said


def test_other_words_may_have_an_at_sign(tmp_path):
    (tmp_path / "a@b.obs").touch()
    assert refuse_split_url(["--mqtt", "mqtt://host", str(tmp_path / "a@b.obs"), "--out", "c@d.csv"]) is None


def test_a_choice_may_have_any_letter_case(invoke):
    flags = "--at 55,8 --duration 0 --ism STUDY --method MHSS"
    assert invoke("predict", "gps24", *flags.split())[0] == 0


@pytest.mark.parametrize("line", ["calibrate absent --out a.toml", "simulate --by-clock --speed 2"])
def test_a_command_that_publishes_nothing_says_so(invoke, line):
    assert (
        f"--mqtt has no effect: {line.split()[0]} publishes" in invoke(*line.split(), "--mqtt", "embedded")[1]
    )
