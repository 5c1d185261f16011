import numpy as np
import pytest

from rtraim.config import load_config
from rtraim.errors import InputError
from rtraim.gnss.nominal import REFERENCE_TIME_S
from rtraim.gnss.time import DAY_S
from rtraim.studies import world
from rtraim.studies.geometries import Places
from rtraim.studies.grid import Grid, Region, time_steps
from rtraim.studies.papers.run import nominal_fleet
from rtraim.studies.prediction import predict
from rtraim.studies.study import Study
from rtraim.studies.workers import cluster_workers, local_workers
from rtraim.studies.world import area_mean, percentile, world_map

GRID, TIMES_S = Grid(60), time_steps(REFERENCE_TIME_S, DAY_S, 3600)


def study(method="mhss"):
    return Study(
        load_config(ism="study", operation="lpv200", integrity={"method": method}), nominal_fleet(24, 21)
    )


def test_martineaus_grid_has_2520_places_and_1080_times():
    assert (len(Grid(5)), len(time_steps(0, 3 * DAY_S, 240))) == (2520, 1080)


def test_places_are_weighted_by_area():
    grid = Grid(4)
    assert area_mean(grid, 1.0 * (np.abs(grid.places_deg()[0]) < 30)) == pytest.approx(0.5)


def test_a_region_may_cross_the_antimeridian():
    grid = Grid(10, Region(-10, 10, 170, -160))
    assert (grid.lat_deg.tolist(), grid.lon_deg.tolist()) == ([-10, 0, 10], [170, 180, 190, 200])


@pytest.mark.parametrize("arguments", [(0.01,), (10, Region(10, -10)), (10, Region(1, 2, 1, 2))])
def test_unusable_grids_are_refused(arguments):
    with pytest.raises(InputError):
        Grid(*arguments)


def test_the_percentile_is_within_a_limit_exactly_when_enough_samples_are():
    samples = np.ones((2, 200))
    samples[0, :1] = samples[1, :2] = np.inf
    assert percentile(0.995, samples).tolist() == [1, np.inf]


def test_each_place_of_a_map_summarises_its_prediction(monkeypatch):
    monkeypatch.setattr(world, "GEOMETRIES_AT_ONCE", 15)  # fewer than the times
    done = []
    found = world_map(study(), GRID, TIMES_S, required=0.9, progress=done.append)
    predicted = [
        predict(study(), Places(*map(np.array, (*at, 0.0))), TIMES_S).levels
        for at in zip(*GRID.places_deg(), strict=True)
    ]
    availability = np.array([each.available.mean() for each in predicted])
    np.testing.assert_allclose(found.vpl_m, [np.sort(each.vpl_m)[21] for each in predicted])
    np.testing.assert_allclose(found.availability, availability)
    assert 0 < GRID.area_shares() @ (availability == 1) < 1
    assert world_map(study(), GRID, TIMES_S).coverage == pytest.approx(
        GRID.area_shares() @ (availability == 1)
    )
    assert sum(done) == len(GRID)


def test_worker_processes_give_the_same_map_as_one_process():
    with local_workers(2) as workers:
        found = world_map(study("ene"), GRID, TIMES_S, workers=workers)
    np.testing.assert_array_equal(found[2:], world_map(study("ene"), GRID, TIMES_S)[2:])


def test_a_local_dask_cluster_gives_the_same_map_as_one_process():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=2, **loopback) as cluster:
        with pytest.raises(InputError, match="no workers"), cluster_workers(cluster.scheduler_address):
            pass
        cluster.scale(1)
        cluster.wait_for_workers(1, timeout=180)
        with cluster_workers(cluster.scheduler_address) as workers:
            found = world_map(study("ene"), GRID, TIMES_S, workers=workers)
        assert cluster.scheduler.n_tasks > 0
    np.testing.assert_array_equal(found[2:], world_map(study("ene"), GRID, TIMES_S)[2:])


@pytest.mark.parametrize(
    ("parameter", "low", "high"),
    [("ura", 0.5, 2), ("bias", 0, 2), ("p-sat", 1e-6, 1e-4), ("p-const", 1e-9, 1e-4), ("mask", 5, 12)],
)
def test_each_parameter_raises_the_levels(parameter, low, high):
    better, worse = (world_map(study().varied(parameter, value), GRID, TIMES_S[:4]) for value in (low, high))
    assert worse.mean(worse.vpl_m) > 1.02 * better.mean(better.vpl_m)
