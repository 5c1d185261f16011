"""Navigation data that contradicts itself, and the receiver's own word."""

import pytest
from msgspec import structs

from rtraim.gnss.navigation import Ephemeris, LeapSeconds
from rtraim.gnss.records import ReceiverInterference
from rtraim.gnss.time import from_calendar
from rtraim_replay.simulation.simulator import DEFAULT_START_S
from tests.interference.trials import epochs


def with_records(make, at=5):
    """An edit that puts `make(records, time_s)` before an epoch."""

    def edit(records):
        epoch = epochs(records)[at]
        place = next(place for place, record in enumerate(records) if record is epoch)
        return [*records[:place], *make(records[:place], epoch.time_s), *records[place:]]

    return edit


def reissued(*prefixes, clock_error_s):
    """New issues for these satellites or constellations. A common clock error moves no position."""
    return with_records(
        lambda records, time_s: [
            structs.replace(e, issue=e.issue + 1, transmit_s=time_s, af0_s=e.af0_s + clock_error_s)
            for e in records
            if isinstance(e, Ephemeris) and e.satellite.startswith(prefixes)
        ]
    )


@pytest.mark.parametrize(
    ("edit", "spoofing"),
    [
        (reissued("G", "E", clock_error_s=1e-8), "none"),
        (reissued("G05", clock_error_s=1e-6), "indicated"),
        (reissued("E", clock_error_s=1e-6), "indicated"),
        (reissued("G", clock_error_s=1e-6), "suspected"),
        (reissued("G", "E", clock_error_s=1e-6), "suspected"),
    ],
)
def test_a_new_ephemeris_must_agree_with_the_valid_one(fly, edit, spoofing):
    last = fly(8, edit=edit, settings={"interference": {"continuity": False}}).solutions[-1]
    assert last.interference.spoofing == spoofing
    assert all(evidence.check == "navigation" for evidence in last.interference.evidence)


def test_the_hourly_change_of_ephemerides_raises_nothing(fly):
    assert not fly(120, four=True, interval_s=10, start_s=DEFAULT_START_S + 3540).count("spoofing")


def test_a_leap_second_out_of_season_is_a_caution(fly):
    last = fly(8, edit=with_records(lambda *_: [LeapSeconds(19)])).solutions[-1]
    assert last.interference.spoofing == "indicated" and "from 18 to 19" in last.interference.evidence[0].text


def test_that_caution_lapses_and_a_leap_second_that_is_due_raises_none(fly):
    leap = with_records(lambda *_: [LeapSeconds(19)])
    assert fly(20, edit=leap).count("spoofing") == 10
    assert not fly(8, edit=leap, start_s=from_calendar(2025, 6, 30, 7, 0, 0)).count("spoofing")


def test_one_or_two_contradictions_are_named(fly):
    last = fly(8, edit=reissued("G05", "G10", clock_error_s=4e-7)).solutions[-1]
    assert last.interference.evidence[0].text.startswith("G05 and G10: a new ephemeris")


def test_cautions_that_one_fault_could_raise_together_are_no_suspicion(fly):
    outcome = fly(14, "time:shift=0.00001,on=E,start=12", edit=reissued("G05", clock_error_s=1e-6))
    assert outcome.checks() == {"navigation", "continuity"} and not outcome.suspected.any()


def word(**flags):
    return with_records(lambda *_: [ReceiverInterference(None, **flags)])


def test_the_receiver_s_indication_is_a_caution_that_lapses(fly):
    outcome = fly(17, edit=word(jamming=True, spoofing=True))
    assert outcome.count("jamming") == outcome.count("spoofing") == 10
    assert outcome.served[5:].all()


def test_with_a_second_caution_it_is_a_suspicion(fly):
    outcome = fly(17, "time:shift=0.00001,on=E,start=12", edit=word(spoofing=True))
    assert outcome.caught_after_s(12) == 0 and outcome.checks() == {"receiver", "continuity"}


@pytest.mark.parametrize("heeded", [True, False])
def test_a_failed_authentication_takes_the_satellite_out(fly, heeded):
    name = next(r.id for r in fly(8).solutions[-1].satellites if r.id[0] == "E" and r.use == "used")
    outcome = fly(
        8, edit=word(failed_authentication=(name,)), settings={"interference": {"receiver": heeded}}
    )
    assert outcome.count("spoofing") == 3 * heeded
    uses = [next(r.use for r in solution.satellites if r.id == name) for solution in outcome.solutions]
    assert [use == "used" for use in uses[4:6]] == [True, not heeded] and outcome.served[-1]
