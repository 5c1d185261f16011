import math
import random

import numpy as np
import pytest

from rtraim.errors import InputError
from rtraim.gnss.constellations import SATELLITES
from rtraim.gnss.epoch import Epoch, Measurement
from rtraim.gnss.navigation import GlonassEphemeris, LeapSeconds
from rtraim.gnss.records import Notice
from rtraim_replay.simulation.inject import Fault, inject, parse_fault

START_S = 1.3e9 + 0.1
WAVELENGTHS_M = np.array([0.190293673, 0.244210213])


def epochs(count=10, interval_s=1.0, satellites=("E01", "E02", "E11", "G05", "G07")):
    listed = [Measurement(name, code, 2e7, 1e8, 500.0, 45.0) for name in satellites for code in ("1C", "2L")]
    return [Epoch.from_measurements(START_S + n * interval_s, listed) for n in range(count)]


def range_errors_m(spec, satellite, **options):
    faulted = inject(epochs(**options), [spec])
    return [e.pseudorange_m[e.satellites.index(satellite), 0] - 2e7 for e in faulted]


@pytest.mark.parametrize(
    ("spec", "fault"),
    [
        ("G05:step=100,start=600", Fault(("G05",), step_m=100, start_s=600)),
        (
            "G05+G07:ramp=0.1,start=600,duration=900,code-only",
            Fault(("G05", "G07"), ramp_mps=0.1, start_s=600, duration_s=900, code_only=True),
        ),
        (" g5, e 7 : Step = -1e2 , ramp=+.5,", Fault(("G05", "E07"), step_m=-100, ramp_mps=0.5)),
        ("Galileo:step=5", Fault(("E",), step_m=5)),
        ("BeiDou+glonass+c63+R5:step=5", Fault(("C", "R", "C63", "R05"), step_m=5)),
    ],
)
def test_specs_are_read_and_written_back(spec, fault):
    assert parse_fault(spec) == fault == parse_fault(str(fault))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("G05", "a colon"),
        ("J05:step=1", "'J05' is not a satellite"),
        ("G33:step=1", "'G33' is not a satellite"),
        (":step=1", "not a satellite"),
        ("G05:start=5", "give a step="),
        ("G05:step=100m", "no unit"),
        ("G05:ramp=0,1", "decimal mark"),
        ("G05:step=nan", "must lie within"),
        ("G05:step=1,step=2", "twice"),
        ("G05:step=1,begin=2", "'begin=2' is not one of"),
        ("G05:step=1,start=-1", "negative"),
        ("G05:step=1,duration=0", "more than 0"),
        ("G05+" * 1000, "limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_spec_names_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(spec)


def test_a_mangled_spec_is_refused_in_one_line_or_survives_a_round_trip():
    generator, accepted = random.Random(1), 0
    for _ in range(3000):
        letters = list("G05+E:ramp=0.1,step=3,start=600,duration=900,code-only")
        for _ in range(generator.randint(1, 3)):
            letters[generator.randrange(len(letters))] = generator.choice(["", *"0159e-+.,:= G\n²"])
        try:
            fault = parse_fault("".join(letters))
        except InputError as error:
            assert "\n" not in str(error)
        else:
            accepted += 1
            assert parse_fault(str(fault)) == fault
    assert accepted > 50


def test_a_step_lasts_from_its_start_until_just_before_its_end():
    errors_m = range_errors_m("G05:step=100,start=0.3,duration=0.2", "G05", count=7, interval_s=0.1)
    assert errors_m == [0, 0, 0, 100, 100, 0, 0]


def test_a_ramp_hits_only_the_named_satellites():
    assert range_errors_m("G05+G07:ramp=0.5,start=2", "G07", count=5) == [0, 0, 0, 0.5, 1]
    assert range_errors_m("G05+G07:ramp=0.5,start=2", "E01", count=5) == [0] * 5


def test_carrier_and_doppler_follow_the_code_and_the_input_is_untouched():
    clean = epochs()
    last = list(inject(clean, ["G05:step=10,ramp=2"]))[-1]
    assert (last.carrier_cycles[3] - 1e8) * WAVELENGTHS_M == pytest.approx([28, 28])
    assert (last.doppler_hz[3] - 500) * WAVELENGTHS_M == pytest.approx([-2, -2])
    assert (clean[-1].pseudorange_m == 2e7).all() and (clean[-1].carrier_cycles == 1e8).all()


def test_each_constellation_and_glonass_channel_has_its_own_wavelength():
    ephemeris = GlonassEphemeris(
        satellite="R05", issue=1, transmit_s=START_S, toe_s=START_S, channel=-7, position_m=(2e7, 0, 0),
        velocity_mps=(0, 0, 0), acceleration_mps2=(0, 0, 0), af0_s=0, af1=0, accuracy_m=2, health=0,
    )  # fmt: skip
    listed = [Measurement(name, "2I" if name == "C20" else "2C", 2e7, 0, 0) for name in ("C20", "R05")]
    _, epoch = inject([ephemeris, Epoch.from_measurements(START_S, listed)], ["C20+R05:step=299.792458"])
    assert np.nansum(epoch.carrier_cycles, axis=1) == pytest.approx([1561.098, 1246 - 7 * 0.4375], abs=1e-6)


def test_code_only_leaves_carrier_and_doppler():
    last = list(inject(epochs(), ["G05:ramp=2,code-only"]))[-1]
    assert (last.pseudorange_m[3] == 2e7 + 18).all()
    assert (last.carrier_cycles == 1e8).all() and (last.doppler_hz == 500).all()


def test_faults_add_up():
    (epoch,) = inject(epochs(1), ["G05:step=1", "G05:step=1", "G05+G07:step=10"])
    assert list(epoch.pseudorange_m[:, 0] - 2e7) == [0, 0, 0, 12, 10]


def test_a_constellation_fault_is_not_a_clock_offset():
    shares = sorted(Fault(("E",), 1).share(name) for name in SATELLITES if name[0] == "E")
    assert -1 < shares[0] < -0.9 and 0.9 < shares[-1] < 1 and min(np.diff(shares)) > 0.02
    (epoch,) = inject(epochs(1), ["E:step=100"])
    assert epoch.pseudorange_m[:, 0] - 2e7 == pytest.approx([23.61, -52.79, 59.67, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("spec", "warning"),
    [
        ("G05+G09:step=1", "no measurement of G09: not tracked"),
        ("G05:step=1,start=10", "no measurement of G05: the data ends after 9 s"),
    ],
)
def test_a_fault_that_touches_nothing_warns(spec, warning):
    records = list(inject([LeapSeconds(18), *epochs()], [spec]))
    assert records[0] == LeapSeconds(18)
    assert records[-1].kind == "warning" and warning in records[-1].text


def test_absent_measurements_stay_absent_and_do_not_count_as_touched():
    empty = Epoch.from_measurements(START_S, [])
    blank = Epoch.from_measurements(START_S + 1, [Measurement("G05", "1C", math.nan)])
    _, faulted, notice = inject([empty, blank], ["G05:step=1"])
    assert np.isnan(faulted.pseudorange_m).all() and isinstance(notice, Notice)
