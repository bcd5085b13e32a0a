"""Transforms and searches on a real cluster of worker processes on loopback."""

import functools
import os
import signal
from concurrent.futures import CancelledError

import joblib
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, get_task_stream
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skemd import CEEMDAN, EEMD, ModeThresholder, Reconstructor, denoise
from skemd.datasets import add_noise, make_ecg

CLEAN = make_ecg(12, fs=360, duration=5, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=1)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, local_directory=folder, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def on_cluster(client, function):
    """Return the function's result and the workers that took part."""
    client.wait_for_workers(2)
    # Data that only a killed worker held would be lost: give every worker a copy.
    backend = joblib.parallel_config(backend="dask", scatter=[NOISY, CLEAN])
    with backend, get_task_stream(client) as stream:
        result = function()
    return result, {task["worker"] for task in stream.data}


def search(decomposer):
    pipe = make_pipeline(decomposer, ModeThresholder(function="custom"), Reconstructor())
    grid = {"modethresholder__alpha": [0.2, 0.8], "modethresholder__scale": [0.4, 0.8]}
    return GridSearchCV(pipe, grid, cv=2).fit(NOISY, CLEAN).cv_results_["mean_test_score"]


@pytest.mark.parametrize(
    "job",
    [
        lambda: CEEMDAN(n_trials=10, random_state=0).fit_transform(NOISY),
        lambda: search(EEMD(n_trials=4, random_state=0)),
        lambda: denoise(np.tile(NOISY.ravel(), (4, 1)), 360),
    ],
    ids=["transform", "search", "denoise"],
)
def test_work_spreads_and_gives_the_local_result(client, job):
    result, workers = on_cluster(client, job)
    assert len(workers) == 2
    np.testing.assert_array_equal(result, job())


class DiesOnce(EEMD):
    """Kills the worker that reaches one particular row first."""

    def _decompose(self, row, modes, job):
        if np.array_equal(row, NOISY[7]) and not Event("killed").is_set():
            Event("killed").set()
            os.kill(os.getpid(), signal.SIGKILL)
        super()._decompose(row, modes, job)


def test_a_worker_killed_during_a_transform_loses_nothing(client):
    Event("killed").clear()
    result, _ = on_cluster(
        client, lambda: DiesOnce(n_trials=4, random_state=0).fit_transform(NOISY)
    )
    assert Event("killed").is_set()
    np.testing.assert_array_equal(result, EEMD(n_trials=4, random_state=0).fit_transform(NOISY))


def test_a_search_that_loses_a_worker_is_right_or_stops_and_can_be_repeated(client):
    Event("killed").clear()
    job = functools.partial(search, DiesOnce(n_trials=4, random_state=0))
    try:
        result, _ = on_cluster(client, job)
    except CancelledError:  # joblib had left one of the search's arguments on that worker alone.
        result, _ = on_cluster(client, job)
    assert Event("killed").is_set()
    np.testing.assert_array_equal(result, search(EEMD(n_trials=4, random_state=0)))
