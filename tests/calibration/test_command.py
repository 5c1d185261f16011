"""`rtraim calibrate`, as a user runs it."""

import json
import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

from rtraim import InputError
from rtraim.cli import calibrate as command
from rtraim.cli import group
from tests.calibration.trials import FOREST
from tests.display.rig import chromium


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def forest(data):
    """Its first quarter of an hour."""
    return [next((data / FOREST).glob("*1000_15M*")), data / FOREST / "ract001k00.25p.gz"]


def run(line, *files):
    return CliRunner().invoke(group, [*shlex.split(line), *map(str, files)], catch_exceptions=False)


def test_a_failed_check_still_writes_a_config_that_every_command_loads(folder, forest):
    result = run("calibrate --out fit.toml --summary fit.json --check", *forest)
    assert result.exit_code == 1 and "DOES NOT BOUND" in result.stderr and "--check failed" in result.stderr
    text, figures = (folder / "fit.toml").read_text(), json.loads((folder / "fit.json").read_text())
    assert forest[0].name in text and "# Truth: none" in text and "2025-01-01T09:59:42" in text
    assert not figures["bounded"] and figures["excesses"][0]["factor"] > 5
    assert {"rms_m", "sigma_m", "bias_m", "correlation_time_s"} < figures["choices"][0]["series"][0]["cells"][
        0
    ].keys()
    assert run("calibrate --out again.toml --config fit.toml --check", *forest).exit_code == 0

    assert "warning" not in run("replay --config fit.toml --report r.html", *forest).stderr
    assert re.search(r"table</th><td>\d+ rows", (folder / "r.html").read_text())
    predict = "predict gps24 galileo24 --at 47,16 --start 2025-01-01T10:00 --duration 0 --json"
    plain, fitted = (
        json.loads(run(predict + flags).stdout)["samples"][0] for flags in ("", " --config fit.toml")
    )
    assert fitted["hpl_m"] > 2 * plain["hpl_m"]
    (folder / "printed.toml").write_text(printed := run("config --config fit.toml").stdout)
    assert run("config --config printed.toml").stdout == printed


def test_a_raw_log_is_calibrated_with_progress_and_passes_without_check(data, folder, monkeypatch):
    monkeypatch.setattr(command, "PROGRESS_EVERY_S", 0.0)
    result = run("calibrate --out fit.toml", *(data / "ubx-coldstart").glob("*.ubx.gz"))
    assert result.exit_code == 0 and "epochs read" in result.stderr and "100%  fitting" in result.stderr
    assert (folder / "fit.toml").exists()


def test_a_refusal_leaves_the_old_files(data, folder, forest):
    (folder / "fit.toml").write_text("old")
    with pytest.raises(InputError, match="too short"):
        run("calibrate --out fit.toml --report r.html", data / "sbf-12s" / "log_0000.sbf")
    with pytest.raises(InputError, match="cannot be written"):
        run("calibrate --out fit.toml --report none/r.html", *forest)
    with pytest.raises(InputError, match="would overwrite"):
        run("calibrate --out fit.toml --summary fit.toml", *forest)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("fit.toml", "old")]


def test_the_report_shows_each_claim_fits_a_phone_and_keeps_names_as_text(folder, forest, program):
    named = shutil.copy(forest[0], folder / "<img src=x>.gz")
    run(
        "calibrate --out fit.toml --report r.html --truth 4127443.314,1206912.626,4695538.919",
        named,
        forest[1],
    )
    with chromium(program("chromium")) as browser:
        page = browser.new_page(viewport={"width": 360, "height": 700})
        page.goto((folder / "r.html").as_uri())
        page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        drawn = set(page.eval_on_selector_all("svg", "(all) => all.map((one) => one.ariaLabel)"))
        assert drawn == {"CDF", "By elevation", "By C/N0", "Autocorrelation", "Multipath over the sky"}
        assert "<img src=x>.gz" in page.inner_text("body") and not page.locator("img").count()
        assert page.inner_text(".verdict").startswith("NOT BOUNDED") and not re.search(
            r"\b(nan|inf)\b", page.content()
        )
