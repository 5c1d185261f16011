"""TOML and JSON from outside: the limits, and what stays within them."""

import tomllib

import pytest

from rtraim import InputError
from rtraim.parsing import MAX_DEPTH, parse_json, read_toml

DOTS = "a." * 100


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize(
    "text",
    [
        "a." * 100_000 + "a = 1",
        "[" + "a." * 100_000 + "a]",
        "[[" + "a . " * 100_000 + "a]]",
        "x = {" + '"a".' * 100_000 + "a = 1}",
        "x = '''#''''\ny = \"\\\"#\"\n" + "'#'." * 100_000 + "a = 1",
    ],
    ids=lambda text: text[:12],
)
def test_a_deep_key_never_reaches_the_parser(path, monkeypatch, text):
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("it would take gigabytes"))
    path.write_text(text)
    with pytest.raises(InputError, match=r"file: nested deeper than the limit of 16 levels$"):
        read_toml(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 30_000, "nested deeper"),
        ("a = " + "{a = " * 30_000, "nested deeper"),
        ("a = " + "[" * MAX_DEPTH + "]" * MAX_DEPTH, "nested deeper"),
        ("[" + "a." * 9 + "a]\n" + "a." * 9 + "a = 1", "nested deeper"),
        ("a = " + "9" * 5000, "an integer is longer than the limit of 64 bits"),
        ("a = [0x" + "f" * 5000 + "]", "an integer is longer"),
        ("a = " + "9" * 400, "an integer is longer"),
        ('a = "' + '\\"' * 400_000, "not valid TOML"),
        ("#" * 1_000_001, "larger than the limit of 1,000,000 bytes"),
    ],
    ids=lambda text: text[:12],
)
def test_toml_beyond_a_limit_is_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=f"file: {message}"):
        read_toml(path)


@pytest.mark.parametrize(
    "text",
    [
        f'# {DOTS}\na = "\\"{DOTS}"\nb = \'{DOTS}\'\nc = \'\'\'\n\'{DOTS}\'\'\'\nd = """\n"{DOTS}"""',
        "a = [" + "1.5, " * 100 + "]",
        "a." * (MAX_DEPTH - 1) + "a = 9223372036854775807",
    ],
    ids=lambda text: text[:12],
)
def test_toml_within_the_limits_is_read(path, text):
    path.write_text(text)
    assert read_toml(path) == tomllib.loads(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 30_000 + "]" * 30_000, "nested deeper"),
        ("[" * 17 + "]" * 17, "nested deeper"),
        ("9" * 5000, "an integer is longer"),
        ('{"a": -' + "9" * 400 + "}", "an integer is longer"),
        ('{\n"a": }', "not valid JSON: .*line 2"),
    ],
    ids=lambda text: text[:12],
)
def test_json_beyond_a_limit_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_json_as_editors_save_it(codec):
    assert parse_json('{\r\n"café": [1.5]}'.encode(codec)) == {"café": [1.5]}
