"""Real files, against georinex, precise orbits and the counts that others made of them."""

from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import Health, InterSignalCorrections, Klobuchar
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.time import GPS_EPOCH
from rtraim_replay.reading.datasets import from_georinex
from rtraim_replay.reading.identity import Kind, sniff
from rtraim_replay.reading.rinex import read_navigation, read_rinex
from tests.replay.rinex import writer as w

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def georinex():
    module = pytest.importorskip("georinex")
    yield module
    module.rio.unlzw = None  # ncompress prints a notice if its function is still held at exit


@pytest.mark.parametrize(
    ("folder", "epochs", "gps", "galileo"),
    [
        ("esbc-2020-177", 2880, 11.6, 8.4),
        ("kms3-2022-159-v4", 120, 10.6, 8.0),
        ("tlse-2022-001-nav4", 120, 10.8, 8.5),
        ("zegv-2021-001-v211", 2880, 11.7, 0.0),
        ("slac-2021-118-v211", 241, 9.8, 6.0),
        ("sept-2021-265-moving", 360, 7.8, 7.6),
        ("fault-hk-g31", 1056, 9.9, 0.0),
    ],
)
def test_whole_folders_read_with_no_fault(data, folder, epochs, gps, galileo):
    """The expected figures are the mean numbers of satellites with a code on L1 or E1."""
    result = w.Result(read_rinex((data / folder).iterdir()))
    # One record of the merged RINEX 4 file has a harmonic term of 13 km.
    assert (len(result.epochs), [fault for fault in result.faults if "C45: cuc" not in fault]) == (epochs, [])
    on_l1 = [signal[0] == "1" for signal in result.epochs[0].signals]
    systems = [
        satellite[0]
        for epoch in result.epochs
        for satellite, tracked in zip(
            epoch.satellites, np.isfinite(epoch.pseudorange_m[:, on_l1]).any(1), strict=True
        )
        if tracked
    ]
    assert [systems.count(system) / epochs for system in "GE"] == pytest.approx([gps, galileo], abs=0.051)


def test_navigation_data_of_another_day_is_refused_with_both_dates(data):
    with pytest.raises(InputError, match=r"for 2021-09-2.* from 2021-03-19"):
        read_rinex([data / "sept-2021-078-1hz/SEPT078M.21O.gz", data / "sept-2021-265-moving/SEPT2650.21P"])


def test_a_raw_log_is_not_taken_for_rinex(data):
    assert {sniff(path) for path in [*data.glob("*/*.ubx.gz"), *data.glob("*/*.sbf")]} == {Kind.UNKNOWN}


def test_one_station_writes_ura_as_an_index_in_rinex2_and_as_metres_in_rinex3(data):
    old, new = (
        {
            (e.satellite, e.toe_s): e.accuracy_m
            for e in w.Result(read_navigation(data / "zegv-2021-001-v211" / name)).ephemerides
            if e.message == "LNAV"
        }
        for name in ("cbw10010.21n.gz", "CBW100NLD_R_20210010000_01D_MN.rnx.gz")
    )
    common = old.keys() & new.keys()
    assert len(common) > 150
    assert {(old[key], new[key]) for key in common} == {(2.4, 2.4), (3.4, 3.4)}


def assert_b_cnav_agrees_with_d1(ephemerides):
    """Two messages with different elements describe one orbit, and one clock on B3I."""
    d1 = {(e.satellite, e.toe_s): e for e in ephemerides if e.message == "D1"}
    pairs = [(e, d1.get((e.satellite, e.toe_s))) for e in ephemerides if e.message in ("CNV1", "CNV2")]
    new, old = zip(*[pair for pair in pairs[::5] if pair[1] and pair[0].accuracy_m == 2.4], strict=True)
    times_s = np.array([e.toe_s + 1800 for e in new])
    first, second = (Orbits(each).at_transmission(times_s, np.full(len(new), 2.5e7)) for each in (new, old))
    assert len(new) > 200
    assert np.percentile(np.linalg.norm(first.position_m - second.position_m, axis=1), 95) < 0.3
    assert np.percentile(np.abs(first.clock_m - second.clock_m), 95) < 0.3


def test_the_further_messages_of_a_merged_rinex4_file(data):
    result = w.Result(read_navigation(data.glob("tlse-2022-001-nav4/BRD4*")))
    corrections = result.of(InterSignalCorrections)
    assert Counter(h.health for h in result.of(Health) if h.message == "CNAV") == {0b001: 302, 0b111: 13}
    assert Counter(e.message for e in result.ephemerides if e.satellite[0] in "CR") == {
        "D1": 894, "D2": 175, "CNV1": 649, "CNV2": 650, "FDMA": 1106,
    }  # fmt: skip
    assert_b_cnav_agrees_with_d1(result.ephemerides)
    delays_ns = np.array([(c.l1ca_s, c.l5q_s) for c in corrections if c.l5q_s], float) * 1e9
    assert len({c.satellite for c in corrections}) > 20
    assert np.abs(delays_ns[:, 0]).max() < 3 < np.abs(delays_ns[:, 1]).max() < 30


def load_first_epochs(georinex, path, first_s, seconds):
    start = GPS_EPOCH + np.timedelta64(int(first_s), "s").item()
    return georinex.load(path, tlim=(start, start + np.timedelta64(seconds, "s").item()), useindicators=True)


@pytest.mark.parametrize(
    ("folder", "obs", "nav", "seconds"),
    [
        ("ubx-walk-2025", "convbin.obs.gz", "convbin.nav.gz", 3),
        ("ublox-2021-331", "2021-11-27_00-00-00_GNSS-1.obs.gz", "rover-convbin.nav.gz", 10),
        ("slac-2021-118-v211", "slac1180.21o.gz", "brdc1180.21n", 3600),
    ],
)
def test_georinex_datasets_give_the_records_of_our_reader(georinex, data, folder, obs, nav, seconds):
    obs, nav = data / folder / obs, data / folder / nav
    ours = w.Result(read_rinex([obs, nav]))
    dataset = load_first_epochs(georinex, obs, ours.epochs[0].time_s, seconds)
    theirs = w.Result(from_georinex(dataset, georinex.load(nav)))
    assert len(theirs.epochs) >= 10 and not theirs.faults
    last_s = theirs.epochs[-1].time_s + 1e-3
    ends = [at for at, r in enumerate(ours.records) if isinstance(r, Epoch) and r.time_s < last_s]
    ours = w.Result(ours.records[: ends[-1] + 1])
    assert theirs.seconds == pytest.approx(ours.seconds, abs=2e-6)
    theirs.seconds = ours.seconds
    assert theirs.values == ours.values
    assert lock_flags(theirs) == lock_flags(ours)
    assert set(map(to_a_millimetre, theirs.ephemerides)) == set(map(to_a_millimetre, ours.ephemerides))
    assert theirs.of(Klobuchar) == ours.of(Klobuchar)


def to_a_millimetre(ephemeris):
    """georinex's metres are not always the same double once they have been km again."""
    vectors = ("position_m", "velocity_mps", "acceleration_mps2") if ephemeris.message == "FDMA" else ()
    return replace(
        ephemeris, **{name: tuple(f"{v:.11e}" for v in getattr(ephemeris, name)) for name in vectors}
    )


def lock_flags(result):
    """On L1 and L2, the only bands for which georinex always keeps them."""
    return {
        (at, e.satellites[row], e.signals[column]): e.lock_flags[row, column]
        for at, e in enumerate(result.epochs)
        for row, column in np.argwhere(e.lock_flags)
        if e.signals[column][0] in "12"
    }


def test_observations_equal_georinex_variables(georinex, data):
    """With none of our code between the two."""
    folder = data / "sept-2021-265-moving"
    ours = w.Result(read_rinex(folder.iterdir()))
    ours = w.Result(ours.epochs[:10])
    dataset = load_first_epochs(georinex, folder / "SEPT265G.21O.gz", ours.epochs[0].time_s, 9)
    assert ours.values == {
        (ours.seconds[at], str(dataset.sv.values[column]), name): dataset[name].values[at, column]
        for name in dataset.data_vars
        if len(name) == 3 and name[1] != "8"
        for at, column in np.argwhere(np.isfinite(dataset[name].values))
        if dataset.sv.values[column][0] != "J"
    }


@pytest.mark.parametrize("name", ["slac-2021-118-v211/brdc1180.21n", "ubx-coldstart/convbin.nav.gz"])
def test_ephemerides_equal_georinex_variables(georinex, data, name):
    dataset = georinex.load(data / name)
    ephemerides = w.Result(read_navigation(data / name)).ephemerides
    assert len(ephemerides) == np.isfinite(dataset["sqrtA"].values).sum()
    names = {
        "af0_s": "SVclockBias", "af1": "SVclockDrift", "af2_per_s": "SVclockDriftRate", "sqrt_a": "sqrtA",
        "eccentricity": "Eccentricity", "m0_rad": "M0", "delta_n_radps": "DeltaN", "omega_rad": "omega",
        "omega0_rad": "Omega0", "omega_dot_radps": "OmegaDot", "i0_rad": "Io", "idot_radps": "IDOT",
        "cuc_rad": "Cuc", "cus_rad": "Cus", "crc_m": "Crc", "crs_m": "Crs", "cic_rad": "Cic",
        "cis_rad": "Cis", "health": "health",
    }  # fmt: skip
    gps = {"tgd_s": "TGD", "issue": "IODE"}
    galileo = {"tgd_s": "BGDe5a", "bgd_e5b_s": "BGDe5b", "issue": "IODnav", "accuracy_m": "SISA"}
    for e in ephemerides:
        theirs = dataset.sel(
            sv=e.satellite, time=np.datetime64(GPS_EPOCH) + np.timedelta64(int(e.toc_s), "s")
        )
        pairs = names | (gps if e.message == "LNAV" else galileo)
        assert {name: getattr(e, name) for name in pairs} == {
            name: theirs[other].item() for name, other in pairs.items()
        }
        assert (e.toe_s % 604_800, e.transmit_s % 604_800) == (
            theirs["Toe"].item(),
            theirs["TransTime"].item(),
        )


def test_datasets_that_cannot_give_a_position_are_refused(georinex, tmp_path):
    contents = (
        w.observations(),
        w.navigation(version=2),
        w.navigation(w.record(second=86_400, version=2), version=2),
    )
    obs, nav, next_day = map(georinex.load, w.save(tmp_path, *contents))
    result = w.Result(from_georinex(obs, [next_day, nav]))
    assert result.values == w.read(tmp_path, w.observations()).values
    assert "useindicators" in result.faults[0]
    for arguments, message in (
        ((nav, obs), "give the observations first"),
        ((obs, "brdc.23n"), "not a Dataset"),
        ((obs, next_day), "for 2023-03-09 .* from 2023-03-08"),
    ):
        with pytest.raises(InputError, match=message):
            from_georinex(*arguments)
