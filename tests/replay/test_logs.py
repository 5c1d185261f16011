import csv
import gzip
import io
import json
import random
import re
from decimal import Decimal

import pytest
from msgspec import structs

from rtraim.errors import InputError
from rtraim.messages import AxisRisks, Evidence, Interference, Risk, SatelliteReport
from rtraim_replay.regression.log_reader import SolutionLog, read_solutions
from rtraim_replay.regression.tables import csv_line
from tests.replay.solutions import CSV_HEADER, fallback, json_lines, no_data, solution

SOLUTIONS = [solution(0, node="Zürich\u2028"), no_data(), solution(1, excluded=("G05",))]
REPORT = SatelliteReport("R05", 0.0, 50.0, "used", 0.0, 1.0, None, 44.0)
LOG = json_lines(SOLUTIONS)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "log").write_bytes(content)
        warnings = []
        return list(read_solutions(tmp_path / "log", warnings.append)), warnings

    return read


def csv_row(each):
    (row,) = csv.DictReader(io.StringIO((CSV_HEADER + csv_line(each)).decode(), newline=""))
    return row


def test_a_csv_row_holds_the_solution_exactly():
    each = solution(0, (1, 2, 3), excluded=("G05", "E11"), fallback=fallback(99.5), emt_m=-0.5)
    row = csv_row(each)
    assert (row["state"], row["excluded"], row["fallback_hpl_m"]) == ("available", "G05 E11", "99.5")
    assert tuple(float(row[f"ecef_{axis}_m"]) for axis in "xyz") == each.position.ecef_m
    assert row["emt_m"] == "-0.5" and row["reason"] == csv_row(no_data())["lat_deg"] == ""


@pytest.mark.parametrize(
    ("text", "cell"),
    [('a, "b"\nü', 'a, "b" ü'), ("=1+1", "'=1+1"), (" @A1", "' @A1"), ("-2", "'-2"), ("\n+3", "' +3")],
)
def test_text_stays_text_in_csv(text, cell):
    row = csv_row(solution(node=text, reason=text))
    assert row["node"] == row["reason"] == cell and row["state"] == "available"


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        LOG.rstrip(),
        LOG.decode().replace("\n", "\r\n\r\n").encode("utf-16"),
        b"".join(b"\xef\xbb\xbf" + line + b" \t\r" for line in LOG.splitlines()),
        gzip.compress(LOG, mtime=0),
        "\n".join(
            json.dumps({"later": [1]} | json.loads(line), sort_keys=True) for line in LOG.splitlines()
        ).encode(),
        LOG.replace(b"20.0", b"2E1").replace(b'"seq":0', b'"seq":0.0'),
        LOG + b"\0" * 100,
        LOG.replace(b"\n", b""),
        b"[\n" + LOG.rstrip().replace(b"\n", b",\n") + b"\n]",
        b"".join(b"rtraim/a b/solution " + line + b"\n" for line in LOG.splitlines()),
        LOG.replace(b'{"schema"', b'{"spare":NaN,"schema"'),
    ],
    ids=range(12),
)
def test_a_log_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == (SOLUTIONS, [])


def test_a_log_cut_anywhere_in_its_last_line_opens_with_a_warning(read):
    for cut in range(2, len(LOG.splitlines()[-1]), 7):
        solutions, (warning,) = read(LOG[:-cut])
        assert solutions == SOLUTIONS[:2] and "log: line 3 is" in warning


@pytest.mark.parametrize(
    ("content", "is_cut"),
    [(b"{damaged\n" + LOG, False), (LOG[:-20], True), (gzip.compress(LOG * 200)[:-12], True)],
    ids=["damaged", "a cut line", "a cut gzip"],
)
def test_only_a_cut_is_told_as_one_whatever_the_name(tmp_path, content, is_cut):
    path = tmp_path / "this is cut off"
    path.write_bytes(content)
    log = SolutionLog(path)
    assert list(log)[:2] == SOLUTIONS[:2]
    assert (len(log.faults), log.is_cut) == (1, is_cut)


def test_a_gzip_log_that_is_cut_short_opens_with_a_warning(read):
    solutions, (warning,) = read(gzip.compress(LOG * 200)[:-12])
    assert 590 < len(solutions) < 600 and "is cut off" in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no solutions"),
        (CSV_HEADER, "line 1 is not JSON"),
        (b'{"online": true}\n', "line 1 is not a solution"),
        (b'{"later":' + b"[" * 900_000, "line 1 is damaged"),  # deeper than Python 3.14 can go
        (LOG.replace(b'"schema":1', b'"schema":2'), "newer rtraim"),
        (LOG + b"junk\n" * 1000, "line 4 is not JSON"),
    ],
    ids=range(6),
)
def test_what_is_no_log_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_damage_costs_only_the_line_it_touches(read):
    generator = random.Random(1)
    first, middle, last = LOG.splitlines(keepends=True)
    for _ in range(300):
        damaged = bytearray(middle)
        damaged[generator.randrange(len(middle) - 1)] = generator.choice(b'\0\n\xff{}[]",:e-x')
        solutions, warnings = read(first + damaged + last)
        assert (solutions[0], solutions[-1]) == (SOLUTIONS[0], SOLUTIONS[2])
        assert len(solutions) == 3 or warnings


def test_csv_has_sea_level_the_total_risk_the_best_service_interference_and_strength():
    risks = AxisRisks(1e-20, 1e-20)
    each = solution(
        state="unavailable",
        fallback=fallback(99.0),
        position=structs.replace(solution().position, height_msl_m=12.5, geoid_separation_m=40.0),
        risk=Risk(150.0, risks, risks, risks, 6e-8),
        interference=Interference("indicated", "none", (Evidence("power", "-9 dB on L1"),)),
        satellites=(REPORT,),
    )
    assert list(csv_row(each).values())[36:44] == [
        "12.5", "40.0", "6e-08", "npa", "indicated", "none", "'-9 dB on L1", "44.0",
    ]  # fmt: skip


def test_respelt_numbers_and_spacing_change_nothing(read):
    generator = random.Random(3)

    def respelt(match):
        shift = generator.randint(-2, 2)
        number = f"{Decimal(match[0]).scaleb(-shift):f}{generator.choice('eE')}{shift:+03}"
        return generator.choice(["", " ", "\t"]) + generator.choice([number, match[0]])

    for _ in range(50):
        text = re.sub(r"(?<=[:,\[])-?\d+(\.\d+)?(?=[,\]}])", respelt, LOG.decode())
        assert text != LOG.decode() and read(text.encode()) == (SOLUTIONS, [])


@pytest.mark.parametrize(
    ("good", "bad", "left", "named"),
    [
        (
            b'"cn0_dbhz":44.0',
            b'"cn0_dbhz":"***"',
            (structs.replace(REPORT, cn0_dbhz=None),),
            "satellites.cn0_dbhz",
        ),
        (b'"use":"used"', b'"use":7', (), "satellites.use"),
    ],
)
def test_a_bad_field_that_a_solution_can_do_without_costs_no_line(read, good, bad, left, named):
    log = json_lines([solution(n, satellites=(REPORT,)) for n in range(200)])
    solutions, (warning,) = read(log.replace(good, bad))
    assert solutions == [solution(n, satellites=left) for n in range(200)]
    assert f"line 1, a bad {named} is left out" in warning


def test_a_bad_level_or_exclusion_is_not_passed_over(read):
    for good, bad in ((b'["G05"]', b"[5]"), (b'"G05"]', b'"G05"],"hpl_m":NaN')):
        solutions, (warning,) = read(LOG.replace(good, bad))
        assert solutions == SOLUTIONS[:2] and "line 3 is" in warning


def test_a_log_saved_in_a_code_page_says_that_its_text_is_garbled(read):
    solutions, (warning,) = read(json_lines([solution(node="Москва")]).decode().encode("cp1251"))
    assert solutions[0].position == solution().position and "UTF-8" in warning
