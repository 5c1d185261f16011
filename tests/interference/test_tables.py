"""No figure of the manual's tables of attacks and of clean data may get worse."""

from functools import cache

import pytest

from rtraim import load_config
from tests.interference import tables


@cache
def sources(data, two_constellations):
    config = load_config(**tables.GPS_AND_GALILEO) if two_constellations else load_config()
    return config, tables.aircraft_and_station(data, config)


@pytest.mark.parametrize("row", tables.ATTACKS + tables.GPS_AGAINST_GALILEO, ids=lambda row: row[0])
def test_an_attack(data, row):
    spec, watch_s, *frozen = row
    config, both = sources(data, row in tables.GPS_AGAINST_GALILEO)
    results = [tables.attack_result(*source, config, spec, watch_s) for source in both]
    assert all(map(tables.Result.is_no_worse_than, results, frozen)), results


@pytest.mark.parametrize("files", tables.CLEAN)
def test_a_recording_with_no_attack(data, files):
    _, figures = tables.clean_result(data, files)
    assert all(now <= frozen for now, frozen in zip(figures, tables.CLEAN[files], strict=True)), figures


@pytest.mark.parametrize("files", tables.OTHER_SIGNALS)
def test_a_recording_of_other_signals(data, files):
    """What is wrong with these signals must go on being seen, and no more."""
    _, figures = tables.clean_result(data, files)
    assert figures == pytest.approx(tables.OTHER_SIGNALS[files], rel=0.02)
