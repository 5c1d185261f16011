"""The needles and the phases, at points that GeographicLib places."""

import math

import pytest
from geographiclib.geodesic import Geodesic

from rtraim import load_config
from rtraim.flight.guidance import InForce, guidance
from rtraim.flight.path import FinalPath
from rtraim.flight.phase import next_phase
from rtraim.gnss.frames import geodetic_to_ecef
from rtraim.messages import Position, Velocity
from tests.config.path_points import path_point

NM = 1852.0
APV1 = InForce(40.0, 50.0)


def published(tmp_path, **changes):
    (tmp_path / "cifp").write_text(path_point(**changes))
    return load_config(approach={"cifp": tmp_path / "cifp", "airport": "XSIM", "procedure": "R27"}).approach


def placed(approach, to_go_m, right_m, height_m):
    """Back along the course's geodesic, then square to it. The height is over the threshold's own."""
    start = approach.threshold_lat_deg, approach.threshold_lon_deg
    abeam = Geodesic.WGS84.Direct(*start, approach.course_deg, -to_go_m)
    point = Geodesic.WGS84.Direct(abeam["lat2"], abeam["lon2"], abeam["azi2"] + 90, right_m)
    lat_deg, lon_deg, height_m = point["lat2"], point["lon2"], approach.threshold_height_m + height_m
    ecef_m = geodetic_to_ecef(math.radians(lat_deg), math.radians(lon_deg), height_m)
    return Position(lat_deg, lon_deg, height_m, tuple(ecef_m.tolist()))


def check_against_plain_geometry(approach):
    path, slope = FinalPath(approach), math.tan(math.radians(approach.glide_path_deg))
    for to_go_m, right_m, above_m in [
        (1, 0, 0),
        (900, -40, 6),
        (5000, 0, 0),
        (5000, 150, -30),
        (18_000, -700, 90),
    ]:
        # A straight path rises over a round Earth, and lengths grow with the height.
        on_path_m = approach.crossing_height_m + to_go_m * slope
        position = placed(approach, to_go_m, right_m, on_path_m + to_go_m**2 / (2 * 6_371_000) + above_m)
        found = guidance(path, position, None, InForce(40.0, 35.0))
        to_threshold = Geodesic.WGS84.Inverse(
            position.lat_deg, position.lon_deg, approach.threshold_lat_deg, approach.threshold_lon_deg
        )
        width_m = min(106.75 * (to_go_m + approach.lateral_origin_m) / approach.lateral_origin_m, 0.3 * NM)
        assert found.lateral.path_m == pytest.approx(-right_m, abs=0.01, rel=3e-4)
        assert found.lateral.deflection == pytest.approx(max(min(-right_m / width_m, 1), -1), abs=1e-3)
        assert found.distance_m == pytest.approx(to_threshold["s12"], abs=0.01, rel=5e-5)
        assert found.bearing_deg == pytest.approx(to_threshold["azi1"] % 360, abs=0.01)
        if approach.has_glide_path:
            assert found.vertical.path_m == pytest.approx(-above_m, abs=0.01 + 2e-5 * to_go_m)
        else:
            assert (found.vertical.flag, found.glide_path_deg) == ("no_glide_path", None)


@pytest.mark.parametrize("name", ["KBUR R08-Z", "KSEA R16CY", "KBTV R01", "KBTV R15", "KBTV R33-Z"])
def test_real_approaches(data, name):
    table = dict(zip(("airport", "procedure"), name.split(), strict=True))
    check_against_plain_geometry(
        load_config(approach=table | {"cifp": data / "approaches/path_points.txt"}).approach
    )


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "course_deg"),
    [
        (-16.7, -179.97, 85.0),
        (-16.7, 179.99, 95.0),
        (52.0, 179.98, 265.0),
        (78.2, 15.5, 359.0),
        (0.01, 0.0, 1.0),
    ],
)
def test_across_the_date_line_and_other_seams(tmp_path, lat_deg, lon_deg, course_deg):
    check_against_plain_geometry(published(tmp_path, lat_deg=lat_deg, lon_deg=lon_deg, course_deg=course_deg))


def test_a_long_runway_has_a_narrower_splay(tmp_path):
    approach = published(tmp_path, length_m=4695.0)
    found = guidance(FinalPath(approach), placed(approach, 5000, 0, 280), None, APV1)
    assert found.lateral.full_scale_m == pytest.approx(2 * 106.75, abs=0.1)


def test_a_service_that_is_looser_than_the_record_gives_no_glide_path(tmp_path):
    approach = published(tmp_path, val_m=35.0)
    assert (
        guidance(FinalPath(approach), placed(approach, 5000, 0, 280), None, APV1).vertical.flag
        == "lateral_only"
    )


@pytest.mark.parametrize(
    ("to_go_m", "right_m", "above_m", "off_track_deg", "speed_mps", "from_each"),
    [
        (31.2 * NM, 0, 0, 0, 70, "enroute enroute enroute"),
        (0, 30.5 * NM, 0, 0, 70, "enroute terminal terminal"),
        (-29.8 * NM, 0, 3000, 0, 70, "terminal terminal terminal"),
        (12.2 * NM, 0, 0, 0, 70, "terminal terminal terminal"),
        (11 * NM, 0, 0, 0, 70, "terminal terminal approach"),
        (9.8 * NM, 0, -300, 30, 70, "approach approach approach"),
        (5000, 2500, 0, 0, 70, "terminal terminal approach"),
        (5000, 6000, 0, 0, 70, "terminal terminal terminal"),
        (5000, 0, 750, 0, 70, "terminal terminal approach"),
        (5000, 0, 10_000, 0, 240, "terminal terminal terminal"),  # an overflight
        (5000, 0, 0, 70, 70, "terminal terminal approach"),
        (5000, 0, 0, 180, 70, "terminal terminal terminal"),
        (5000, 0, 0, 180, 10, "terminal terminal approach"),
        (5000, 0, 0, 180, 1, "approach approach approach"),  # in a hover, the track says nothing
        (-1500, 0, 70, 0, 40, "terminal terminal approach"),  # the landing roll
        (-3200, 0, 400, 0, 70, "terminal terminal terminal"),  # a go-around
    ],
)
def test_each_phase_is_left_by_wider_bounds_than_it_is_entered_by(
    tmp_path, to_go_m, right_m, above_m, off_track_deg, speed_mps, from_each
):
    approach = published(tmp_path)
    position = placed(approach, to_go_m, right_m, 15 + 0.0524 * to_go_m + above_m)
    velocity = Velocity(0, 0, 0, speed_mps, (270 + off_track_deg) % 360)
    found = [
        next_phase(one, FinalPath(approach), position, velocity)
        for one in ("enroute", "terminal", "approach")
    ]
    assert found == from_each.split()
