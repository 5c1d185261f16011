"""GTX grids: the system's EGM96 against published values, and small ones that the tests write."""

import gzip
import math
import random
import struct

import pytest

from rtraim.errors import InputError
from rtraim.gnss import geoid
from rtraim.gnss.geoid import NO_DATA_M, SYSTEM_GRID, GeoidGrid, open_geoid


def gtx(south_deg, west_deg, step_deg, rows):
    values = [value for row in rows for value in row]
    header = south_deg, west_deg, step_deg, step_deg, len(rows), len(rows[0])
    return struct.pack(f">4d2i{len(values)}f", *header, *values)


REGION = gtx(40.0, 250.0, 1.0, [[1, 2, 3], [5, 10, NO_DATA_M]])


@pytest.fixture
def grid(tmp_path):
    def write(content):
        (tmp_path / "grid.gtx").write_bytes(content)
        return GeoidGrid(tmp_path / "grid.gtx")

    return write


@pytest.fixture(scope="module")
def egm96():
    return open_geoid() or pytest.skip(f"{SYSTEM_GRID} is missing: install proj-data")


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "separation_m", "within_m"),
    [
        (0.0, 0.0, 17.16, 0.005),
        (55.49, 8.46, 41.02, 0.005),
        # NGA's test points for EGM96, which it interpolates by splines.
        (38.628155, 269.779155, -31.628, 0.06),
        (-14.621217, 305.021114, -2.969, 0.06),
        (46.874319, 102.448729, -43.575, 0.06),
        (-23.617446, 133.874712, 15.871, 0.06),
        (38.625473, 359.9995, 50.066, 0.06),
        (-0.466744, 0.0023, 17.329, 0.06),
    ],
)
def test_egm96_gives_the_published_separations(egm96, lat_deg, lon_deg, separation_m, within_m):
    assert egm96(lat_deg, lon_deg) == pytest.approx(separation_m, abs=within_m)


@pytest.mark.parametrize(("lat_deg", "separation_m"), [(90.0, 13.606), (-90.0, -29.534)])
def test_a_pole_has_one_separation_from_every_side(egm96, lat_deg, separation_m):
    around = [egm96(lat_deg, lon_deg) for lon_deg in (-180, -0.1, 0, 77, 179.9, 180)]
    assert around == pytest.approx([separation_m] * 6, abs=0.001)


def test_the_date_line_has_no_step(egm96):
    for lat_deg in range(-89, 90, 7):
        near = [egm96(lat_deg, lon_deg) for lon_deg in (179.9999, 180, -180, -179.9999, -180 - 1e-14)]
        assert max(near) - min(near) < 0.005


def test_the_last_column_of_a_world_grid_leads_to_the_first(grid):
    assert grid(gtx(-90.0, -180.0, 90.0, [[10, 0, 0, 20]] * 3))(12.0, 157.5) == 12.5


def test_a_regional_grid_interpolates_and_ends_at_its_edges_and_holes(grid):
    region = grid(REGION)
    assert (region(40.0, -110.0), region(41.0, -110.0), region(40.5, -109.75)) == (1.0, 5.0, 3.75)
    outside = (39.99, -109.5), (41.01, -109.5), (40.5, -110.01), (40.5, 70), (40.5, -108.5), (math.nan, 0)
    assert [region(*place) for place in outside] == [None] * 6


def test_a_grid_that_vanishes_gives_no_separation(grid):
    region = grid(REGION)
    region.path.unlink()
    assert region(40.5, -109.5) is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a geoid grid"),
        (b"lat,lon,N\n" * 20, "not a geoid grid"),
        (struct.pack("<4d2i4f", 40, 10, 1, 1, 2, 2, 1, 2, 3, 4), "not a geoid grid"),
        (REGION[:-1], "63 bytes instead of 64"),
        (REGION + b"\r\n", "66 bytes instead of 64"),
        (gzip.compress(REGION, mtime=0), "unpack it"),
        (b"II*\0" + bytes(100), "GeoTIFF"),
    ],
)
def test_a_file_that_is_no_grid_is_refused_with_the_cause(grid, content, cause):
    with pytest.raises(InputError, match=rf"grid\.gtx: .*{cause}"):
        grid(content)


def test_damage_gives_a_refusal_or_a_possible_separation(grid):
    generator, answers = random.Random(1), []
    for _ in range(500):
        damaged = bytearray(REGION)
        damaged[generator.randrange(len(REGION))] = generator.randrange(256)
        try:
            answers.append(grid(bytes(damaged))(40.5, -109.5))
        except InputError:
            answers.append("refused")
    assert {"refused", None, 4.5} < set(answers)
    assert all(abs(answer) <= 120 for answer in answers if isinstance(answer, float))


def test_only_a_grid_that_was_named_must_exist(tmp_path, monkeypatch):
    monkeypatch.setattr(geoid, "SYSTEM_GRID", tmp_path / "absent.gtx")
    assert open_geoid("auto") is open_geoid("off") is None
    with pytest.raises(InputError, match="No such file"):
        open_geoid(str(tmp_path / "absent.gtx"))
