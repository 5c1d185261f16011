"""Files that bend the format but mean the same: other spellings, other columns, wrong counts and junk."""

import random
import re
from decimal import Decimal

import pytest

from rtraim.gnss.epoch import LOCK_LOST
from rtraim.gnss.navigation import Klobuchar, LeapSeconds
from rtraim_replay.reading.rinex import read_rinex
from tests.replay.rinex import writer as w
from tests.replay.rinex.test_navigation import ALPHA, BETA
from tests.replay.rinex.test_properties import navigation_records

TRIALS = 15
both_versions = pytest.mark.parametrize("types", [w.TYPES, w.TYPES_2], ids=["rinex3", "rinex2"])
all_versions = pytest.mark.parametrize("version", [2, 3, 4])
NAVIGATION_FIELD = re.compile(r"[ -]\d\.\d{12}E[-+]\d\d")
OBSERVATION_FIELD = re.compile(r"[ \d-]{10}\.\d{3}(?=[ \d]7)")


def respelt(rng, text, width):
    """The same number, in one of the spellings that fit."""
    number = Decimal(text).normalize()
    exponent = number.adjusted() + rng.choice([0, 1])
    mantissa = f"{number.scaleb(-exponent):f}"
    mantissa += "" if "." in mantissa else "."
    plain = f"{number:f}"
    spellings = [
        text.strip(),
        plain,
        plain.replace(".", ","),
        plain if plain[0] == "-" else "+" + plain,
        mantissa + rng.choice("DdEe") + format(exponent, rng.choice(["+03", "+04", "+", ""])),
        re.sub(r"^(-?)0\.(?=\d)", r"\1.", mantissa) + f"D{exponent:+03}",
        f"{mantissa}{exponent:+04}",
    ]
    return rng.choice([spelling for spelling in spellings if len(spelling) < width] or [text.strip()])


def same_navigation(tmp_path, version, bend):
    records = navigation_records(version)
    clean = w.read_nav(tmp_path, w.navigation(*records, version=version))
    bent = [[line if line[0] == ">" else bend(line) for line in record] for record in records]
    result = w.read_nav(tmp_path, w.navigation(*bent, version=version))
    assert (result.ephemerides, result.faults) == (clean.ephemerides, [])


def same_observations(tmp_path, types, bend):
    """Every other carrier has lost its lock."""
    top = len(w.header(types))
    lines = w.observations(range(0, 150, 13), types)
    lines[top::2] = map(w.with_lock_lost, lines[top::2])
    clean = w.read(tmp_path, lines)
    result = w.read(tmp_path, lines[:top] + [bend(line) for line in lines[top:]])
    assert (result.values, result.faults) == (clean.values, [])
    assert [e.lock_flags.tolist() for e in result.epochs] == [e.lock_flags.tolist() for e in clean.epochs]
    assert any((e.lock_flags == LOCK_LOST).any() for e in clean.epochs)


@all_versions
@pytest.mark.parametrize(
    "justify", [str.rjust, lambda text, width: f" {text}".ljust(width)], ids=["right", "left"]
)
def test_navigation_numbers_in_any_spelling(tmp_path, version, justify):
    rng = random.Random(7)
    for _ in range(TRIALS):
        same_navigation(
            tmp_path,
            version,
            lambda line: NAVIGATION_FIELD.sub(lambda m: justify(respelt(rng, m[0], 19), 19), line),
        )


@all_versions
@pytest.mark.parametrize(
    "bend",
    [
        lambda line: " " + line,
        lambda line: line.removeprefix(" ") if line.startswith("   ") else line,
        lambda line: " " * 2 * line.startswith("   ") + line,
        lambda line: re.sub(r"(E[-+])(\d\d)", r"\g<1>0\2", line),
        lambda line: NAVIGATION_FIELD.sub(lambda m: " " + m[0], line),
        lambda line: NAVIGATION_FIELD.sub(lambda m: f" {float(m[0])!r}", line),
        lambda line: NAVIGATION_FIELD.sub(lambda m: m[0].replace(".", ","), line),
        lambda line: line.replace("E+", "E "),
        lambda line: re.sub("2023 03 08 12 00 00|23  3  8 12  0  0.0", "2023 3 8 12 0 0", line),
        lambda line: line.replace("12 00 00", "12 00 00.0"),
        lambda line: line.ljust(80) + " 0042",
    ],
    ids=[
        "indented", "less indent", "more indent", "three-digit exponents", "wide fields", "free format",
        "decimal commas", "blank for plus", "unpadded time", "seconds with a point", "numbered lines",
    ],
)  # fmt: skip
def test_navigation_lines_off_their_columns(tmp_path, version, bend):
    same_navigation(tmp_path, version, bend)


@all_versions
@pytest.mark.parametrize(
    "junk", ["0.123456789012-270", "*" * 19, "NaN", "-1.#IND00000000E+00", "1E+999", "\0"]
)
def test_unused_navigation_fields_are_not_judged(tmp_path, version, junk):
    lines = w.record(version=version, sources=777, spare=777)
    lines[-1] += f"{777:19.12E}" * 2
    lines = [line.replace(f"{777:19.12E}", junk.rjust(19)) for line in lines]
    result = w.read_nav(tmp_path, w.navigation(lines, version=version))
    assert (result.ephemerides, result.faults) == (
        w.read_nav(tmp_path, w.navigation(w.record())).ephemerides,
        [],
    )


def test_junk_in_a_used_navigation_field_is_named(tmp_path):
    lines = [line.replace(f"{0.0125:19.12E}", "*" * 19) for line in w.record("G05")]
    assert "G05: eccentricity is malformed" in w.read_nav(tmp_path, w.navigation(w.record(), lines)).faults[0]


def test_header_numbers_in_any_spelling(tmp_path):
    rng = random.Random(8)
    for _ in range(TRIALS):
        alpha, beta = (" ".join(respelt(rng, repr(term), 12) for term in terms) for terms in (ALPHA, BETA))
        extra = [
            w.label(f"GPSA {alpha}", "IONOSPHERIC CORR"),
            w.label(f" GPSB  {beta}", "IONOSPHERIC CORR"),
            w.label(" " * rng.randrange(9) + "18", "LEAP SECONDS"),
        ]
        result = w.read_nav(tmp_path, w.navigation(extra=extra))
        assert (result.of(Klobuchar), result.of(LeapSeconds)) == ([Klobuchar(ALPHA, BETA)], [LeapSeconds(18)])


@both_versions
def test_observations_in_any_spelling(tmp_path, types):
    rng = random.Random(9)

    def respell(match):
        # Fewer decimals and the flags would look just like three decimals in other columns.
        spellings = (respelt(rng, match[0], 15) for _ in range(9))
        others = (text for text in spellings if not re.search(r"1\d{8}[.,]\d\d?$|[.,]\d{3}$", text))
        return next(others, match[0]).rjust(14)

    for _ in range(TRIALS):
        same_observations(tmp_path, types, lambda line: OBSERVATION_FIELD.sub(respell, line))


@both_versions
def test_observation_columns_moved_at_random(tmp_path, types):
    rng = random.Random(10)
    for _ in range(TRIALS):
        field, step = rng.randrange(5), rng.choice([-1, 1, 2, 3])
        at = 16 * field + 3 * (types is w.TYPES)

        def move(line, at=at, step=step):
            if not OBSERVATION_FIELD.search(line[at:]):
                return line
            return line[:at] + " " * step + line[at - min(step, 0) :]

        same_observations(tmp_path, types, move)


@both_versions
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"(\.0{7})  0", r"\1 0"),
        (r"(\.0{7})  0", r"\1   0"),
        (r"(\.0{7})  0  4", r"\1  0 4"),
        (r"\.0{7}", ".000"),
        (r"\.0{7}", ".000000000"),
        (r"^(>| 23 )", r" \1"),
        (r"^> 2023 03 08 12 0(.) +", r">2023 3 8 12 \1 "),
        (r"^> 2023 03 08 12 0(.) +", r"> 2023 3 8 12 \1 "),
        (r"^ 23 ", "2023 "),
        (r"4G01", "4 G01"),
        (r"^([GEJ]\d\d)", r" \1"),
    ],
)
def test_epoch_lines_off_their_columns(tmp_path, types, old, new):
    same_observations(tmp_path, types, lambda line: re.sub(old, new, line))


def test_one_row_that_has_moved_is_read_if_its_pseudorange_is_whole(tmp_path):
    same_observations(tmp_path, w.TYPES, lambda line: line.replace("G17  22032356", "G17   22032356"))


@both_versions
def test_a_carrier_too_wide_for_its_field_pushes_the_rest_along(tmp_path, types):
    lines = [re.sub(r"7 (1\d{8}\.\d{3} 7 +-)", r"7-99\1", line) for line in w.observations(types=types)]
    result, clean = w.read(tmp_path, lines), w.read(tmp_path, w.observations(types=types)).values
    assert result.values[30, "G01", "L1C"] == pytest.approx(-99e9 - clean[30, "G01", "L1C"], abs=1e-4)
    assert (result.values[30, "G01", "C2W"], result.faults) == (clean[30, "G01", "C2W"], [])


@both_versions
@pytest.mark.parametrize("announced", [1, 6, 8])
def test_the_list_of_types_counts_for_more_than_its_announced_length(tmp_path, types, announced):
    lines = w.observations(types=types)
    clean = w.read(tmp_path, lines).values
    lines[3] = lines[3].replace("    7 ", f"    {announced} ")
    result = w.read(tmp_path, lines)
    assert result.values == clean
    assert re.search(f"line 4: .* announces {announced} types and lists 7", *result.faults)


@pytest.mark.parametrize("count", [2, 9])
def test_epochs_that_all_miscount_their_satellites_are_read_from_the_second(tmp_path, count):
    lines = w.observations()
    clean = w.read(tmp_path, lines).values
    result = w.read(tmp_path, [line.replace("  0  4", f"  0  {count}") for line in lines])
    assert {key: value for key, value in clean.items() if key[0] > 0}.items() <= result.values.items()
    assert sum("miscount their satellites" in fault for fault in result.faults) == 1


def test_no_break_spaces_are_spaces(tmp_path):
    obs, nav = (
        w.as_bytes(lines).replace(b" ", "\xa0".encode()) for lines in (w.observations(), w.navigation())
    )
    assert w.read(tmp_path, obs, nav=nav).values == w.read(tmp_path, w.observations()).values


def test_a_blank_second_clock_rate_is_zero(tmp_path):
    assert w.read_nav(tmp_path, w.navigation(w.record(af2=None))).ephemerides[0].af2_per_s == 0


def test_rows_that_all_run_past_the_listed_types_are_read(tmp_path):
    lines = w.observations()
    clean = w.read(tmp_path, lines).values
    lines[3] = w.type_lines({"G": w.TYPES["G"][:4]})[0]
    assert w.read(tmp_path, lines).values == {key: value for key, value in clean.items() if key[2][2] != "W"}


def test_a_type_taken_out_of_the_list_does_not_rename_the_others(tmp_path):
    lines = w.observations()
    lines[3] = w.label(lines[3][:60].replace(" C1W", ""), "SYS / # / OBS TYPES")
    assert {epoch.satellites for epoch in w.read(tmp_path, lines).epochs} == {("E11",)}


@both_versions
@pytest.mark.parametrize("text", ["*" * 14, "NaN", "-9999999999.99", "9999999999.999"])
@pytest.mark.parametrize("at", [0, 2, 3, 5])
def test_one_bad_field_costs_only_itself_and_is_named(tmp_path, types, at, text):
    written, code = (types if types is w.TYPES_2 else types["G"])[at], w.TYPES["G"][at]
    lines = w.observations([0], types, ["G01"])
    clean = w.read(tmp_path, lines).values
    result = w.read(
        tmp_path, [line.replace(f"{clean[0, 'G01', code]:14.3f}", text.rjust(14)) for line in lines]
    )
    assert result.values == {key: value for key, value in clean.items() if key[2] != code}
    assert re.search(f"G01 has .*{written}", *result.faults)


@pytest.mark.parametrize(
    ("case", "epochs", "note"),
    [
        ("junk-in-spare-fields", 20, None),
        ("shifted-epoch-flag", 30, None),
        ("type-count-too-low", 30, "line 10: SYS / # / OBS TYPES for GPS announces 13 types and lists 14"),
        ("absurd-cn0", 30, "line 34: E01 has an impossible S1C"),
    ],
)
def test_edits_of_real_files(shared, case, epochs, note):
    result = w.Result(read_rinex((shared / "cases" / case).iterdir()))
    assert len(result.epochs) == epochs
    assert note in result.faults[0] if note else not result.faults
    assert min(sum(name[0] == "G" for name in epoch.satellites) for epoch in result.epochs) >= 8


def without_leading_zeros(line):
    return re.sub(r"(?<= )(-?)0\.", r" \1.", line)


@both_versions
@pytest.mark.parametrize("form", ["plain", "compact", "free"])
def test_observations_with_no_zero_before_a_point(tmp_path, types, form):
    top, lines = len(w.header(types)), w.observations((0, 0.5, 30, 60), types)
    doppler = w.field(w.value("G01", "D1C" if isinstance(types, dict) else "D1", 0))
    lines = [line.replace(doppler, w.field(-0.25)) for line in lines]
    bent = list(map(without_leading_zeros, lines))
    assert "   .5000000" in "".join(bent) and " -.250" in "".join(bent)
    if form == "free":
        bent[top:] = [re.sub("  +(?=.*000000  0)", " ", line) for line in bent[top:]]
    result = w.read(tmp_path, w.crinex(w.as_bytes(bent)) if form == "compact" else bent)
    assert (result.seconds, result.faults) == ([0, 0.5, 30, 60], [])
    assert result.values == w.read(tmp_path, lines).values


@all_versions
def test_navigation_times_with_no_zero_before_a_point(tmp_path, version):
    same_navigation(
        tmp_path, version, lambda line: without_leading_zeros(line).replace("12 00 00", "12 00 .0")
    )
