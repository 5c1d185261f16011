from pathlib import Path
from xml.etree import ElementTree

import pytest
from msgspec import structs

from rtraim_replay.regression.logs import log_format
from tests.replay.solutions import fallback, no_data, solution

KML, GPX = {"": "http://www.opengis.net/kml/2.2"}, {"": "http://www.topografix.com/GPX/1/1"}
PLACE = solution().position
TEXT = "<b>a & b</b>]]>"
RUN = [
    solution(0, position=structs.replace(PLACE, height_msl_m=12.5, geoid_separation_m=40.25)),
    solution(1, state="unavailable", fallback=fallback(99.0)),
    no_data(),
    no_data(),
    solution(4, state="alert", reason=f"{TEXT}\0\ud800", hpl_m=None, vpl_m=None),
    solution(5, state="unavailable"),
]


def document(name, solutions):
    header, line, footer = log_format(Path(name))
    return ElementTree.fromstring(header + b"".join(map(line, solutions)) + footer)


def test_kml_has_a_point_for_each_position_in_the_style_of_its_state():
    root = document("a.KML", RUN)
    marks = root.findall(".//Placemark", KML)
    styles = [mark.findtext("styleUrl", namespaces=KML) for mark in marks]
    assert styles == ["#available", "#fallback", "#alert", "#unavailable"]
    assert set(styles) == {f"#{style.get('id')}" for style in root.iterfind(".//Style", KML)}
    points = [[float(n) for n in each.text.split(",")] for each in root.iterfind(".//coordinates", KML)]
    assert points[0] == pytest.approx([PLACE.lon_deg, PLACE.lat_deg, 12.5], abs=1e-9)
    assert len(points[1]) == 2, "an ellipsoidal height would be taken for one above sea level"
    assert marks[1].findtext("TimeStamp/when", namespaces=KML) == RUN[1].time_utc
    assert "LNAV available; HPL 99.0 m" in marks[1].findtext("description", namespaces=KML)
    assert "&lt;b&gt;a &amp; b" in marks[2].findtext("description", namespaces=KML), "viewers read it as HTML"


def test_gpx_breaks_at_a_gap_and_claims_a_fix_only_with_a_service():
    root = document("a.gpx", RUN)
    assert [len(segment) for segment in root.iterfind("trk/trkseg", GPX)] == [2, 2]
    points = root.findall(".//trkpt", GPX)
    assert float(points[0].get("lat")) == pytest.approx(PLACE.lat_deg, abs=1e-9)
    assert [point.findtext("fix", namespaces=GPX) for point in points] == ["3d", "3d", "none", "none"]
    assert [point.findtext("ele", namespaces=GPX) for point in points] == ["12.500", None, None, None]
    assert TEXT in points[2].findtext("desc", namespaces=GPX)


@pytest.mark.parametrize(
    ("times_s", "lengths"),
    [([0, 1, 2, 198, 199], [3, 2]), ([0, 30, 60, 90], [4]), ([0, 1, 2, 0, 1], [3, 2]), ([0, 1, 2, 4], [4])],
)
def test_gpx_breaks_where_epochs_are_missing_or_time_steps_back(times_s, lengths):
    root = document("a.gpx", map(solution, times_s))
    assert [len(segment) for segment in root.iterfind("trk/trkseg", GPX)] == lengths


def test_gpx_that_is_added_to_gets_a_new_segment(tmp_path):
    (tmp_path / "a.gpx").write_text("an earlier run")
    assert log_format(tmp_path / "a.gpx", append=True).line(solution(0)).startswith(b"</trkseg><trkseg>")
    assert log_format(tmp_path / "a.gpx").line(solution(0)).startswith(b"<trkpt")
