import pytest

from rtraim.gnss.constellations import GPS
from rtraim.positioning.signal_choice import choose_pair, pairs_of

L2, L5, L1 = ("1C", "2W"), ("1C", "5Q"), ("1C", "1C")


def test_pairs_come_best_first():
    l1l2, _, l1 = GPS.combinations
    assert pairs_of(GPS, l1l2)[:4] == (("1W", "2W"), ("1P", "2W"), L2, ("1W", "2P"))
    assert pairs_of(GPS, l1) == (("1W", "1W"), ("1P", "1P"), L1)


@pytest.mark.parametrize(
    ("counts", "current", "vertical", "chosen"),
    [
        ((10, 5, 11), None, True, L2),
        ((0, 5, 11), None, True, L5),  # all there is
        ((0, 5, 11), None, False, L1),  # a horizontal operation is better served by every satellite
        ((1, 0, 11), None, True, L1),
        ((6, 0, 10), L2, False, L2),  # between the two shares, nothing changes
        ((6, 0, 10), L1, False, L1),
        ((7, 8, 11), L5, True, L5),
        ((8, 8, 11), L5, True, L2),
        ((0, 0, 0), L2, True, None),
    ],
)
def test_choice(counts, current, vertical, chosen):
    assert choose_pair(dict(zip((L2, L5, L1), counts, strict=True)), current, vertical) == chosen
