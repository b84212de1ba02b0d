"""Batches, bootstraps and searches on a real cluster on loopback, which loses a worker."""

import os
from itertools import chain
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold

from skmaxent import BatchContinuation, MaxEntContinuation, bootstrap
from skmaxent.datasets import make_bins

distributed = pytest.importorskip("distributed")

OMEGA = np.linspace(-5, 5, 51)
BINS = make_bins(n_bins=360, n_points=24, noise=1e-4, random_state=0).bins
FOLDS = list(KFold(5).split(BINS))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.amm.stop()  # Every two seconds, it drops the spare copies of scattered data.
        yield client


def fatal_model(flag):
    """Return a default model that, while the flag exists, kills the first worker to call it."""
    parent = os.getpid()

    def model(omega):
        if os.getpid() != parent:
            try:
                Path(flag).unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        return np.exp(-(omega**2) / 8)

    return model


def run_batch(estimator, n_jobs):
    return BatchContinuation(estimator, n_jobs=n_jobs).fit(BINS.reshape(30, 12, 24)).predict(OMEGA)


def run_bootstrap(estimator, n_jobs):
    return bootstrap(estimator, BINS, OMEGA, n_resamples=12, random_state=0, n_jobs=n_jobs).samples


def run_search(estimator, n_jobs):
    search = GridSearchCV(estimator, {"lam": [0.1, 10, 1e3]}, cv=FOLDS, n_jobs=n_jobs).fit(BINS)
    return search.cv_results_["mean_test_score"]


@pytest.mark.parametrize("job", [run_batch, run_bootstrap, run_search])
def test_cluster_gives_the_serial_result_despite_a_lost_worker(client, job, tmp_path):
    flag = tmp_path / "armed"
    flag.touch()
    estimator = MaxEntContinuation(10, default_model=fatal_model(str(flag)))
    serial = job(estimator, 1)
    client.wait_for_workers(2, timeout=60)
    # A search's bins and folds are sent ahead to every worker; joblib would put them on one.
    scatter = [BINS, *chain(*FOLDS)] if job is run_search else None
    with joblib.parallel_config(backend="dask", scatter=scatter):
        assert_allclose(job(estimator, -1), serial, atol=1e-9)
    assert not flag.exists()
