"""The product as a new user meets it: the wheel outside the checkout, and the README's examples."""

import ast
import gzip
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tomllib
import zipfile

import hatanaka
import pytest

import rtraim
from tests.conftest import ROOT
from tests.node.harness import read_log

pytestmark = pytest.mark.xdist_group("release")  # the wheel is built once
README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.fixture
def station(data, tmp_path):
    """A folder with the first hour of the README's station."""
    folder = data / "esbc-2020-177"
    day = hatanaka.decompress(next(folder.glob("*.crx.gz")))
    (tmp_path / "ESBC-hour.rnx.gz").write_bytes(gzip.compress(day[: day.index(b"> 2020 06 25 01 00")]))
    (tmp_path / "ESBC-navigation.rnx.gz").symlink_to(next(folder.glob("*MN.rnx.gz")))
    return tmp_path


def test_the_wheel_holds_three_packages_and_the_licence(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packages = {"rtraim", "rtraim_drivers", "rtraim_replay", f"rtraim-{rtraim.__version__}.dist-info"}
    assert {name.partition("/")[0] for name in names} == packages
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_wheel_flies_the_demo(installed, tmp_path):
    flags = "--speed", 40, "--mqtt", "embedded:0", "--display-at", "127.0.0.1:0", "--out", "demo.jsonl"
    said = installed("rtraim", "demo", *flags, cwd=tmp_path)
    assert "SIMULATED" in said
    assert "Cockpit display: http://127.0.0.1" in said
    last = [solution for solution in read_log(tmp_path / "demo.jsonl") if solution["time_utc"]][-1]
    assert (last["state"], last["excluded"]) == ("available", ["G05"])


def test_the_readmes_commands_that_need_no_receiver(installed, station):
    lines = re.findall(r"^rtraim (?:replay|compare|predict|config) .*$", README, re.MULTILINE)
    assert len(lines) >= 4
    files = " ".join(path.name for path in station.glob("ESBC*.gz"))
    commands = (shlex.split(line.replace("ESBC*.gz", files), comments=True) for line in lines)
    said = "".join(installed(*command, cwd=station) for command in commands)
    assert re.search(r"Misleading +0 ", said)
    assert len(read_log(station / "day.jsonl")) == 120
    assert "Stanford" in (station / "day.html").read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_first_python_examples(installed, station, page):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert installed("python", "-c", example, cwd=station).count("2020-06-25T") > 100


def test_help_lists_every_command_without_loading_numpy():
    probe = "import sys, rtraim.cli as c; c.group(['--help'], standalone_mode=False); print(*sys.modules)"
    said = subprocess.run(
        [sys.executable, "-c", probe], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"demo", "replay", "run", "display", "compare", "simulate", "predict", "map", "reproduce"} < set(
        said
    )
    assert "numpy" not in said


def test_every_public_name_exists():
    assert all(getattr(rtraim, name) for name in rtraim.__all__)


def test_the_manuals_python_and_toml_are_well_formed():
    parsers = {"python": ast.parse, "toml": tomllib.loads}
    for page in PAGES:
        text = page.read_text()
        blocks = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
        assert 2 * len(blocks) == text.count("```"), page.name
        for language, code in blocks:
            assert parsers.get(language, str)(code), page.name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
