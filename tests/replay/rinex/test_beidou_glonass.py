"""What BeiDou and GLONASS add to the format: time scales, signal names, delays and health."""

import pytest

from rtraim.gnss.navigation import ALARM_HEALTH, GlonassEphemeris, Health
from tests.replay.rinex import writer as w

BDT_S, UTC_S = w.START_S + 14, w.START_S + 18  # the start, when it is read in those times


def one(tmp_path, satellite, version=3, extra=(), **changes):
    lines = w.navigation(w.record(satellite, version=version, **changes), version=version, extra=extra)
    result = w.read_nav(tmp_path, lines)
    assert not result.faults
    (ephemeris,) = result.ephemerides
    return ephemeris


def retyped(lines, version, kind, system=""):
    return [w.label(f"{version:9.2f}{'':11}{kind:<20}{system}", "RINEX VERSION / TYPE"), *lines[1:]]


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("week", [w.WEEK - 1356, w.WEEK])
def test_d1_is_dated_in_beidou_time(tmp_path, version, week):
    e = one(tmp_path, "C23", version, week=week)
    assert (e.message, e.toe_s, e.toc_s, e.transmit_s) == ("D1", BDT_S, BDT_S, BDT_S + 18)
    assert (e.tgd_s, e.tgd_b2i_s, e.tgd_b1c_s, e.accuracy_m, e.omega0_rad) == (
        -5.5e-9,
        2.5e-9,
        None,
        2.4,
        -2.25,
    )


@pytest.mark.parametrize(
    ("satellite", "i0", "message"), [("C02", 0.96, "D1"), ("C38", 0.09, "D2"), ("C60", 0.02, "D2")]
)
def test_the_orbit_and_not_the_number_tells_a_geostationary_satellite(tmp_path, satellite, i0, message):
    assert one(tmp_path, satellite, sqrt_a=6493.4, i0=i0).message == message


def test_one_constellations_ura_indices_do_not_change_anothers_metres(tmp_path):
    result = w.read_nav(tmp_path, w.navigation(w.record("G01", accuracy=2), w.record("C23", accuracy=0)))
    assert [e.accuracy_m for e in result.ephemerides] == [2.4, 2.4]


@pytest.mark.parametrize(("message", "isc_b1c", "isc_b2a"), [("CNV1", -4.5e-10, None), ("CNV2", None, 2e-9)])
def test_b_cnav(tmp_path, message, isc_b1c, isc_b2a):
    e = one(tmp_path, "C23", 4, message=message, isc_b1c=isc_b1c, isc_b2a=isc_b2a)
    assert (e.message, e.issue, e.toe_s, e.transmit_s, e.health) == (message, 4, BDT_S, BDT_S + 18, 0)
    assert (e.a_dot_mps, e.delta_n_dot_radps2, e.accuracy_m) == (0.0085, -7e-14, 2.4)
    assert (e.tgd_b1c_s, e.tgd_b2a_s, e.isc_b1c_s, e.isc_b2a_s) == (1.25e-8, -3.25e-9, isc_b1c, isc_b2a)


@pytest.mark.parametrize("change", [{"health": 1}, *({"flags": 1 << bit} for bit in range(6))])
def test_any_b_cnav_flag_is_unhealthy(tmp_path, change):
    assert one(tmp_path, "C23", 4, message="CNV2", **change).health


@pytest.mark.parametrize(
    ("change", "accuracy_m"),
    [({"sisai_oe": 3}, 6.85), ({"sisai_ocb": 2}, 4.85), ({"sisai_oe": 15}, None), ({"sisai_ocb": -16}, None)],
)
def test_b_cnav_accuracy(tmp_path, change, accuracy_m):
    assert one(tmp_path, "C23", 4, message="CNV1", **change).accuracy_m == accuracy_m


@pytest.mark.parametrize("version", [3, 3.05, 4])
def test_every_glonass_field(tmp_path, version):
    assert one(tmp_path, "R02", version) == GlonassEphemeris(
        satellite="R02", issue=60, transmit_s=UTC_S - 870, toe_s=UTC_S, channel=-4,
        position_m=(15_306e3, 0, 20_408e3), velocity_mps=(0, 2835, 0),
        acceleration_mps2=(1.75e-9 * 1e3, -2.75e-9 * 1e3, 0), af0_s=6.25e-5, af1=9e-13, health=0,
        accuracy_m=4.0 if version > 3 else 0.0, l2_delay_s=8.5e-9 if version > 3 else None,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("satellite", "kind", "system"),
    [("R02", "G: GLONASS NAV DATA", ""), ("R02", "N: GNSS NAV DATA", "R"), ("C23", "C: BDS NAV DATA", "")],
)
def test_rinex2_names_the_constellation_in_its_header(tmp_path, satellite, kind, system):
    of_the_day = {"sent": 43_200 - 870} if satellite == "R02" else {}
    lines = w.navigation(w.record(satellite, version=2, **of_the_day), version=2)
    assert w.read_nav(tmp_path, retyped(lines, 2.11, kind, system)).ephemerides == [one(tmp_path, satellite)]


@pytest.mark.parametrize("unknown", [None, 0.999999999999e9])
def test_an_unknown_l2_delay_is_not_guessed(tmp_path, unknown):
    e = one(tmp_path, "R02", 3.05, status=None, l2_delay=unknown, accuracy=15, flags=None)
    assert (e.l2_delay_s, e.accuracy_m, e.health) == (None, 0, 0)


@pytest.mark.parametrize(
    ("health", "flags", "is_sick"), [(0, 0, 0), (0, 3, 0), (0, 2, 1), (0, 7, 1), (1, 3, 1), (4, None, 1)]
)
def test_glonass_health(tmp_path, health, flags, is_sick):
    assert bool(one(tmp_path, "R02", 4, health=health, flags=flags).health) == is_sick


def test_a_sick_glonass_satellite_that_sends_zeros_is_still_flagged(tmp_path):
    result = w.read_nav(tmp_path, w.navigation(w.record(), w.record("R02", x=0, z=0, health=1)))
    assert result.of(Health) == [Health("R02", "FDMA", UTC_S - 900, 1)]


@pytest.mark.parametrize(
    "change", [{"x": 15_306e3}, {"vy": 1.0}, {"channel": 20}, {"af0": 0.1}, {"z": None}, {"second": 400}]
)
def test_an_impossible_state_vector_is_damage(tmp_path, change):
    result = w.read_nav(tmp_path, w.navigation(w.record(), w.record("R02", **change)))
    assert (len(result.ephemerides), len(result.faults)) == (1, 1)


def test_habits_of_glonass_writers(tmp_path):
    usual = one(tmp_path, "R02")
    assert one(tmp_path, "R02", channel=252) == usual
    assert one(tmp_path, "R02", second=18, sent=w.START_TOW_S - 870) == usual  # dated in GPS time
    assert one(tmp_path, "R02", sent=43_200 + 3 * 3600).transmit_s == UTC_S - 900  # in Moscow's


@pytest.mark.parametrize(
    ("content", "leap_s"),
    [
        ("    19", 19),
        ("    17", 18),
        ("     4", 18),
        (f"{5:6}{'BDS':>21}", 19),
        (f"    18    19{w.WEEK:6}     3", 19),
    ],
    ids=["newer than the table", "stale", "BeiDou's", "BeiDou's, and marked", "announced for yesterday"],
)
def test_leap_seconds_date_glonass_in_both_kinds_of_file(tmp_path, content, leap_s):
    extra = [w.label(content, "LEAP SECONDS")]
    assert one(tmp_path, "R02", extra=extra).toe_s == w.START_S + leap_s
    assert w.read(tmp_path, w.observations([0], time_system="GLO", extra=extra)).seconds == [leap_s]


@pytest.mark.parametrize(
    ("system", "named", "offset_s"), [("C", "", 14), ("R", "", 18), ("R (GLONASS)", "", 18), ("C", "GPS", 0)]
)
def test_a_file_of_one_constellation_is_in_its_time_unless_it_says_otherwise(
    tmp_path, system, named, offset_s
):
    lines = w.observations([0], {system[0]: ["C2X", "C1C"]}, [system[0] + "09"], time_system=named)
    assert w.read(tmp_path, retyped(lines, 3.04, "OBSERVATION DATA", system)).seconds == [offset_s]


@pytest.mark.parametrize(
    ("version", "satellite", "meanings"),
    [
        (3.02, "C23", "C1I:C2I L1I:L2I C7I:C7I C6I:C6I"),
        (3.02, "C23", "C1X:C2X"),
        (3.02, "C23", "C2I:C2I C1X:C1X"),
        (3.04, "C23", "C1X:C1X C5P:C5P"),
        (3.04, "C23", "C1I:C2I"),
        (3.04, "R02", "C1C:C1C L1C:L1C C2P:C2P"),
        (2.11, "R02", "C1:C1C L1:L1C P1:C1P P2:C2P C2:C2C L2:L2P"),
        (2.11, "C23", "C1:C2I L1:L2I C6:C6I C7:C7I"),
        (2.11, "C23", "C2:C2X L2:L2X"),
        (2.12, "G01", "CA:C1C LA:L1C P1:C1W L1:L1W CC:C2X"),
    ],
)
def test_signal_names(tmp_path, version, satellite, meanings):
    names = dict(pair.split(":") for pair in meanings.split())
    types = list(names) if version < 3 else {satellite[0]: list(names)}
    result = w.read(
        tmp_path, retyped(w.observations([0], types, [satellite]), version, "OBSERVATION DATA", "M")
    )
    assert result.values == {(0, satellite, new): w.value(satellite, old, 0) for old, new in names.items()}


@pytest.mark.parametrize(("health", "flags", "word"), [(0, None, 0), (3, 1, 3), (1, 4, 1 | ALARM_HEALTH)])
def test_gps_cnav_health(tmp_path, health, flags, word):
    numbers = [0.0] * 24 + [health] + [0.0] * 6 + [300_000, w.WEEK, flags]
    cnav = ["> EPH G01 CNAV", *w.number_lines("G01 2023 03 08 11 30 00", numbers)]
    (found,) = w.read_nav(tmp_path, w.navigation(cnav, w.record(version=4), version=4)).of(Health)
    assert (found.message, found.transmit_s, found.health) == ("CNAV", w.START_S - 2400, word)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("satellite", ["R28", "R32", "R63"])
def test_glonass_slots_beyond_the_nominal_ones(tmp_path, version, satellite):
    observations = w.observations(types={"R": ["C1C", "L1C"]}, satellites=[satellite])
    nav = w.navigation(w.record(satellite, version=version), version=version)
    result = w.read(tmp_path, observations, nav=nav)
    assert (result.epochs[0].satellites, result.ephemerides[0].satellite) == ((satellite,), satellite)
