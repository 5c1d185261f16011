import numpy as np
import pytest

from rtraim.errors import InputError
from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST
from rtraim.gnss.records import Notice
from tests.replay.rinex import writer as w

both_versions = pytest.mark.parametrize("types", [w.TYPES, w.TYPES_2], ids=["rinex3", "rinex2"])
TOP = len(w.header())


def event(types, second, flag, lines):
    line = w.epoch_line if isinstance(types, dict) else w.epoch_line_2
    return [line(second, len(lines), flag), *lines]


def one_row(tmp_path, row, codes=("C1C", "L1C"), extra=()):
    return w.read(tmp_path, [*w.header({"G": codes}, extra), w.epoch_line(0, 1), "G01" + row])


def test_rinex3_values_land_in_their_columns(tmp_path):
    result = w.read(tmp_path, w.observations())
    assert result.values == {
        (second, satellite, code): w.value(satellite, code, second)
        for second in (0, 30, 60)
        for satellite in ("G01", "E11", "G17")
        for code in w.TYPES[satellite[0]]
        if code != "C6C"
    }
    assert not result.faults
    assert result.skipped == {"observations of QZSS": 3, "observation types E C6C": 1}
    assert all(epoch.signals is result.epochs[0].signals for epoch in result.epochs)


@pytest.mark.parametrize(
    ("satellite", "meanings"),
    [
        ("G01", "C1:C1C L1:L1C D1:D1C S1:S1C P1:C1W P2:C2W L2:L2W C2:C2X C5:C5X L5:L5X S2:S2W"),
        ("G01", "C1:C1C L1:L1C C2:C2X L2:L2X"),
        ("G01", "P1:C1W L1:L1W P2:C2W L2:L2W"),
        ("E11", "C1:C1X L1:L1X C5:C5X L5:L5X C7:C7X L7:L7X"),
    ],
)
def test_rinex2_types_get_rinex3_names(tmp_path, satellite, meanings):
    names = dict(pair.split(":") for pair in meanings.split())
    result = w.read(tmp_path, w.observations([0], list(names), [satellite]))
    assert result.values == {(0, satellite, new): w.value(satellite, old, 0) for old, new in names.items()}


def test_rinex2_satellite_lists_continue_and_no_letter_means_gps(tmp_path):
    ids = ["  1", " 02", "G 3", *(f"G{n:02}" for n in range(4, 26))]
    lines = w.observations([0], w.TYPES_2, ids)
    lines[len(w.header(w.TYPES_2))] += " 0.000123456"  # the receiver's clock offset
    result = w.read(tmp_path, lines)
    assert result.epochs[0].satellites == tuple(f"G{n:02}" for n in range(1, 26))
    assert result.values[0, "G25", "L2W"] == w.value("G25", "L2", 0)


def test_rinex2_blank_lines_are_absent_values(tmp_path):
    lines = w.observations([0, 30], w.TYPES_2, ["G01", "G17"])
    lines[-8] = lines[-6] = ""
    result = w.read(tmp_path, lines)
    assert (0, "G01", "C2W") not in result.values
    assert result.values[0, "G17", "C1C"] == w.value("G17", "C1", 0)
    assert not result.faults


def test_type_lists_continue_over_lines(tmp_path):
    codes = [quantity + signal for signal in ("1C", "1L", "2W", "2L", "5Q") for quantity in "CLDS"]
    result = w.read(tmp_path, w.observations([0], {"G": codes}, ["G 1"]))
    assert result.values[0, "G01", "S5Q"] == w.value("G01", "S5Q", 0)


@pytest.mark.parametrize("absent", ["", "0.000", "0.0", "0.0  ", ".000", "-0.000", "0"])
def test_blank_and_zero_mean_absent(tmp_path, absent):
    result = one_row(tmp_path, f"{absent:>14}  " + w.field(5.5))
    assert (result.values, result.faults) == ({(0, "G01", "L1C"): 5.5}, [])


@pytest.mark.parametrize("text", ["-.125", "+7.250", "9999999999.999", "-999999999.999", "0000000012.001"])
def test_number_spellings(tmp_path, text):
    assert one_row(tmp_path, w.field(None) + f"{text:>14}").values == {(0, "G01", "L1C"): float(text)}


@pytest.mark.parametrize(
    "text", ["1 2.000", "1-2.000", "--2.000", "12.00", "1.2000", "nan", "1e3.000", "*" * 14]
)
def test_a_malformed_number_costs_only_its_field(tmp_path, text):
    result = one_row(tmp_path, w.field(2.2e7) + f"{text:>14}")
    assert result.values == {(0, "G01", "C1C"): 2.2e7}
    assert "G01 has a field that is malformed, cut off or out of place: L1C" in result.faults[0]


def test_lock_flags_come_from_the_carrier_and_a_power_failure(tmp_path):
    rows = [f"G0{lock + 1}" + w.field(2.2e7, "3") + w.field(1.2e8, lock) for lock in range(6)]
    lines = [*w.header({"G": ["C1C", "L1C"]}), w.epoch_line(0, 6), *rows, w.epoch_line(1, 1, flag=1), rows[0]]
    usual, after_failure = w.read(tmp_path, lines).epochs
    both = LOCK_LOST | HALF_CYCLE_UNRESOLVED
    assert usual.lock_flags[:, 0].tolist() == [0, LOCK_LOST, HALF_CYCLE_UNRESOLVED, both, 0, LOCK_LOST]
    assert after_failure.lock_flags.tolist() == [[LOCK_LOST]]


@pytest.mark.parametrize(
    ("record", "code_m"), [("G   10   1 L1C", 2.2e8), ("G   10", 2.2e7), ("G   10   0", 2.2e7)]
)
def test_scale_factors(tmp_path, record, code_m):
    extra = [w.label(record, "SYS / SCALE FACTOR"), w.label("R  100", "SYS / SCALE FACTOR")]
    result = one_row(tmp_path, w.field(2.2e8) + w.field(1234.5), extra=extra)
    assert result.values == {(0, "G01", "C1C"): code_m, (0, "G01", "L1C"): 123.45}


@pytest.mark.parametrize(("system", "offset_s"), [("GPS", 0), ("GAL", 0), ("", 0), ("BDT", 14), ("GLO", 18)])
def test_time_systems(tmp_path, system, offset_s):
    assert w.read(tmp_path, w.observations([0.25], time_system=system)).seconds == [0.25 + offset_s]


def test_an_unknown_time_system_is_refused(tmp_path):
    with pytest.raises(InputError, match="file0: unknown time system TAI"):
        w.read(tmp_path, w.observations(time_system="TAI"))


@both_versions
@pytest.mark.parametrize("flag", [2, 3, 4, 5])
@pytest.mark.parametrize("second", [15, None], ids=["dated", "undated"])
def test_events_are_not_data(tmp_path, types, flag, second):
    quoted = w.comment(w.epoch(20, ["G01"], types)[0])
    lines = w.observations([0], types) + event(types, second, flag, [w.comment("> moved"), quoted])
    result = w.read(tmp_path, lines + event(types, second, flag, []) + w.epoch(30, types=types))
    assert (result.seconds, result.faults) == ([0, 30], [])
    assert result.values == w.read(tmp_path, w.observations([0, 30], types)).values


@pytest.mark.parametrize(("old", "new"), [(w.TYPES, {"G": ["L5Q", "C5Q"]}), (w.TYPES_2, ["L5", "C5"])])
@pytest.mark.parametrize("how", ["event", "damaged event", "joined files"])
def test_types_change_in_mid_file(tmp_path, old, new, how):
    change = w.header(new) if how == "joined files" else event(old, None, 4, w.type_lines(new))
    if how == "damaged event":
        change[0] = "#garbled"
    result = w.read(tmp_path, w.observations([0], old) + change + w.epoch(30, ["G01"], new))
    later = {key[2][:2]: number for key, number in result.values.items() if key[0] == 30}
    codes = new["G"] if isinstance(new, dict) else new
    assert later == {code[:2]: w.value("G01", code, 30) for code in codes}
    assert (result.seconds, len(result.faults)) == ([0, 30], how == "damaged event")


@both_versions
def test_flag_6_is_not_data(tmp_path, types):
    lines = w.observations([0], types) + w.epoch(0, ["G01"], types, flag=6) + w.epoch(30, types=types)
    result = w.read(tmp_path, lines)
    assert (result.seconds, result.faults) == ([0, 30], [])
    assert result.skipped["cycle slip records (flag 6)"] == 1


def test_other_systems_and_high_numbers_are_counted_and_their_faults_cost_nothing(tmp_path):
    broken = [w.label("J   99 C2L", "SYS / # / OBS TYPES"), w.label("I oops", "SYS / SCALE FACTOR")]
    rows = ["J05 ********** nonsense", "G40" + w.field(2.2e7), "X01", w.epoch(0, ["G01"])[1]]
    result = w.read(tmp_path, [*w.header(extra=broken), w.epoch_line(0, 4), *rows])
    assert (result.epochs[0].satellites, result.faults) == (("G01",), [])
    assert {"observations of QZSS", "observations of G40", "observations of system X"} < set(result.skipped)


def test_a_damaged_type_list_costs_its_system_only(tmp_path):
    result = w.read(tmp_path, [line.replace("E    6 C1C L1C", "E    6 C1C    ") for line in w.observations()])
    assert {epoch.satellites for epoch in result.epochs} == {("G01", "G17")}
    assert "OBS TYPES for Galileo does not list as many types" in result.faults[0]


def test_an_epoch_with_none_of_our_satellites_is_still_an_epoch(tmp_path):
    result = w.read(tmp_path, w.header() + w.epoch(0, ["J05"]) + w.epoch(30, []))
    assert [epoch.pseudorange_m.shape for epoch in result.epochs] == [(0, 4), (0, 4)]


@both_versions
def test_time_that_repeats_or_jumps_is_passed_on(tmp_path, types):
    seconds = [0, 30, 30, 0, 900, 0.001]
    assert w.read(tmp_path, w.observations(seconds, types)).seconds == seconds


@pytest.mark.parametrize(
    ("spoil", "lost"),
    [
        (lambda row: row[:20] + row[21:], ["L1C"]),
        (lambda row: row[:20] + "1" + row[20:], ["L1C"]),
        (lambda row: row[:3] + row[19:], w.TYPES["G"]),
        (lambda row: row[:28], w.TYPES["G"][1:]),
        (lambda row: row + w.field(1.0), w.TYPES["G"]),
        (lambda row: "\0" * len(row), w.TYPES["G"]),
        (lambda row: "", w.TYPES["G"]),
    ],
    ids=["shifted left", "shifted right", "field lost", "cut", "runs on", "zeros", "blank"],
)
def test_damage_to_a_row_costs_what_is_in_doubt_and_is_reported_by_line(tmp_path, spoil, lost):
    lines = w.observations()
    clean = w.read(tmp_path, lines).values
    lines[TOP + 6] = spoil(lines[TOP + 6])
    result = w.read(tmp_path, lines)
    assert result.values == {
        key: number for key, number in clean.items() if key[:2] != (30, "G01") or key[2] not in lost
    }
    assert len(result.faults) == 1
    assert f"file0, line {TOP + 7}:" in result.faults[0]


@both_versions
@pytest.mark.parametrize(("old", "new"), [(" 30.0", " 3x.0"), (" 12 ", " 25 ")])
def test_a_damaged_epoch_line_costs_only_its_epoch(tmp_path, types, old, new):
    first, *rows = w.epoch(30, types=types)
    result = w.read(
        tmp_path, [*w.observations([0], types), first.replace(old, new), *rows, *w.epoch(60, types=types)]
    )
    assert len(result.faults) == 1
    assert result.values == w.read(tmp_path, w.observations([0, 60], types)).values


def test_a_lost_row_of_another_system_costs_nothing(tmp_path):
    lines = w.observations()
    result = w.read(tmp_path, lines[: TOP + 2] + lines[TOP + 3 :])
    assert result.values == w.read(tmp_path, lines).values
    assert "3 of its 4 satellites" in result.faults[0]


@pytest.mark.parametrize("lost", [slice(2, 9), slice(3, 6)], ids=["too few", "too many"])
def test_rows_are_not_credited_to_an_earlier_epoch(tmp_path, lost):
    body = w.observations()[TOP:]
    del body[lost]
    result = w.read(tmp_path, w.header() + body)
    assert result.seconds == [60]
    assert result.faults


def test_a_satellite_given_twice_is_dropped(tmp_path):
    result = w.read(tmp_path, [line.replace("G17", "G01") for line in w.observations([0])])
    assert result.epochs[0].satellites == ("E11",)
    assert "G01 appears twice" in result.faults[0]


def test_rinex2_lines_out_of_step_cost_the_epoch(tmp_path):
    middle = w.epoch(30, types=w.TYPES_2)
    middle[-1] = ""
    middle.insert(1, "")
    result = w.read(tmp_path, w.observations([0], w.TYPES_2) + middle + w.epoch(60, types=w.TYPES_2))
    assert result.seconds == [0, 60]
    assert "out of step" in result.faults[0]


@both_versions
def test_a_cut_keeps_the_epochs_before_it(tmp_path, types):
    result = w.read(tmp_path, w.as_bytes(w.observations(types=types))[:-250])
    assert result.seconds == [0, 30]
    assert "cut off" in result.faults[-1]


def test_many_faults_are_counted_but_not_all_listed(tmp_path):
    lines = [line.replace(".", "?") if line[:3] == "G01" else line for line in w.observations(range(150))]
    damage = [notice for notice in w.read(tmp_path, lines).of(Notice) if notice.kind == "damage"]
    assert (len(damage), sum(notice.count for notice in damage)) == (101, 150)


def test_a_code_without_a_carrier_leaves_it_absent(tmp_path):
    epoch = w.read(tmp_path, w.observations([0], satellites=["G01"])).epochs[0]
    column = epoch.signals.index("1W")
    assert np.isfinite(epoch.pseudorange_m[0, column]) and np.isnan(epoch.carrier_cycles[0, column])
