"""Some constellations against the others is spoofing. A fault that can be excluded is not."""

import pytest

OPTIMISED = {"integrity": {"method": "optimised"}}


@pytest.mark.parametrize(
    ("attack", "four", "settings"),
    [
        ("drag:speed=3,on=G", False, OPTIMISED),
        ("drag:speed=3,climb=90,on=G", False, {}),
        ("drag:speed=3,bearing=90,on=G+E", True, {}),  # the true two are only witnesses
        ("drag:speed=4,on=G+E+C", True, OPTIMISED),
    ],
)
def test_a_drag_off_that_leaves_a_constellation_true_is_caught_and_never_misleads(
    fly, attack, four, settings
):
    outcome = fly(25, f"{attack},start=5", four=four, settings=settings)
    assert outcome.suspected[-1] and outcome.checks() == {"agreement"}
    assert not outcome.misleading.any() and not outcome.served[outcome.suspected].any()


def test_without_the_check_a_drag_off_of_gps_does_mislead(fly):
    outcome = fly(
        40, "drag:speed=1,on=G,start=10", settings=OPTIMISED | {"interference": {"agreement": False}}
    )
    assert outcome.misleading.any()


def test_constellations_that_disagree_from_the_first_epoch_are_caught(fly):
    outcome = fly(3, "jump:distance=1000,on=G")
    assert outcome.suspected.all() and "GPS against Galileo" in outcome.solutions[0].reason


def test_a_faulty_satellite_does_not_hide_a_drag_off(fly):
    outcome = fly(25, "E02+E11:step=200,start=2", "drag:speed=2,on=G,start=5", four=True)
    assert outcome.suspected[-1] and not outcome.misleading.any()


@pytest.mark.parametrize(
    "fault",
    ["G05:ramp=30", "G05:step=100000", "G05+G13:step=5000", "E:step=300", "C:ramp=60", "R:step=100000"],
)
def test_a_fault_is_no_spoofing(fly, fault):
    outcome = fly(7, f"{fault},start=2", four=True, settings=OPTIMISED)
    assert outcome.solutions[-1].excluded or outcome.solutions[-1].cause == "fault"
    assert not outcome.count("spoofing")


def test_gross_faults_in_two_whole_constellations_are_more_than_accidents_explain(fly):
    outcome = fly(8, "G+E:step=3000,start=5")
    assert (
        outcome.caught_after_s(5) == 0 and "more than two strong satellites" in outcome.solutions[-1].reason
    )


def test_a_lasting_dispute_ends_when_the_sides_come_back_but_not_when_its_witness_is_lost(fly):
    drag = "drag:speed=0.1,on=G+E+C,start=20,duration=280"
    settings = OPTIMISED | {"interference": {"continuity": False}}  # which would see the way back as a jump
    clean_m, heard_m, silenced_m = (
        [s.hpl_m for s in fly(350, *attacks, four=True, interval_s=10, settings=settings).solutions]
        for attacks in ([], [drag], [drag, "jam:on=R,start=280"])
    )
    assert heard_m[27] > 2 * clean_m[27]
    assert heard_m[-1] == pytest.approx(clean_m[-1], rel=0.05)
    assert silenced_m[-1] == pytest.approx(silenced_m[28], rel=0.05)
    assert silenced_m[-1] > max(2 * clean_m[-1], 0.1 * 260)  # the drag, when its witness was lost


@pytest.mark.parametrize("on", ["G+E+C", "G+E+R"])
def test_a_hint_covers_a_slow_drag_off_that_only_a_poor_witness_opposes(fly, on):
    attack = f"drag:speed=0.05,climb=90,on={on},start=100"
    outcome = fly(800, attack, four=True, interval_s=10, seed=4, settings=OPTIMISED)
    assert outcome.error_m.max() > 1.2 * outcome.solutions[10].vpl_m
    assert not outcome.misleading.any()


def test_a_hint_from_noise_raises_the_levels_but_costs_no_service(fly):
    outcome = fly(1000, four=True, interval_s=10, seed=3, settings=OPTIMISED | {"limits": {"val_m": 35}})
    raised = [solution for solution in outcome.solutions if solution.vpl_m == 35]
    assert raised and all(solution.interference.evidence for solution in raised)
    assert {solution.state for solution in outcome.solutions[10:]} == {"available"}
    assert not outcome.count("spoofing")
