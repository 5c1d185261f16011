"""Some constellations against the others is spoofing. A fault that can be excluded is not."""

import pytest

from rtraim.gnss.navigation import Health
from tests.interference.trials import each_epoch, epochs
from tests.monitor.scenes import only

OPTIMISED = {"integrity": {"method": "optimised"}}


@pytest.mark.parametrize(
    "attack", ["drag:speed=3,on=G", "drag:speed=3,climb=90,on=G", "drag:speed=3,bearing=90,on=G+E"]
)
@pytest.mark.parametrize("settings", [{}, OPTIMISED], ids=["with two only as witnesses", "with all in use"])
def test_a_drag_off_that_leaves_two_constellations_true_is_caught_and_never_misleads(fly, attack, settings):
    outcome = fly(25, f"{attack},start=5", four=True, settings=settings)
    assert outcome.suspected[-1] and outcome.checks() == {"agreement"}
    assert not outcome.misleading.any() and not outcome.served[outcome.suspected].any()


@pytest.mark.parametrize(
    ("attack", "four"),
    [("drag:speed=3,on=G", False), ("drag:speed=3,climb=90,on=G", False), ("drag:speed=4,on=G+E+C", True)],
)
def test_one_excludable_constellation_that_dissents_costs_higher_levels_and_not_all_service(
    fly, attack, four
):
    outcome = fly(40, f"{attack},start=5", four=four, settings=OPTIMISED)
    last = outcome.solutions[-1]
    assert last.interference.spoofing == "indicated" and outcome.served[-1] and not outcome.misleading.any()
    assert last.state == "unavailable" and "have raised the levels" in last.reason
    assert max(last.raised.proved_hpl_m, last.raised.proved_vpl_m) < 100 < max(last.hpl_m, last.vpl_m)


def test_a_dissenter_that_is_then_jammed_has_been_silenced(fly):
    outcome = fly(45, "drag:speed=3,on=G,start=5", "jam:on=E,start=40")
    assert (outcome.suspected == outcome.during(40)).all() and "disputed the" in outcome.solutions[-1].reason


def test_a_dissenter_that_is_withdrawn_costs_higher_levels_for_an_hour(fly):
    def withdraw(records):
        place = records.index(epochs(records)[5])
        names = [name for name in records[place].satellites if name[0] == "E"]
        later = [Health(name, "INAV", records[place].time_s, 63) for name in names]
        kept = (record for record in records[place:] if getattr(record, "satellite", "G")[0] != "E")
        return [*records[:place], *later, *kept]

    outcome = fly(4000, "jump:distance=300,on=E", edit=withdraw, interval_s=30, settings={"operation": "npa"})
    raised = outcome.elapsed_s[[solution.raised is not None for solution in outcome.solutions]]
    assert not outcome.suspected.any() and len(raised) == raised[-1] / 30 + 1 and 3600 <= raised[-1] <= 3750


def test_without_the_check_a_drag_off_of_gps_does_mislead(fly):
    outcome = fly(
        40, "drag:speed=1,on=G,start=10", settings=OPTIMISED | {"interference": {"agreement": False}}
    )
    assert outcome.misleading.any()


def test_constellations_that_disagree_from_the_first_epoch_are_caught(fly):
    outcome = fly(3, "jump:distance=1000,on=G", four=True)
    assert outcome.suspected.all() and "GPS against Galileo" in outcome.solutions[0].reason


@pytest.mark.parametrize("fault", ["E04+E11:step=200", "E04:ramp=1.5", "E:step=3000", "E04:step=30000"])
def test_a_fault_does_not_hide_a_drag_off(fly, fault):
    outcome = fly(25, f"{fault},start=2", "drag:speed=2,on=G,start=5", four=True)
    assert outcome.suspected[-1] and not outcome.misleading.any()


@pytest.mark.parametrize(
    "fault",
    ["G05:ramp=30", "G05:step=100000", "G05+G10:step=100", "E:step=300", "C:ramp=60", "R:step=100000"],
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


@pytest.mark.parametrize(("fault", "spoofing"), [("G05+G10", "indicated"), ("G05+G10+E04", "suspected")])
def test_two_strong_satellites_far_out_are_a_caution_and_three_a_suspicion_until_they_are_back(
    fly, fault, spoofing
):
    outcome = fly(45, f"{fault}:step=5000,start=5,duration=5")
    assert outcome.solutions[9].interference.spoofing == spoofing and outcome.served[-1]


def test_satellites_that_were_far_out_answer_nothing_by_falling_silent(fly):
    def lose(epoch, number):
        return only(epoch, sorted(set(epoch.satellites) - {"G05", "G10", "E04"})) if number >= 10 else epoch

    assert fly(45, "G05+G10+E04:step=5000,start=5", edit=each_epoch(lose)).suspected[5:].all()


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
    assert raised and all(one.interference.evidence and one.raised.proved_vpl_m < 35 for one in raised)
    assert {solution.state for solution in outcome.solutions[10:]} == {"available"}
    assert not outcome.count("spoofing")


def test_a_drag_off_is_a_caution_before_it_is_plain(fly):
    outcome = fly(40, "drag:speed=0.3,on=G,start=5", four=True)
    assert list(dict.fromkeys(one.interference.spoofing for one in outcome.solutions)) == [
        "none",
        "indicated",
        "suspected",
    ]


def test_the_drift_of_a_small_faulty_constellation_raises_no_level(fly):
    def five_of_glonass(epoch, _):
        glonass = [name for name in epoch.satellites if name[0] == "R"]
        return only(epoch, [name for name in epoch.satellites if name not in glonass[-3:]])

    outcome = fly(40, "R:step=300", "drag:speed=3,on=R,start=5", four=True, edit=each_epoch(five_of_glonass))
    assert not any(solution.raised for solution in outcome.solutions)


def test_a_dissenter_that_has_been_plain_stays_so_when_its_signals_thin_out(fly):
    def thin_out(epoch, number):
        galileo = [name for name in epoch.satellites if name[0] == "E"]
        return only(epoch, [name for name in epoch.satellites if number < 38 or name not in galileo[4:]])

    outcome = fly(48, "drag:speed=3,on=G,start=5", "jam:on=E,start=45", edit=each_epoch(thin_out))
    assert (outcome.suspected == outcome.during(45)).all()


def test_a_drag_off_that_ends_leaves_no_dispute_with_the_baselines_taken_during_it(fly):
    outcome = fly(200, "drag:speed=0.2,on=G,start=20,duration=110", four=True, interval_s=2)
    assert (
        outcome.suspected[outcome.during(120, 155)].all()
        and outcome.served[-1]
        and not outcome.solutions[-1].raised
    )


@pytest.mark.parametrize("fault", ["G05+G10+G15:step=300000", "G+E:step=3000"])
def test_gross_faults_are_caught_at_the_first_epoch(fly, fault):
    assert fly(2, fault).suspected.all()


def test_gross_faults_that_come_with_a_gap_are_caught_once_the_tags_have_kept_their_rhythm(fly):
    gap = each_epoch(lambda epoch, number: None if 3 <= number < 8 else epoch)
    assert fly(20, "G+E:step=3000,start=8", edit=gap).caught_after_s(8) == 8
