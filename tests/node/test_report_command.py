import gzip
import re
import shutil

import pytest

from tests.conftest import ROOT
from tests.replay.solutions import json_lines, no_data, solution

PLACE = "3600000,500000,5224000"


def body(path):
    """Without the line that names the inputs."""
    return re.sub('</h1><p class="note">.*?</p>', "", path.read_text(), count=1)


def test_a_log_gives_the_page_and_the_summary_of_its_replay(invoke, flight, tmp_path):
    (tmp_path / "a.ubx").write_bytes(b"".join(flight[:20]))
    (tmp_path / "c.toml").write_text('operation = "lpv200"\n[glonass]\np_sat = 1e-9')
    flags = "--config", "c.toml", "--truth", "55,3,50"
    fault = "--inject", "G05:step=100,start=10"
    _, replayed = invoke("replay", "a.ubx", *flags, *fault, "--out", "a.jsonl", "--report", "replayed.html")
    assert invoke("report", "a.jsonl", *flags) == (0, f"{replayed}Wrote a.html\n")
    assert body(tmp_path / "a.html") == body(tmp_path / "replayed.html")

    assert invoke("report", "a.jsonl", "--truth", "55,3,50", "--out", "bare.html")[0] == 0
    bare, whole = ((tmp_path / name).read_text() for name in ("bare.html", "a.html"))
    drawings = [re.findall("<svg.*?</svg>", page) for page in (bare, whole)]
    assert drawings[0] == drawings[1] and "<title>G05</title>" in bare
    assert "Custom support data" in bare and "mask_deg" in whole and "mask_deg" not in bare


@pytest.mark.parametrize(
    "log", sorted((ROOT / "tests" / "released").glob("**/*.jsonl.gz")), ids=lambda log: log.parent.name
)
def test_a_released_log(invoke, log, tmp_path):
    status, said = invoke("report", log, "--truth", "3516213.438,781859.86,5246037.966", "--out", "a.html")
    assert (status, "no misleading epoch" in said, "Warnings" in said) == (0, True, False)
    page = (tmp_path / "a.html").read_text()
    assert "Levels held" in page and "10:29:42 · Exclusion of G05" in page


def test_a_compressed_live_log_with_a_last_line_cut_short(invoke, tmp_path):
    lines = json_lines([no_data(), solution(0, source="live"), no_data(), solution(9, source="live")])
    (tmp_path / "day.jsonl.gz").write_bytes(gzip.compress(lines + lines[:50]))
    status, said = invoke("report", "day.jsonl.gz", "--truth", PLACE)
    assert status == 0 and "line 5 is cut short" in said
    page = (tmp_path / "day.html").read_text()
    assert "<h1>Partial" in page and "line 5 is cut short" in page and "Service interrupted" in page


@pytest.mark.parametrize(("name", "kept"), [("a.partial.jsonl.gz", None), ("a.jsonl.gz", -20)])
def test_a_log_that_was_stopped_or_cut_gives_a_partial_page(invoke, tmp_path, name, kept):
    (tmp_path / name).write_bytes(gzip.compress(json_lines(map(solution, range(9))))[:kept])
    assert invoke("report", name, "--truth", PLACE, "--out", "a.html")[1].startswith("PARTIAL")
    page = (tmp_path / "a.html").read_text()
    assert "<h1>Partial" in page and "Levels held" not in page


def test_residuals_around_a_time_that_is_asked_for(invoke, tmp_path):
    shutil.copy(next((ROOT / "tests" / "released").glob("**/*.jsonl.gz")), tmp_path / "a.jsonl.gz")
    times = "2022-06-08 10:10", "2022-06-07T10:10:00Z", "2022-06-09T10:10:00"
    status, said = invoke("report", "a.jsonl.gz", *(part for time in times for part in ("--around", time)))
    assert (status, said.count("is outside the log's data")) == (0, 2)
    assert re.findall(r"([\d:]+) · Asked for", (tmp_path / "a.html").read_text()) == ["10:10:12"]


def test_times_that_were_saved_again_in_another_zone_are_shown_in_utc(invoke, tmp_path):
    (tmp_path / "a.jsonl").write_bytes(json_lines([solution(0, time_utc="2024-05-17T22:23:02+05:30")]))
    assert f"from {solution(0).time_utc}" in invoke("report", "a.jsonl")[1]


def test_one_node_of_several(invoke, tmp_path):
    (tmp_path / "a.jsonl").write_bytes(json_lines(solution(n // 2, node="ab"[n % 2]) for n in range(6)))
    assert "mixes the nodes 'a' and 'b'; choose one with --node" in invoke("report", "a.jsonl")[1]
    assert "Epochs            3 " in invoke("report", "a.jsonl", "--node", "b")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.jsonl"], "absent.jsonl"),
        (["wild.jsonl"], "impossible time"),
        (["c.toml"], "is not JSON"),
        (["a.jsonl", "--out", "a.jsonl"], "would overwrite a.jsonl"),
        (["a.jsonl", "--out", "absent/a.html"], "cannot be written"),
        (["a.jsonl", "--node", "other"], "has no node 'other'"),
        (["a.jsonl", "--config", "c.toml"], "its operation is npa, and the log's is apv1"),
        (["a.jsonl", "--config", "limits.toml"], "the alert limits differ"),
    ],
)
def test_unusable_input_is_one_line_and_keeps_the_old_page(invoke, tmp_path, arguments, cause):
    (tmp_path / "a.jsonl").write_bytes(json_lines([solution(0, method="optimised")]))
    (tmp_path / "c.toml").write_text('operation = "npa"')
    (tmp_path / "wild.jsonl").write_bytes(json_lines([solution(0, gps_tow_s=1e300)]))
    (tmp_path / "limits.toml").write_text("limits.hal_m = 30")
    (tmp_path / "a.html").write_text("old")
    status, said = invoke("report", *arguments)
    assert (status, said.count("\n")) == (2, 1) and cause in said
    assert [page.read_text() for page in tmp_path.glob("*.html")] == ["old"]
