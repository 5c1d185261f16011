"""Heights above sea level, through the commands."""

import struct

import pytest
from pynmeagps import NMEAReader

from rtraim.config import load_config
from rtraim.errors import InputError
from tests.node.harness import Tablet, read_log, wait_for

PLACE = {"threshold_lat_deg": 55.0, "threshold_lon_deg": 3.0, "course_deg": 270.0}
APPROACH = "[approach]\n" + "".join(f"{key} = {value}\n" for key, value in PLACE.items())


@pytest.fixture
def grid(tmp_path):
    """A geoid 42.5 m above the ellipsoid, around the simulated runway."""
    path = tmp_path / "region.gtx"
    path.write_bytes(struct.pack(">4d2i4f", 50, 0, 10, 10, 2, 2, *[42.5] * 4))
    return path


@pytest.mark.parametrize("heights", [{}, {"threshold_height_m": 50, "threshold_elevation_m": 8}])
def test_a_threshold_has_exactly_one_height(heights):
    with pytest.raises(InputError, match="either threshold_elevation_m"):
        load_config(approach=PLACE | heights)


def test_the_status_gives_a_charted_threshold_on_the_ellipsoid(
    grid, short_log, invoke, mosquitto, subscribe, tmp_path
):
    (tmp_path / "c.toml").write_text(f'geoid = "{grid}"\n{APPROACH}threshold_elevation_m = 8\n')
    broker = mosquitto()
    assert invoke("replay", short_log, "--config", "c.toml", "--mqtt", broker.url)[0] == 0
    assert subscribe(broker.port).first("status")["approach"]["threshold_height_m"] == 50.5


@pytest.mark.parametrize(("geoid", "lat_deg"), [("off", "55"), ("region.gtx", "45")])
def test_a_separation_is_never_guessed(geoid, lat_deg, grid, short_log, invoke, tmp_path):
    approach = APPROACH.replace("55", lat_deg)
    (tmp_path / "c.toml").write_text(f'geoid = "{geoid}"\n{approach}threshold_elevation_m = 8\n')
    status, said = invoke("replay", short_log, "--config", "c.toml")
    assert (status, said.count("\n")) == (2, 1)
    assert "needs a geoid grid that covers the threshold" in said


def test_the_grid_is_never_overwritten(grid, short_log, invoke, tmp_path):
    (tmp_path / "c.toml").write_text(f'geoid = "{grid}"\n')
    assert "would overwrite" in invoke("replay", short_log, "--config", "c.toml", "--out", grid)[1]


def test_solutions_and_gga_have_the_height_above_sea_level(grid, short_log, invoke, keep, tmp_path):
    plotter = keep(Tablet(NMEAReader.parse))
    (tmp_path / "c.toml").write_text(f'geoid = "{grid}"\n')
    outputs = "--out", "a.jsonl", "--nmea", f"udp://{plotter.address}"
    assert invoke("replay", short_log, "--config", "c.toml", *outputs)[0] == 0
    position, gga = read_log(tmp_path / "a.jsonl")[0]["position"], wait_for(lambda: plotter.messages)[0]
    assert position["geoid_separation_m"] == gga.sep == 42.5
    assert [position["height_msl_m"], gga.alt] == pytest.approx([position["height_m"] - 42.5] * 2, abs=0.006)
