"""`predict`, `map` and `reproduce`, as a user runs them."""

import csv
import gzip
import json
import shlex
import sys

import pytest
from click.testing import CliRunner
from msgspec import structs

from rtraim import Config, Monitor, load_config
from rtraim.cli import group
from rtraim.errors import InputError
from rtraim.gnss.almanac_text import MAX_ALMANAC_BYTES
from rtraim.studies.papers import ene, martineau
from rtraim.studies.papers.run import Extent
from rtraim.studies.plots.maps import COASTLINE_PACKAGE, coastlines_deg
from rtraim_replay import Simulation, read_recording
from tests.interference.trials import thinned, up_to
from tests.node.harness import bursts

HERE = "--at 55.5,8.5 --start 2025-04-03T14:00 --duration 2h --step 10min"
SMALL = "--grid 60 --duration 6h --step 1h --jobs 1"
ROUTE = "time_utc,lat_deg,lon_deg,height_m\n2025-04-03T12:00:00,50,0,0\n2025-04-03T12:30:00,54,0,9000\n"
PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(line):
    return CliRunner().invoke(group, shlex.split(line), catch_exceptions=False)


def printed(line):
    result = run(line)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (f"predict gps24 {HERE} --mqtt embedded", "--mqtt has no effect: predict publishes nothing"),
        (f"map gps24 {SMALL} --node a", "--node has no effect: map publishes nothing"),
        (f"predict gps24 {HERE} --seed 3", "--seed has no effect: the method is optimised"),
        (f"predict gps24 {HERE} --date 2025-04-03", "--date has no effect: no file is a receiver's log"),
        (f"predict gps24 {HERE} --seed 3 --method ene --config node.toml", None),
    ],
)
def test_a_flag_with_no_effect_gets_a_warning(folder, line, warning):
    (folder / "node.toml").write_text('node = "a"\nmqtt.url = "embedded"')
    said = [one.removeprefix("rtraim: warning: ") for one in run(line).stderr.splitlines() if "effect" in one]
    assert said == ([warning] if warning else [])


def test_predict_takes_a_whole_folder_with_its_observations_and_precise_orbits(data):
    station, when = data / "esbc-2020-177", "--at 55.49,8.46 --start 2020-06-25T12:00 --duration 0 --json"
    everything = shlex.join(map(str, station.iterdir()))
    navigation = shlex.join(map(str, station.glob("*_MN.*")))
    assert printed(f"predict {everything} {when}") == printed(f"predict {navigation} {when}")


@pytest.mark.parametrize(
    ("flags", "service"),
    [
        ("--operation lpv200", None),
        ("--config saved.toml", None),
        ("--config listed.toml", "npa"),
        (
            "--operation lpv200 --fallback rnp01 --fallback npa --fallback terminal --fallback enroute",
            "rnp01",
        ),
    ],
)
def test_predict_leaves_out_the_default_fallbacks_unless_flags_name_them(folder, flags, service):
    (folder / "saved.toml").write_text(run("config --operation lpv200").stdout)
    (folder / "listed.toml").write_text(run("config --operation lpv200 --fallback npa").stdout)
    document = printed(f"predict gps24 galileo24 {HERE} {flags} --json")
    assert {sample["service"] for sample in document["samples"]} == {service}


def test_predict_gives_a_table_json_csv_and_a_plot(folder):
    out = " ".join(f"--outage G{n},2025-04-03T15:00,2025-04-03T17:20+02:00" for n in range(1, 25))
    line = f"predict gps24 galileo24 {HERE} --operation npa {out}"
    table = run(f"{line} --out p.csv --plot p.png").stdout
    assert "2025-04-03 14:50:00  to  2025-04-03 15:30:00  40.0 min  too few satellites to monitor" in table
    document = printed(f"{line} --json")
    assert document["outages"] == [
        {
            "start_utc": "2025-04-03T14:50:00.000Z",
            "end_utc": "2025-04-03T15:30:00.000Z",
            "causes": ["redundancy"],
        }
    ]
    assert document["availability"] == pytest.approx(10 / 13)
    assert "not the real sky" in document["warnings"][0]
    rows = list(csv.DictReader((folder / "p.csv").read_text().splitlines()))
    assert [row["hpl_m"] for row in rows] == [str(sample["hpl_m"] or "") for sample in document["samples"]]
    assert (folder / "p.png").read_bytes().startswith(PNG)


def test_predict_warns_of_a_stale_almanac_only(data):
    line = f"predict {data}/almanacs/yuma_week312_latest.alm --at -33.9,151.2 --duration 0 --start"
    assert run(f"{line} 2025-04-05").stderr == ""
    assert "GPS almanac is stale: it dates from 2025-04-03" in run(f"{line} 2025-05-05").stderr


def test_predict_reads_rinex_navigation(data):
    path = next((data / "esbc-2020-177").glob("*MN*"))
    document = printed(f"predict {path} --at 55.49,8.46,60 --start 2020-06-25T14:00 --duration 0 --json")
    assert document["assumptions"]["satellites"] == {"G": 31, "E": 24, "C": 28, "R": 23}
    assert document["assumptions"]["signals"] == {"G": "l1l2", "E": "e1e5b", "C": "b1ib3i", "R": "l1l2"}
    assert ([sample["state"] for sample in document["samples"]], document["warnings"]) == (["available"], [])
    baseline = printed(
        f"predict {path} --at 55.49,8.46 --start 2020-06-25T14:00 --duration 0 --json --method mhss"
    )
    assert baseline["assumptions"]["satellites"] == {"G": 31, "E": 24}


def test_masks_and_outages_apply_to_beidou_and_glonass():
    def in_use(flags):
        line = f"predict gps24 beidou27 glonass24 --at 20,118 --start 2025-04-03 --duration 0 --json {flags}"
        return printed(line)["samples"][0]["satellites"]

    whole = in_use("")
    assert in_use("--outage C43 --outage C44 --outage C45") == whole - 3
    assert in_use("--beidou-mask 40 --glonass-mask 40") < in_use("--glonass-mask 40") < whole


def test_the_baseline_says_why_it_leaves_a_named_constellation_out():
    assert 'signals.beidou = "b1ib3i"' in run(f"predict gps24 beidou24 {HERE} --method mhss").stderr
    with pytest.raises(InputError, match="mhss takes GLONASS only if"):
        run(f"predict glonass24 {HERE} --method mhss")


def test_a_route_may_have_a_line_break_in_a_quoted_cell(folder):
    (folder / "plain.csv").write_text(ROUTE)
    (folder / "named.csv").write_text(ROUTE.replace("_m\n", "_m,name\n").replace(",0\n", ',0,"Gate\r\n4"\n'))
    line = "predict gps24 --step 15min --json --route"
    assert printed(f"{line} named.csv") == printed(f"{line} plain.csv")


def test_an_almanac_is_known_by_its_content(data, folder):
    clean = data / "almanacs/sem_current.al3"
    (folder / "gps24").write_bytes(gzip.compress(clean.read_text().encode("utf-16")))
    assert printed(f"predict gps24 {HERE} --json") == printed(f"predict {clean} {HERE} --json")


def test_a_route_sets_the_window_and_start_moves_it(folder):
    (folder / "route.csv").write_text(ROUTE)
    samples = printed("predict gps24 --route route.csv --step 15min --start 2025-04-04T08:00 --json")[
        "samples"
    ]
    assert [(s["time_utc"][8:16], s["lat_deg"], s["height_m"]) for s in samples] == [
        ("04T08:00", 50, 0), ("04T08:15", 52, 4500), ("04T08:30", 54, 9000),
    ]  # fmt: skip


@pytest.mark.parametrize("method", ["optimised", "mhss", "least-squares", "separation", "ene"])
def test_map_with_each_method(folder, method):
    result = run(f"map {SMALL} --method {method} --ism study --out m.json")
    document = json.loads((folder / "m.json").read_text())
    places, (summary,) = document["places"], document["summaries"]
    assert document["assumptions"]["threat_model"] in result.stdout
    assert (len(places), document["times"], document["assumptions"]["method"]) == (18, 6, method)
    assert summary["mean_vpl_m"] == pytest.approx(
        sum(p["area_share"] * p["vpl_m"] for p in places), abs=0.002
    )


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "galileo24 --region -60,60,120,-120 --operation npa",
        "gps24 beidou27 glonass24 --duration 1h --sweep ura=3,1",
    ],
)
def test_map_draws(folder, flags):
    assert run(f"map {SMALL} {flags} --plot m.png").exit_code == 0
    assert (folder / "m.png").read_bytes().startswith(PNG)


def test_a_sweep_writes_each_value(folder):
    run(f"map {SMALL} --sweep bias=0,2 --out m.csv")
    rows = list(csv.DictReader((folder / "m.csv").read_text().splitlines()))
    assert [row["bias"] for row in rows] == ["0.0"] * 18 + ["2.0"] * 18
    assert all(float(a["vpl_m"]) < float(b["vpl_m"]) for a, b in zip(rows, rows[18:], strict=False))


def test_the_coastlines_pass_the_cape_of_good_hope_and_not_the_mid_atlantic():
    def nearest_deg(place):
        return min(abs(line - place).sum(axis=1).min() for line in coastlines_deg())

    assert nearest_deg((18.5, -34.4)) < 1 < 10 < nearest_deg((-42, 28))


@pytest.fixture
def tiny_sweeps(monkeypatch):
    for paper in (martineau, ene):
        for name in [name for name, value in vars(paper).items() if isinstance(value, Extent)]:
            monkeypatch.setattr(paper, name, Extent(90.0, 7200.0, 3600.0))


def test_reproduce_names_its_results_and_draws_its_figures(folder, tiny_sweeps):
    rows = printed("reproduce --quick --json --jobs 1 --figures figures")
    names = [row["name"] for row in rows]
    assert len(set(names)) == len(names) == 55
    assert {"uere_galileo_90", "critical_bias_10m", "prior_limit_10", "ene_vpl_24_30"} < set(names)
    assert rows[-1] == {"name": "excess_mass_c", "published": 1.64, "computed": pytest.approx(1.68, abs=0.01)}
    assert len(list((folder / "figures").glob("*.png"))) == 5


def test_reproduce_has_a_note_under_its_table_for_each_result_that_differs(tiny_sweeps):
    table, notes = run("reproduce --paper martineau --jobs 1").stdout.split("\n\n")
    assert "Ene" not in table and "excess_mass_c" not in table
    cells = {words[-4]: words[-3:] for words in map(str.split, table.splitlines())}
    assert cells["emlp_e5b"] == ["0.590", "0.516", "2"] and "\n2. Likely explained. The formula" in notes
    assert cells["pmd_apv_multiple"][-1] == cells["pmd_lpv200_multiple"][-1] == "5"
    assert notes.count("Both printed values") == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("predict gps24", "--at"),
        (f"predict absent.alm {HERE}", "absent.alm: No such file"),
        (f"predict route.csv {HERE}", "route.csv: not a YUMA or SEM almanac"),
        (f"predict huge.alm {HERE}", "huge.alm: .* 1,000,000 bytes"),
        (f"predict gps24 gps27 {HERE}", "gps27: that constellation is already given"),
        (f"predict gps24 {HERE} --outage E05", "E05: the almanac has no such satellite"),
        (f"predict gps24 {HERE} --step 0", "steps of 0 s"),
        (f"predict gps24 {HERE} --duration 100d --step 1s", "1,000,000 times"),
        (f"predict gps24 {HERE} --out p.txt", "p.txt: the name must end in"),
        (f"predict gps24 {HERE} --plot absent/p.png", "its folder does not exist"),
        ("predict gps24 --route route.csv --out route.csv", "would overwrite"),
        ("predict gps24 --route broken.csv", "broken.csv: .*line 4"),
        (f"map {SMALL} --sweep p-sat=2", "p-sat must be from"),
        (f"map {SMALL} --sweep p-sat=0.03 --method mhss", "limit is"),
        (f"map {SMALL} --scheduler anywhere", "not both"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(folder, line, cause):
    (folder / "route.csv").write_text(ROUTE)
    (folder / "broken.csv").write_text(ROUTE + "2025-04-03T13:00:00,north,0,0\n")
    (folder / "huge.alm").write_text("ID: 01\n" * (MAX_ALMANAC_BYTES // 6))
    with pytest.raises(InputError, match=cause):
        run(line)


@pytest.mark.parametrize(
    "flag",
    ["--at 91,0", "--at nan,0", "--at 5", "--start 03/04/2025", "--duration 5", "--outage G99",
     "--outage G05,2025-04-03", "--outage G05,2025-04-04,2025-04-03", "--gps-mask nan"],
)  # fmt: skip
def test_a_bad_value_shows_what_is_wanted(flag):
    result = run(f"predict gps24 {HERE} {flag}")
    assert result.exit_code == 2
    assert f"{flag.split()[1]!r} is not " in result.stderr


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("matplotlib", "--plot m.png", "plot"),
        (COASTLINE_PACKAGE, "--plot m.png", "plot"),
        ("distributed", "--scheduler anywhere", "cluster"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, module, flags, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"rtraim\[{extra}\]"):
        run(f"map {flags}")


def test_predict_takes_a_raw_log_and_leaves_out_what_is_flagged_or_deselected(folder):
    records = list(Simulation(Config(), duration_s=2).records())
    (folder / "log.ubx").write_bytes(b"".join(bursts(records)))
    flagged = next(one for one in records if getattr(one, "satellite", "") == "G05")
    flagged = structs.replace(flagged, health=63, issue=flagged.issue + 1, transmit_s=records[-1].time_s)
    (folder / "flagged.ubx.gz").write_bytes(
        gzip.compress(b"".join(bursts([*records[:-1], flagged, records[-1]])))
    )
    (folder / "notice.toml").write_text('signals.deselect = ["G05"]')
    when = "--at 55,3 --start 2025-06-08T07:00 --duration 10min --json"
    whole, out = printed(f"predict log.ubx {when}"), printed(f"predict log.ubx {when} --outage G05")
    assert "only the 99 usable satellites" in whole["warnings"][0] and whole["samples"] != out["samples"]
    assert printed(f"predict flagged.ubx.gz {when}")["samples"] == out["samples"]
    assert printed(f"predict log.ubx {when} --config notice.toml")["samples"] == out["samples"]


def test_a_real_log_predicts_its_own_sky(data):
    log = data / "ubx-coldstart/16dBatt_no_interference_coldstart.ubx.gz"
    *_, solution = Monitor(load_config(operation="npa")).run(thinned(up_to(300, read_recording(log)), 10))
    where = f"--at {solution.position.lat_deg},{solution.position.lon_deg} --start {solution.time_utc}"
    (sample,) = printed(f"predict {log} {where} --duration 0 --operation npa --json")["samples"]
    assert sample["satellites"] == pytest.approx(sum(one.use == "used" for one in solution.satellites), abs=2)
