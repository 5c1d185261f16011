import contextlib
import math
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtraim.errors import InputError
from rtraim.gnss.almanac_text import parse_almanac
from rtraim.gnss.fortran import UNREADABLE, read_number
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.time import WEEK_S, from_calendar
from tests.replay.rinex.test_bent_formats import respelt

NOW_S = from_calendar(2025, 4, 3)


def yuma(number, health=0, sqrt_a=5153.6, week=312):
    return f"""******** Week {week} almanac for PRN-{number:02d} ********
ID:                         {number:02d}
Health:                     {health:03d}
Eccentricity:               0.1000000000E-001
Time of Applicability(s):  405504.0000
Orbital Inclination(rad):   0.9600000000
Rate of Right Ascen(r/s):  -0.8000000000E-008
SQRT(A)  (m 1/2):           {sqrt_a}
Right Ascen at Week(rad):   0.{number}000000000E+001
Argument of Perigee(rad):  -0.500000000
Mean Anom(rad):             0.1250000000E+001
Af0(s):                     0.2000000000E-003
Af1(s/s):                   0.0000000000E+000
week:                        {week}

"""


def sem(number, ura=0):
    return f"""
{number}
6{number}
{ura}
 1.0E-02  5.0E-03 -2.5E-09
 5.1536E+03  {number}.0E-01 -1.5E-01
 4.0E-01  2.0E-04  0.0E+00
0
11
"""


YUMA = yuma(1) + yuma(2) + yuma(3)
SEM = "3  CURRENT.ALM\n 312 405504\n" + sem(1) + sem(2) + sem(3)


def parse(text, near_s=NOW_S):
    return parse_almanac(text, "sky.alm", near_s)


@pytest.mark.parametrize(
    ("name", "count", "first", "last"),
    [
        ("almmops.txt", 24, "G01", "G24"),
        ("almmops-1.txt", 23, "G01", "G24"),
        ("almgps24+3.txt", 27, "G01", None),
        ("almgalileo24.txt", 24, "E01", "E24"),
        ("almanac_Galileo_24-1_Week_703.alm.txt", 23, "E01", "E24"),
        ("almanac_Galileo_24+3_Spare_Week_703.alm.txt", 27, "E01", "E27"),
        ("yuma_week312_latest.alm", 31, "G01", "G32"),
        ("sem_current.al3", 31, "G01", "G32"),
    ],
)
def test_published_almanacs(data, name, count, first, last):
    entries, notices = parse((data / "almanacs" / name).read_text())
    assert (len({e.satellite for e in entries}), entries[0].satellite, notices) == (count, first, [])
    assert last in (None, entries[-1].satellite)


def test_sem_and_yuma_of_one_day_give_one_sky(data):
    both = [
        parse((data / "almanacs" / name).read_text()).entries
        for name in ("orekit_yuma.txt", "sem_current.al3")
    ]
    time_s = both[0][0].toa_s + 86_400
    first, second = (Orbits([e.ephemeris(time_s) for e in entries]).positions_m(time_s) for entries in both)
    assert np.abs(first - second).max() < 1000  # the two publishers round the inclination differently
    assert [e.health for e in both[0]] == [e.health for e in both[1]]
    assert sum(e.health != 0 for e in both[0]) == 2


def test_sem_angles_are_semicircles():
    entry = parse(SEM).entries[1]
    assert (entry.i0_rad, entry.omega0_rad) == pytest.approx((0.305 * math.pi, 0.2 * math.pi))
    assert entry.accuracy_m == 2.4


def test_a_satellite_with_no_accuracy_prediction_is_unhealthy():
    assert parse("1 X\n312 405504\n" + sem(1, ura=15)).entries[0].health


@pytest.mark.parametrize(("year", "week", "full"), [(2025, 312, 2360), (2006, 312, 1336), (2006, 2360, 2360)])
def test_the_week_is_the_nearest_unless_given_in_full(year, week, full):
    assert parse(yuma(1, week=week), from_calendar(year, 1, 1)).entries[0].toa_s == full * WEEK_S + 405504


def test_the_orbit_names_the_system():
    sizes = [(5, 5153.6), (5, 5440.6), (23, 5282.6), (6, 6493.0), (7, 5050.5), (45, 5050.5), (175, 5282.6)]
    geostationary = yuma(1, sqrt_a=6493.0).replace("0.9600000000", "0.02")
    text = "".join(yuma(number, sqrt_a=sqrt_a) for number, sqrt_a in sizes)
    entries, notices = parse(text + geostationary + yuma(101, sqrt_a=5050.5))
    assert [e.satellite for e in entries] == ["G05", "E05", "C23", "C06", "R07", "R08", "C02"]
    assert [n.kind for n in notices] == ["skipped", "damage"]


@pytest.mark.parametrize("week", [2360, 312, 1004])
def test_beidous_week_may_be_its_own_or_gpss(week):
    assert parse(yuma(23, sqrt_a=5282.6, week=week)).entries[0].toa_s == 2360 * WEEK_S + 405504 + 14


@pytest.mark.parametrize("text", [YUMA, SEM])
def test_numbers_in_any_spelling_and_column(text):
    rng = random.Random(1)

    def bend(match):
        return " " * rng.randint(1, 5) + respelt(rng, match[1], 30)

    for _ in range(50):
        assert parse(re.sub(r" +(-?\d+\.\d+(?:E[-+]\d+)?)", bend, text)) == parse(text)


def test_sem_numbers_may_touch_and_its_unused_fields_hold_anything():
    bent = (
        SEM.replace(" -", "-")
        .replace("2.0E-04", "NaN")
        .replace("0.0E+00", "1.5-310")
        .replace("\n61\n", "\n??\n")
    )
    assert parse(bent) == parse(SEM)


def test_a_wrong_count_of_satellites_is_only_a_warning():
    entries, (notice,) = parse(SEM.replace("3  CURRENT", "2  CURRENT"))
    assert (entries, notice.text) == (
        parse(SEM).entries,
        "sky.alm, line 1: the header announces 2 satellites, and 3 follow",
    )


@pytest.mark.parametrize("text", [YUMA, SEM])
@pytest.mark.parametrize(
    "respell",
    [
        str.lower,
        str.upper,
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \r\n\r\n"),
        lambda text: text.replace("\n\n", "\n").rstrip(),
        lambda text: text.replace("E-", "D-").replace(".", ","),
        lambda text: "Saved on Thursday\n" + text.replace("  ", "\t"),
    ],
)
def test_a_file_as_users_save_it(text, respell):
    assert parse(respell(text)) == parse(text)


@pytest.mark.parametrize("text", [YUMA, SEM])
def test_a_lost_line_is_reported_and_never_gives_a_wrong_orbit(text):
    clean, lines = parse(text).entries, text.splitlines()
    for lost in range(2, len(lines)):
        entries, notices = parse("\n".join(lines[:lost] + lines[lost + 1 :]))
        assert entries
        assert set(entries) <= set(clean), lost
        assert entries == clean or "sky.alm, line" in notices[0].text


@pytest.mark.parametrize("value", ["nan", "inf", "1e999", "0.9", "", "0.1 0.2"])
def test_a_bad_value_costs_one_satellite(value):
    entries, notices = parse(yuma(1) + yuma(2).replace("0.1000000000E-001", value))
    assert [e.satellite for e in entries] == ["G01"]
    assert notices[0].text == f"sky.alm, line 17: satellite left out: {value!r} is no valid eccentricity"


@pytest.mark.parametrize("text", ["", "<html>404</html>", "3 CURRENT.ALM\n312 405504\n", "ID: 01"])
def test_unusable_text_names_the_file(text):
    with pytest.raises(InputError, match=r"sky\.alm"):
        parse(text)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.sampled_from([YUMA, SEM]),
    st.floats(0, 1),
    st.integers(0, 80),
    st.text("0123456789.-E: \nx²", max_size=8),
)
def test_any_damage_gives_finite_orbits_or_a_refusal(text, where, lost, inserted):
    start = int(where * len(text))
    with contextlib.suppress(InputError):
        entries = parse(text[:start] + inserted + text[start + lost :]).entries
        assert np.isfinite(Orbits([e.ephemeris(NOW_S) for e in entries]).positions_m(NOW_S)).all()


def test_a_field_of_endless_digits_is_unreadable():
    """A search that tried each place for the point would take hours."""
    assert read_number(b"1" * 900_000 + b"x") == UNREADABLE
