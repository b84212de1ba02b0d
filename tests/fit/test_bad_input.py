"""Every mistake gets an error that names its cause."""

import numpy as np
import pytest

from skmaxent import MaxEntContinuation, anneal
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import FrequencyCutoff, Rebin

MESH = np.linspace(-5, 5, 51)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"beta": None}, "beta, the inverse temperature, is required"),
        *(({"beta": bad}, "beta must be .* > 0") for bad in (0, -1, np.nan, -np.inf, "10", True)),
        ({"beta": np.inf}, 'the ground state, needs domain="tau"'),
        *(({"alpha": bad}, "alpha must be .* 'chi2kink'") for bad in (0, np.nan, "kink", None)),
        *(({"lam": bad}, "lam must be .* >= 0 or 'auto'") for bad in (-1, np.nan, "cv", [1, 2])),
        *(
            ({name: "other"}, f"{name} must be .*one of .*got 'other'")
            for name in ("statistics", "domain", "covariance", "difference", "solver")
        ),
        ({"omega": MESH[::-1]}, "strictly increasing"),
        ({"omega": np.repeat(MESH, 2)}, "strictly increasing"),
        ({"omega": [0, 1]}, "at least 4 points"),
        ({"omega": MESH - 6, "symmetric": True}, "at least 4 points at ω ≥ 0"),
        ({"omega": MESH + 0j}, "omega must be real"),
        ({"omega": np.broadcast_to(0.0, 10**9)}, "mesh points exceed the limit"),
        ({"default_model": "other"}, "default_model must be a callable, an array, or one of"),
        ({"default_model": np.sin}, "default_model must not be negative"),
        ({"default_model": -np.ones(51), "omega": MESH}, "default_model must not be negative"),
        ({"default_model": np.zeros_like}, "all zero"),
        ({"default_model": lambda w: w[:3] ** 2}, "one value for each frequency"),
        ({"default_model": lambda w: w * np.nan}, "default_model contains NaN"),
        ({"default_model": np.ones(51)}, "omega is not given"),
        ({"default_model": np.ones(50), "omega": MESH}, "one value for each point of omega"),
        ({"grid": np.arange(1.0, 10)}, "grid has 9 points but G_bins has 32 columns"),
        ({"grid": np.arange(32)}, "no fermionic frequency"),
        ({"domain": "tau"}, "large imaginary part"),
        ({"domain": "tau", "grid": np.linspace(0, 20, 32)}, r"outside \[0, beta\]"),
        ({"symmetric": "yes"}, "symmetric must be True or False"),
        ({"norm": 0}, "norm must be"),
        ({"offset": "fit"}, "offset must be"),
        ({"moments": [0, 1]}, "moments must map orders to values"),
        ({"moments": {0: 1}}, "use norm for order 0"),
        ({"moments": {1: 1}, "symmetric": True}, r"makes moments\[1\] zero"),
        ({"moments": {1: 2, 2: 1}, "norm": 1}, "No positive spectrum on .* has the moments"),
        ({"tol": 0}, "tol must be"),
        ({"max_iter": 1.5}, "max_iter must be an integer"),
    ],
)
def test_bad_parameter(data, params, message):
    with pytest.raises(ValueError, match=message):
        MaxEntContinuation(**{"beta": 10, **params}).fit(data.bins)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda b: np.where(np.arange(32) == 7, np.nan, b),
            r"NaN or infinity, first at .*\[0, 7\]",
        ),
        (lambda b: b + complex(0, np.inf), "NaN or infinity"),
        (lambda b: np.ma.masked_where(b.real > 0, b), "masked"),
        (lambda b: b[0], r"one bin.*errors=\.\.\."),
        (lambda b: b[:1], "one bin"),
        (lambda b: b[[0, 0, 0]], "identical"),
        (lambda b: b[:0], "must have shape"),
        (lambda b: b[:, :1], "1 column"),
        (lambda b: b.reshape(40, 2, 16), "BatchContinuation"),
        (lambda b: [[1j, 2], [3]], "rectangular array"),
        (lambda b: [["a", "b"], ["c", "d"]], "array of numbers"),
        (lambda b: b.imag, "G_bins is real"),
        (lambda b: b.conj(), "Im G has the wrong sign"),
        (lambda b: -b, "Im G has the wrong sign"),
        (lambda b: b - b.mean(axis=0), "No positive spectrum explains"),
        (lambda b: np.broadcast_to(b[0], (10**8, 32)), "bins exceed the limit"),
    ],
)
def test_bad_bins(data, spoil, message):
    with pytest.raises(ValueError, match=message):
        MaxEntContinuation(10).fit(spoil(data.bins))


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (0, "errors are zero"),
        (-1e-3, "negative"),
        (np.nan, "errors contains NaN"),
        (np.ones(5), "vector of length 32"),
        (np.triu(np.ones((32, 32))), "not a covariance matrix"),
        (1e-6 * (1.5 * np.eye(32) - 0.5), "negative eigenvalue"),
    ],
)
def test_bad_errors(data, errors, message):
    with pytest.raises(ValueError, match=message):
        MaxEntContinuation(10).fit(data.bins.mean(axis=0), errors=errors)


def test_mistakes_around_a_fit(data):
    model = MaxEntContinuation(10).fit(data.bins)
    for call, message in [
        (lambda: model.fit(data.bins, errors=1e-3), "errors belongs to one mean row"),
        (lambda: model.predict(data.bins), "omega must be real"),
        (lambda: model.predict(np.ones((3, 3))), "1-D array of real frequencies"),
        (lambda: model.predict([np.nan]), "omega contains NaN"),
        (lambda: model.predict_over_omega([0]), "boson"),
        (lambda: model.score(data.bins[:, :5]), "expecting 32 features"),
        (lambda: anneal(model, data.bins, [1, 0]), "alphas must be"),
        (lambda: Rebin(0).fit(data.bins), "size must be an integer"),
        (lambda: Rebin(41).fit(data.bins), "fewer bins"),
        (lambda: Rebin(2).fit(data.bins).transform(data.bins[:, :5]), "expecting 32 features"),
        (lambda: FrequencyCutoff(8).fit(data.bins.real), "for Matsubara data"),
        (lambda: make_bins("other"), "spectrum must be"),
        (lambda: make_bins(correlation=1), "below 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_both_signs_of_the_frequency_need_a_grid(statistics):
    data = make_bins(statistics=statistics, noise=1e-4, random_state=0)
    mirrored = slice(None, 0 if statistics == "boson" else None, -1)
    bins = np.hstack([data.bins[:, mirrored].conj(), data.bins])
    with pytest.raises(ValueError, match="negative and positive frequencies"):
        MaxEntContinuation(10, statistics=statistics).fit(bins)
    grid = np.append(-data.grid[mirrored], data.grid)
    model = MaxEntContinuation(10, statistics=statistics, grid=grid).fit(bins)
    assert (np.isinf(model.errors_) == (grid < 0)).all()
