"""Exclusions are paid for, give way to a better explanation, never cost the position, and lift."""

import pytest

from rtraim.integrity.araim.shares import MAX_EXCLUSIONS
from tests.monitor.scenes import NO_INTERFERENCE_CHECKS, Scene, only

pytestmark = pytest.mark.parametrize("method", ["optimised", "mhss"])


def scene_of(method, seconds, simulation=None, **settings):
    integrity = {"method": method, "readmit_after_s": 10}
    return Scene(seconds, simulation, integrity=integrity, interference=NO_INTERFERENCE_CHECKS, **settings)


def test_a_constellation_replaces_the_exclusions_of_its_own_satellites(method):
    scene = scene_of(method, 9)
    galileo = scene.highest("E")
    solutions = scene.run(
        *(f"{name}:step={300 + 70 * n},start={n + 1}" for n, name in enumerate(galileo[:6]))
    )
    assert [len(s.excluded) for s in solutions[:6]] == [0, 1, 2, 3, 4, len(galileo)]
    assert all(s.hpl_m is not None for s in solutions)
    assert solutions[-1].risk.budget.vertical > solutions[4].risk.budget.vertical


@pytest.mark.parametrize("system", "GE")
def test_a_satellite_fault_and_then_a_constellation_fault_are_both_excluded(method, system):
    scene = scene_of(method, 6)
    satellite = scene.highest(system)[1]
    solutions = scene.run(f"{satellite}:step=200,start=1", "E:step=700,start=3")
    assert "alert" not in {s.state for s in solutions}
    assert set(solutions[-1].excluded) == {satellite, *scene.highest("E")}
    assert solutions[-1].hpl_m is not None


def test_a_constellation_returns_but_for_the_satellite_that_is_still_faulty(method):
    scene = scene_of(method, 16)
    satellite = scene.highest("E")[0]
    solutions = scene.run("E:step=700,start=1,duration=2", f"{satellite}:step=300,start=2")
    assert len(solutions[5].excluded) == len(scene.highest("E"))
    assert solutions[-1].excluded == (satellite,)


def test_two_faults_that_begin_together_are_excluded_if_nothing_else_explains_them(method):
    scene = scene_of(method, 3)
    pair = scene.highest()[1], scene.highest("E")[1]
    last = scene.run(f"{pair[0]}:step=400,start=1", f"{pair[1]}:step=-700,start=1")[-1]
    assert (last.excluded, last.hpl_m is not None) == (pair, True)


@pytest.mark.parametrize("healed", [False, True])
def test_exclusions_that_come_back_into_view_never_exceed_what_is_paid_for(method, healed):
    scene = scene_of(method, 12, {"satellites_in_view": 28}, operation="npa")
    faulty = scene.highest()[:6]
    away = [name for name in scene.epochs[0].satellites if name not in faulty[:3]]
    epochs = [only(epoch, away) if 4 <= index < 9 else epoch for index, epoch in enumerate(scene.epochs)]
    starts_s = (1, 2, 3, 5, 6, 7)
    faults = (
        f"{name}:step={300 + 90 * start},start={start}" + (f",duration={8 - start}" if healed else "")
        for name, start in zip(faulty, starts_s, strict=True)
    )
    solutions = scene.run(*faults, epochs=epochs)
    assert len(solutions[7].excluded) == 3
    assert all(len(s.excluded) <= MAX_EXCLUSIONS for s in solutions if s.hpl_m is not None)
    assert {s.state for s in solutions[9:]} == {"available" if healed else "alert"}


@pytest.mark.parametrize("healed", [False, True])
def test_exclusions_never_cost_the_position(method, healed):
    scene = scene_of(method, 8, operation="enroute")
    five = scene.highest()[:5]
    epochs = [only(epoch, five) if index >= 5 else epoch for index, epoch in enumerate(scene.epochs)]
    lasts = ",duration=2" if healed else ""
    faults = f"{five[0]}:step=3000,start=1{lasts}", f"{five[1]}:step=-2000,start=2{lasts}"
    *_, before, _, _, last = scene.run(*faults, epochs=epochs)
    assert len(before.excluded) == 2
    assert last.position is not None
    assert (last.state == "alert", last.hpl_m is not None) == (not healed, healed)
