"""The product as a new user meets it: the wheel outside the checkout."""

import os
import re
import subprocess
import sys
import sysconfig
import zipfile

import pytest
import tomli_w

import rtraim
import rtraim_drivers
import rtraim_replay
from tests.conftest import ROOT
from tests.node.harness import read_log


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source distribution, so that a file missing from either shows."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT], check=True, capture_output=True
    )
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """Runs a program of an environment with the wheel and our dependencies, but not the checkout."""
    home = tmp_path_factory.mktemp("environment")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    subprocess.run(
        [*pip, "install", "--quiet", "--no-deps", "--no-index", wheel], check=True, capture_output=True
    )
    (next(home.glob("lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    def run(name, *arguments, cwd):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        command = [home / "bin" / name, *map(str, arguments)]
        result = subprocess.run(
            command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
        )
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    assert run("python", "-c", "import rtraim; print(rtraim.__file__)", cwd=home).startswith(str(home))
    return run


def test_the_wheel_holds_three_packages_and_the_licence(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packages = {"rtraim", "rtraim_drivers", "rtraim_replay", f"rtraim-{rtraim.__version__}.dist-info"}
    assert {name.partition("/")[0] for name in names} == packages
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_wheel_flies_the_demo(installed, tmp_path):
    flags = "--speed", 100, "--mqtt", "embedded:0", "--display-at", "127.0.0.1:0", "--out", "demo.jsonl"
    said = installed("rtraim", "demo", *flags, cwd=tmp_path)
    assert "SIMULATED" in said
    assert "Cockpit display: http://127.0.0.1" in said
    last = [solution for solution in read_log(tmp_path / "demo.jsonl") if solution["time_utc"]][-1]
    assert (last["state"], last["excluded"]) == ("available", ["G05"])


def test_the_wheel_replays_and_runs_a_suite(installed, data, tmp_path):
    files = sorted((data / "kms3-2022-159-v4").glob("KMS*"))
    installed("rtraim", "replay", *files, "--out", "log.jsonl", "--report", "log.html", cwd=tmp_path)
    assert read_log(tmp_path / "log.jsonl")[-1]["state"] == "available"
    assert "<svg" in (tmp_path / "log.html").read_text()
    suite = {"recording": [{"name": "kms3", "files": [str(path) for path in files], "min_availability": 0.9}]}
    (tmp_path / "suite.toml").write_text(tomli_w.dumps(suite))
    assert re.search(r"kms3 +new", installed("rtraim", "suite", "suite.toml", "--update", cwd=tmp_path))


def test_help_lists_every_command_without_loading_numpy():
    probe = "import sys, rtraim.cli as c; c.group(['--help'], standalone_mode=False); print(*sys.modules)"
    said = subprocess.run(
        [sys.executable, "-c", probe], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"demo", "replay", "run", "display", "compare", "simulate", "predict", "map", "reproduce"} < set(
        said
    )
    assert "numpy" not in said


@pytest.mark.parametrize("package", [rtraim, rtraim_drivers, rtraim_replay], ids=lambda one: one.__name__)
def test_every_public_name_exists_and_help_finds_it(package):
    assert all(getattr(package, name) and name in dir(package) for name in package.__all__)
