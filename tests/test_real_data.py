"""Other people's Monte Carlo data, with defaults, against what is known about them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent.datasets import load_anderson
from skmaxent.exceptions import BinsWarning, ContinuationWarning
from support import OMEGA, moment, peaks


def load(path, **params):
    with np.load(path) as data:
        kind = {key: data[key] for key in ("beta", "grid", "statistics", "domain")}
        return MaxEntContinuation(**kind, **params), data["bins"]


def test_search_on_the_shipped_bins():
    search = GridSearchCV(
        MaxEntContinuation(10), {"lam": np.logspace(-2, 3, 6)}, scoring=chi2_scorer
    ).fit(load_anderson().bins)
    assert_allclose(peaks(OMEGA, search.predict(OMEGA)), [-2, 0, 2], atol=0.5)
    # The sum rules: unit weight, and a second moment of U²/4 + V².
    assert moment(search.best_estimator_, 0) == pytest.approx(1, abs=1e-3)
    assert moment(search.best_estimator_, 2) == pytest.approx(4.36, rel=0.01)


def test_anderson_lattice_has_three_peaks(real_data):
    real, imag = (
        np.loadtxt(real_data / f"anderson_lattice/G_cc_{part}.txt")[:, 1]
        for part in ("real", "imag")
    )
    model = MaxEntContinuation(10).fit(real + 1j * imag, errors=1e-4)
    assert_allclose(peaks(OMEGA, model.predict(OMEGA)), [-2, 0, 2], atol=0.2)
    assert moment(model, 0) == pytest.approx(0.945, abs=0.003)
    assert model.chi2_ / 100 == pytest.approx(0.8, abs=0.1)


def test_dca_hubbard_has_its_known_moments(real_data):
    model, bins = load(real_data / "dca_hubbard/green.npz")
    with pytest.warns(ContinuationWarning) as record:
        model.fit(bins)
    assert any(w.category is BinsWarning and "bins: 66" in str(w.message) for w in record)
    assert moment(model, 0) == pytest.approx(1, abs=1e-3)
    assert moment(model, 1) == pytest.approx(1.82, abs=0.01)
    assert moment(model, 2) == pytest.approx(23.5, rel=0.03)
    assert len(peaks(model.omega_, model.spectrum_)) <= 4
