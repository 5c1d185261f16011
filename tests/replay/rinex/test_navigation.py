import math

import pytest
from msgspec.structs import asdict

from rtraim.errors import InputError
from rtraim.gnss.navigation import Health, InterSignalCorrections, Klobuchar, LeapSeconds
from tests.replay.rinex import writer as w

ALPHA, BETA = (1.25e-8, 7.5e-9, -6e-8, -6e-8), (90_000.0, 0.0, -190_000.0, -65_000.0)
TO_SUNDAY_S = 604_800 - w.START_TOW_S


def one(tmp_path, satellite="G01", second=0, **changes):
    result = w.read_nav(tmp_path, w.navigation(w.record(satellite, second, **changes)))
    assert not result.faults
    (ephemeris,) = result.ephemerides
    return ephemeris


def terms(numbers):
    return "".join(f"{number:12.4E}" for number in numbers)


def ionosphere(alpha=ALPHA, beta=BETA):
    return [
        w.label(f"{name} {terms(n)}", "IONOSPHERIC CORR") for name, n in (("GPSA", alpha), ("GPSB", beta))
    ]


@pytest.mark.parametrize("version", [2, 3, 4])
@pytest.mark.parametrize("letter", "DdEe")
def test_every_gps_field(tmp_path, version, letter):
    lines = [
        line.replace("E+", letter + "+").replace("E-", letter + "-") for line in w.navigation(version=version)
    ]
    assert asdict(w.read_nav(tmp_path, lines).ephemerides[0]) == {
        "tgd_b2i_s": None, "tgd_b1c_s": None, "tgd_b2a_s": None, "isc_b1c_s": None, "isc_b2a_s": None,
        "a_dot_mps": 0, "delta_n_dot_radps2": 0,
        "satellite": "G01", "message": "LNAV", "issue": 44, "transmit_s": w.START_S - 7000,
        "toe_s": w.START_S, "toc_s": w.START_S, "af0_s": 1.25e-4, "af1": -3.5e-12, "af2_per_s": 0,
        "sqrt_a": 5153.625, "eccentricity": 0.0125, "m0_rad": 0.75, "delta_n_radps": 4.5e-9,
        "omega_rad": 1.125, "omega0_rad": -2.25, "omega_dot_radps": -8.25e-9, "i0_rad": 0.96875,
        "idot_radps": 1.75e-10, "cuc_rad": -1.5e-6, "cus_rad": 8.5e-6, "crc_m": 210.25, "crs_m": -21.5,
        "cic_rad": 2.5e-8, "cis_rad": -7.5e-8, "accuracy_m": 2.4, "health": 0, "tgd_s": -5.5e-9,
        "bgd_e5b_s": 0, "fit_interval_s": 14_400,
    }  # fmt: skip


@pytest.mark.parametrize("version", [3, 4])
def test_inav_and_fnav_of_one_epoch_stay_apart(tmp_path, version):
    fnav = w.record("E 2", version=version, sources=258, af0=2e-4, accuracy=-1, health=48, tgd=1e-9)
    inav, fnav = w.read_nav(
        tmp_path, w.navigation(w.record("E 2", version=version), fnav, version=version)
    ).ephemerides
    assert [
        (e.satellite, e.message, e.af0_s, e.accuracy_m, e.health, e.tgd_s, e.bgd_e5b_s) for e in (inav, fnav)
    ] == [
        ("E02", "INAV", 1.25e-4, 3.12, 0, -5.5e-9, -6.5e-9),
        ("E02", "FNAV", 2e-4, None, 48, 1e-9, 0),
    ]


def test_spare_fields_and_glonass_lengths_vary_by_record(tmp_path):
    glonass = [w.record("R05"), w.record("R06", version=3.05)]
    short = [line.rstrip() for line in w.record("E11", spare=None)]
    padded = w.record("G02")
    padded[-1] += f"{0:19.12E}" * 2
    result = w.read_nav(
        tmp_path, w.navigation(glonass[0], short, glonass[1], padded, ["J05 2023 03 08 11 00 00 junk"])
    )
    assert ({e.satellite for e in result.ephemerides}, result.faults) == ({"E11", "G02", "R05", "R06"}, [])
    assert result.skipped == {"navigation records of QZSS": 1}


@pytest.mark.parametrize(
    ("written", "upper_m"),
    [
        ([2.0, 2.8, 4.0, 5.7, 8.0, 11.3, 16.0, 4096.0], [2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24.0, 6144.0]),
        ([2.4, 3.4, 4.85, 24.0], [2.4, 3.4, 4.85, 24.0]),
        ([0, 1, 2, 4, 15], [2.4, 3.4, 4.85, 9.65, None]),
        ([2.8, 0, 15, 8192.0, -1, None], [3.4, 6.85, None, None, None, None]),
    ],
    ids=["nominal metres", "upper ends", "indices", "no prediction"],
)
def test_gps_accuracy(tmp_path, written, upper_m):
    records = [w.record(f"G{number:02}", accuracy=accuracy) for number, accuracy in enumerate(written, 1)]
    assert [e.accuracy_m for e in w.read_nav(tmp_path, w.navigation(*records)).ephemerides] == upper_m


@pytest.mark.parametrize("version", [2, 3])
def test_a_merged_file_with_scaled_iodcs_and_a_ura_of_zero_is_used_with_a_note(tmp_path, version):
    changes = {"G01": {"iodc": 44 * 2048}, "G02": {"iodc": 70_001}, "G03": {"accuracy": 0}}
    records = [w.record(name, version=version, **{"accuracy": 2.8} | own) for name, own in changes.items()]
    result = w.read_nav(tmp_path, w.navigation(*records, version=version))
    assert [(e.issue, e.accuracy_m) for e in result.ephemerides] == [(44, 3.4), (44, 3.4), (44, 6.85)]
    assert [text.partition("file0: ")[2] for text in result.faults] == [
        "2 record(s) have an IODC above 1023, and are used all the same",
        "1 record(s) have a URA of 0 among values in metres; 6.85 m is assumed",
    ]


@pytest.mark.parametrize(
    ("written", "sisa_m"),
    [
        (3.119999885559, 3.12),
        (6, 6),
        (107, 3.12),
        (-1, None),
        (0, None),
        (255, None),
        (None, None),
        (500.5, None),
    ],
)
def test_galileo_accuracy(tmp_path, written, sisa_m):
    assert one(tmp_path, "E11", accuracy=written).accuracy_m == sisa_m


@pytest.mark.parametrize(
    ("written", "hours"), [(None, 4), (0, 4), (1, 4), (4, 4), (6, 6), (14_400, 4), (-4, 4)]
)
def test_fit_interval(tmp_path, written, hours):
    assert one(tmp_path, fit=written).fit_interval_s == hours * 3600


@pytest.mark.parametrize("week", [w.WEEK + 1, w.WEEK, (w.WEEK + 1) % 1024, None])
@pytest.mark.parametrize("sent", [-7000, 604_800 - 7000])
def test_toe_in_the_week_after_transmission(tmp_path, week, sent):
    ephemeris = one(tmp_path, second=TO_SUNDAY_S, week=week, sent=sent)
    sunday_s = (w.WEEK + 1) * 604_800
    assert (ephemeris.toe_s, ephemeris.transmit_s) == (sunday_s, sunday_s - 7000)


def test_toc_and_toe_on_either_side_of_the_week_boundary(tmp_path):
    ephemeris = one(tmp_path, second=TO_SUNDAY_S - 16, toe=0)
    assert ephemeris.toe_s == ephemeris.toc_s + 16


@pytest.mark.parametrize("sent", [None, 0, 0.9999e9, w.START_TOW_S - 50_000, w.START_TOW_S + 50_000])
@pytest.mark.parametrize("satellite", ["G01", "E11"])
def test_an_unknown_or_absurd_transmission_time_becomes_the_start_of_validity(tmp_path, satellite, sent):
    assert one(tmp_path, satellite, sent=sent).transmit_s == w.START_S - (7200 if satellite == "G01" else 0)


def spoiled(line, spoil):
    lines = w.record("G05")
    lines[line : line + 1] = spoil(lines[line])
    return lines


@pytest.mark.parametrize(
    "lines",
    [
        *(w.record("G05", **change) for change in (
            {"e": 0.7}, {"e": -0.01}, {"sqrt_a": 0}, {"m0": math.nan}, {"af0": math.inf}, {"crs": None},
            {"health": None}, {"health": 0.5}, {"toe": w.START_TOW_S + 86_400}, {"week": w.WEEK + 5},
            {"iodc": 45}, {"iodc": 45 * 2048},
        )),
        w.record("E05", sources=515),
        w.record("E05", sources=0),
        w.record("E05", iodc=None),
        spoiled(2, lambda line: [line[:-8]]),
        spoiled(2, lambda line: [line[:10] + line[11:]]),
        spoiled(2, lambda line: [line[:-1] + "03"]),
        spoiled(2, lambda line: [line.replace("5.153", "5_153")]),
        spoiled(2, lambda line: []),
        spoiled(2, lambda line: [line, line]),
        spoiled(7, lambda line: []),
        spoiled(0, lambda line: [line.replace(" 03 ", " 13 ")]),
        spoiled(0, lambda line: ["?" + line[1:]]),
    ],
)  # fmt: skip
def test_a_damaged_record_costs_only_itself(tmp_path, lines):
    result = w.read_nav(tmp_path, w.navigation(w.record("G01"), lines, w.record("G17")))
    assert [e.satellite for e in result.ephemerides] == ["G01", "G17"]
    assert len(result.faults) == 1
    assert "file0, line 11:" in result.faults[0]


def test_a_lost_first_line_is_noticed_after_another_system(tmp_path):
    sbas = w.number_lines("S25 2023 03 08 11 45 00", [1.0] * 15)
    assert w.read_nav(tmp_path, w.navigation(w.record(), sbas, w.record("G05")[1:])).faults


def test_the_health_flag_of_an_impossible_orbit_still_counts(tmp_path):
    result = w.read_nav(tmp_path, w.navigation(w.record(), w.record(second=7200, sqrt_a=0, health=63)))
    assert result.of(Health) == [Health("G01", "LNAV", w.START_S + 200, 63)]


@pytest.mark.parametrize(
    ("version", "extra"),
    [
        (3, ionosphere()),
        (2, [w.label("  " + terms(ALPHA), "ION ALPHA"), w.label("  " + terms(BETA), "ION BETA")]),
    ],
)
def test_klobuchar_and_leap_seconds_from_the_header(tmp_path, version, extra):
    result = w.read_nav(
        tmp_path, w.navigation(version=version, extra=[*extra, w.label("    18", "LEAP SECONDS")])
    )
    assert (result.of(Klobuchar), result.of(LeapSeconds)) == ([Klobuchar(ALPHA, BETA)], [LeapSeconds(18)])


@pytest.mark.parametrize(
    ("extra", "faults"),
    [
        (ionosphere([0] * 4, [0] * 4), 0),
        (ionosphere()[:1], 1),
        (ionosphere(alpha=[1, 0, 0, 0]), 1),
        (ionosphere(alpha=[1e-7, 0, 0, 0]), 1),  # it fits its field, but is a delay of 30 m
    ],
)
def test_unusable_klobuchar_terms_cost_no_ephemeris(tmp_path, extra, faults):
    result = w.read_nav(tmp_path, w.navigation(extra=extra))
    assert (result.of(Klobuchar), len(result.ephemerides), len(result.faults)) == ([], 2, faults)


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        (f"    18    19{w.WEEK:6}     4", [18, 19]),
        (f"    18    19{w.WEEK + 9:6}     7", [18]),
        (f"{4:6}{'BDS':>21}", [18]),
    ],
)
def test_an_announced_leap_second_counts_from_its_day(tmp_path, content, counts):
    lines = w.navigation(w.record(), w.record(second=86_400), extra=[w.label(content, "LEAP SECONDS")])
    assert [record.count for record in w.read_nav(tmp_path, lines).of(LeapSeconds)] == counts


def test_rinex4_ionosphere_and_inter_signal_corrections(tmp_path):
    ion = ["> ION G18 LNAV", *w.number_lines("    2023 03 08 11 00 00", ALPHA + BETA)]
    delays = [-3.5e-10, 2.5e-9, None, -(2.0**-23)]
    cnav = [
        "> EPH G01 CNAV",
        *w.number_lines("G01 2023 03 08 11 30 00", [0.0] * 27 + delays + [300_000, w.WEEK]),
    ]
    offset = ["> STO G14 LNAV", "    2023 03 08 11 00 00 GPUT", f"    {1:19.12E}"]
    result = w.read_nav(tmp_path, w.navigation(offset, ion, cnav, w.record(version=4), version=4))
    assert result.of(Klobuchar) == [Klobuchar(ALPHA, BETA)]
    assert result.of(InterSignalCorrections) == [InterSignalCorrections("G01", -3.5e-10, 2.5e-9, None, None)]
    assert (len(result.ephemerides), result.faults) == (1, [])


def test_joined_files_are_read_as_separate_ones(tmp_path):
    parts = w.navigation(w.record(accuracy=0)), w.navigation(w.record("G02", accuracy=2.0))
    result = w.read_nav(tmp_path, parts[0] + parts[1])
    assert ([e.accuracy_m for e in result.ephemerides], result.faults) == ([2.4, 2.4], [])
    with pytest.raises(InputError, match="line 11: another version or type"):
        w.read_nav(tmp_path, parts[0] + w.observations())
