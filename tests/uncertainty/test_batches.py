"""The bootstrap and the bounds of a batch are those of its elements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import FitFailedWarning

from skmaxent import BatchContinuation, MaxEntContinuation, bootstrap, bounds, io, smeared_band
from skmaxent.datasets import make_bins
from support import warns_of

BINS = make_bins(n_bins=30, n_points=16, noise=1e-3, random_state=0).bins
GRID = np.stack([BINS, np.nan * BINS, 2 * BINS], axis=1)[:, None]
MODEL, OMEGA = MaxEntContinuation(10), np.linspace(-6, 6, 49)


def test_the_bootstrap_has_the_axes_of_the_batch():
    options = {"n_resamples": 2, "random_state": 1}
    with warns_of("fit failed", FitFailedWarning):
        many = bootstrap(BatchContinuation(MODEL, n_jobs=2), GRID, OMEGA, **options)
    one = bootstrap(MODEL, 2 * BINS, OMEGA, **options)
    assert many.estimate.shape == (1, 3, 49) and many.samples.shape == (2, 1, 3, 49)
    assert many.over_omega is None and many.poles is None

    def results(band):
        return band.estimate, band.mean, band.std, *band.interval(), *band.weight(-6, 0)

    for together, alone in zip(results(many), results(one), strict=True):
        assert_allclose(together[0, 2], alone, atol=1e-7)
        assert np.isnan(together[0, 1]).all() and np.isfinite(together[0, 0]).all()
    with pytest.raises(ValueError, match="of a batch"):
        io.tabulate(MaxEntContinuation(10).fit(BINS), band=many)


def test_bounds_have_the_axes_of_the_batch():
    batch, means = BatchContinuation(MODEL), GRID.mean(axis=0)
    for function, where, options in (bounds, (-4, 0), {}), (smeared_band, [-2, 2], {"width": 1}):
        with warns_of("fit failed", FitFailedWarning):
            many = function(batch, means, where, errors=np.full(means.shape, 2e-3), **options)
        one = function(MODEL, means[0, 2], where, errors=2e-3, **options)
        for name in "low", "high", "estimate":
            assert_allclose(many[name][0, 2], one[name])
            assert np.isnan(many[name][0, 1]).all()
    assert many.omega.shape == (2,) and many.confidence == 0.95
