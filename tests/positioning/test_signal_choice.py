import pytest

from rtraim.gnss.constellations import GPS
from rtraim.positioning.signal_choice import choose_pair, pairs_of

L2, L5, L1 = ("1C", "2W"), ("1C", "5Q"), ("1C", "1C")


def test_pairs_come_best_first():
    l1l2, _, l1 = GPS.combinations
    assert pairs_of(GPS, l1l2)[:4] == (("1W", "2W"), ("1P", "2W"), L2, ("1W", "2P"))
    assert pairs_of(GPS, l1) == (("1W", "1W"), ("1P", "1P"), L1)


@pytest.mark.parametrize(
    ("counts", "current", "chosen"),
    [
        ((10, 5), None, L2),
        ((0, 5), None, L5),  # all there is
        ((7, 10), None, L2),
        ((6, 10), None, L5),
        ((6, 10), L2, L2),  # between the two shares, nothing changes
        ((4, 10), L2, L5),
        ((7, 8), L5, L5),
        ((8, 8), L5, L2),
        ((0, 0), L2, None),
    ],
)
def test_choice(counts, current, chosen):
    assert choose_pair(dict(zip((L2, L5), counts, strict=True)), current) == chosen
