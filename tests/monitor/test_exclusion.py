import numpy as np
import pytest

from tests.monitor.scenes import NO_INTERFERENCE_CHECKS, Scene, only, report

QUICK = {"readmit_after_s": 10}


@pytest.fixture(scope="module")
def scene():
    return Scene(40, integrity=QUICK)


def epochs_without(solutions, satellite):
    return [index for index, solution in enumerate(solutions) if satellite in solution.excluded]


def test_a_satellite_returns_after_passing_for_the_set_time(scene):
    satellite = scene.highest()[0]
    solutions = scene.run(f"{satellite}:step=100,start=5,duration=10")
    assert epochs_without(solutions, satellite) == list(range(5, 24))
    assert [(index, s.readmitted) for index, s in enumerate(solutions) if s.readmitted] == [
        (24, (satellite,))
    ]
    assert report(solutions[10], satellite).residual_m == pytest.approx(100, abs=15)
    assert abs(report(solutions[24], satellite).residual_m) < 10


def test_a_relapse_starts_the_wait_again(scene):
    satellite = scene.highest()[0]
    solutions = scene.run(*(f"{satellite}:step=100,start={start},duration=2" for start in (5, 14)))
    assert epochs_without(solutions, satellite) == list(range(5, 25))


@pytest.fixture(scope="module")
def plain_sky():
    """With no noise and no smoothing, a fault is a known number of sigmas."""
    simulation = {"error_scale": 0, "moving": False, "satellites_in_view": 40}
    signals = {"smoothing_s": 0, "beidou": "auto", "glonass": "auto"}
    return Scene(40, simulation, integrity=QUICK, signals=signals, interference=NO_INTERFERENCE_CHECKS)


@pytest.mark.parametrize(("sigmas", "back_at"), [(8, 14), (10, 29)])
def test_the_method_judges_a_fault_that_only_the_w_test_shows(plain_sky, sigmas, back_at):
    """The separation tests find 9.3 sigmas, and the chi-square of so full a sky needs more than 10."""
    satellite = plain_sky.highest()[1]
    sigma_m = report(plain_sky.run(epochs=plain_sky.epochs[:1])[0], satellite).accuracy_sigma_m
    solutions = plain_sky.run(
        f"{satellite}:step=300,start=2,duration=3", f"{satellite}:step={sigmas * sigma_m},start=5,duration=15"
    )
    assert epochs_without(solutions, satellite) == list(range(2, back_at))


def test_time_does_not_count_while_the_other_ranges_do_not_fit(plain_sky):
    satellite, other = plain_sky.highest()[0], plain_sky.highest("E")[-1]
    sigma_m = report(plain_sky.run(epochs=plain_sky.epochs[:1])[0], other).accuracy_sigma_m
    solutions = plain_sky.run(
        f"{satellite}:step=300,start=2,duration=1", f"{other}:step={16 * sigma_m},start=8,duration=1"
    )
    assert epochs_without(solutions, satellite) == list(range(2, 18))


def test_a_satellite_returns_though_each_epoch_starts_18_km_from_its_position():
    simulation = {"error_scale": 0, "moving": False, "interval_s": 30}
    settings = {"integrity": {"readmit_after_s": 60}, "interference": NO_INTERFERENCE_CHECKS}
    scene = Scene(180, simulation, ism="measured", **settings)
    satellite = scene.highest()[0]
    solutions = scene.run("drag:speed=600,climb=20,start=0", f"{satellite}:step=300,start=30,duration=30")
    assert epochs_without(solutions, satellite) == [1, 2]


def test_time_out_of_view_does_not_count(scene):
    satellite = scene.highest()[0]
    others = [name for name in scene.epochs[0].satellites if name != satellite]
    epochs = [only(epoch, others) if 6 <= index < 25 else epoch for index, epoch in enumerate(scene.epochs)]
    solutions = scene.run(f"{satellite}:step=100,start=5,duration=1", epochs=epochs)
    assert epochs_without(solutions, satellite) == [5, *range(25, 34)]


def test_a_ramp_leaves_nothing_in_the_filter_of_a_readmitted_satellite():
    scene = Scene(260, {"error_scale": 0, "moving": False}, integrity=QUICK)
    satellite = scene.highest()[0]
    solutions = scene.run(f"{satellite}:ramp=0.5,start=50,duration=180,code-only")
    assert satellite in solutions[229].excluded
    assert not solutions[-1].excluded
    assert abs(report(solutions[-1], satellite).residual_m) < 0.05


def test_a_second_fault_is_excluded_meanwhile(scene):
    first, second = scene.highest()[0], scene.highest("E")[0]
    solutions = scene.run(f"{first}:step=100,start=5", f"{second}:step=-200,start=10")
    assert [solutions[index].excluded for index in (4, 5, 10, 39)] == [
        (),
        (first,),
        (first, second),
        (first, second),
    ]
    assert solutions[-1].hpl_m is not None


def test_one_galileo_fault_does_not_cost_the_constellation(scene):
    satellite = scene.highest("E")[0]
    assert scene.run(f"{satellite}:step=100")[0].excluded == (satellite,)


def test_a_constellation_is_excluded_and_readmitted_whole(scene):
    solutions = scene.run("E:step=1000,start=5,duration=5")
    assert set(solutions[5].excluded) == set(solutions[19].readmitted) == set(scene.highest("E"))
    assert solutions[5].hpl_m is not None


def test_a_fault_that_cannot_be_excluded_is_an_alert_with_a_position_and_no_levels(scene):
    solutions = scene.run("G:step=1000,start=5,duration=5")
    assert [s.state for s in solutions[4:11]] == ["available", *["alert"] * 5, "available"]
    alert = solutions[5]
    assert alert.position is not None
    assert alert.hpl_m is alert.vpl_m is alert.risk is None


def test_five_satellites_detect_but_cannot_exclude(scene):
    five = scene.highest()[:5]
    (solution,) = scene.run(f"{five[0]}:step=5000", epochs=[only(scene.epochs[0], five)])
    assert (solution.state, solution.excluded) == ("alert", ())


def test_with_exclusion_off_a_fault_is_an_alert_and_the_levels_are_lower(scene):
    plain = Scene(4, integrity={"exclusion": False})
    solutions = plain.run(f"{plain.highest()[0]}:step=100,start=3")
    assert (solutions[3].state, solutions[3].excluded) == ("alert", ())
    assert solutions[2].vpl_m < scene.run()[2].vpl_m


@pytest.mark.parametrize("start_s", [0, 3])
@pytest.mark.parametrize("step_m", [1e5, -299_792.458, 3e6, 9e8])
def test_a_gross_range_is_excluded_like_a_small_one(scene, step_m, start_s):
    for satellite in scene.highest()[::3]:
        small, gross = (
            scene.run(f"{satellite}:step={size_m},start={start_s},code-only", epochs=scene.epochs[:4])[
                start_s
            ]
            for size_m in (200, step_m)
        )
        assert gross.excluded == (satellite,)
        assert np.abs(scene.error_m(gross) - scene.error_m(small)).max() < 0.01
        assert gross.vpl_m == pytest.approx(small.vpl_m, abs=0.01)


def test_a_fifth_fault_is_an_alert():
    scene = Scene(8, {"satellites_in_view": 24})
    faults = (f"{name}:step=300,start={start}" for start, name in enumerate(scene.highest()[:5], 1))
    solutions = scene.run(*faults)
    assert [len(s.excluded) for s in solutions[:6]] == [0, 1, 2, 3, 4, 4]
    assert solutions[5].state == "alert"


def test_time_as_a_constellations_only_satellite_does_not_count(scene):
    satellite = scene.highest("E")[0]
    alone = [*scene.highest(), satellite]
    epochs = [only(epoch, alone) if 6 <= index < 25 else epoch for index, epoch in enumerate(scene.epochs)]
    solutions = scene.run(f"{satellite}:step=100,start=5", epochs=epochs)
    assert epochs_without(solutions, satellite) == list(range(5, 40))
    assert not any(solution.readmitted for solution in solutions)


def test_rounding_does_not_choose_between_the_only_two_satellites_on_a_clock(scene):
    two = scene.highest("E")[:2]
    epoch = only(scene.epochs[0], [*scene.highest(), *two])
    faults = (f"{two[0]}:step={200 + nudge * 1e-7}" for nudge in range(12))
    assert {scene.run(fault, epochs=[epoch])[0].excluded for fault in faults} == {(min(two),)}
