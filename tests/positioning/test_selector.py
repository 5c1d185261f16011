from rtraim import Epoch, load_config
from rtraim.gnss.epoch import Measurement
from rtraim.gnss.navigation import CNAV_HEALTH_BITS, Health
from rtraim.gnss.nominal import mops_gps
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.selector import SignalSelector

NOW_S = 1_400_000_400.0


def selector_for(*records, **settings):
    store = NavigationStore()
    for record in [*mops_gps(NOW_S), *records]:
        store.add(record)
    return SignalSelector(load_config(**settings), store)


def epoch_of(signals):
    """From each satellite's signal codes, as one text."""
    measured = (Measurement(name, code, 2.2e7, 1e8) for name in signals for code in signals[name].split())
    return Epoch.from_measurements(NOW_S, measured)


def gps(first, last, signals):
    return {f"G{number:02d}": signals for number in range(first, last + 1)}


def marked_unhealthy(band, satellites):
    return [Health(name, "CNAV", NOW_S - 60, CNAV_HEALTH_BITS[band]) for name in satellites]


def groups(selection):
    return [(selection.tracks[g.start].codes, len(selection.satellites[g])) for g in selection.groups]


def test_an_unhealthy_l5_is_used_only_when_asked_for_and_then_with_a_warning():
    sky = gps(1, 8, "1C 5Q")
    automatic = selector_for(*marked_unhealthy("5", sky))
    assert groups(automatic.pick(epoch_of(sky))) == [(("1C", "1C"), 8)]
    assert automatic.notes == ()
    named = selector_for(*marked_unhealthy("5", sky), signals={"gps": "l1l5"})
    assert groups(named.pick(epoch_of(sky))) == [(("1C", "5Q"), 8)]
    assert named.notes == ("GPS L5 is marked unhealthy, and is used only because signals.gps is l1l5",)


def test_an_unhealthy_l2_is_not_used_even_when_asked_for():
    selector = selector_for(*marked_unhealthy("2", ["G03"]), signals={"gps": "l1l2"})
    assert groups(selector.pick(epoch_of(gps(1, 8, "1C 2L")))) == [(("1C", "2L"), 7)]
    assert selector.left_out == {"G03": "L2 is marked unhealthy"}
