"""The kernels against closed forms and adaptive quadrature, and fits with each of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent._kernels.kernel import Kernel, default_grid
from skmaxent._kernels.spectrum import Spectrum
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import Rebin
from support import OMEGA, distance, error, gaussian, kind, moment

KINDS = [(s, d) for s in ("fermion", "boson") for d in ("matsubara", "tau")]


def even(omega):
    return (gaussian(omega, -2, 0.6) + gaussian(omega, 2, 0.6)) / 2


def lopsided(omega):
    return 0.4 * gaussian(omega, -1.5, 0.5) + 0.6 * gaussian(omega, 1.8, 0.6)


@pytest.mark.parametrize("beta", [1, 100, 1e5])
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_matsubara_box_on_a_mesh_coarser_than_the_temperature(statistics, beta):
    grid = default_grid(10**4, beta, statistics, "matsubara")[[1, 2, 30, -1]]
    box = Spectrum(np.array([-1, 0.3, 2]), np.ones(3), False, statistics == "boson")
    cauchy = np.log((1j * grid + 1) / (1j * grid - 2))
    expected = cauchy if statistics == "fermion" else 3 - 1j * grid * cauchy
    assert_allclose(box.transform(Kernel(beta, grid, statistics)), expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("statistics", "closed_form"),
    [("fermion", lambda phase: 1 / np.sin(phase)), ("boson", lambda phase: np.sin(phase) ** -2)],
)
def test_tau_kernels_of_a_wide_flat_band(statistics, closed_form):
    beta, tau = 1e3, np.array([0.5, 10, 500, 999])
    band = Spectrum(np.array([-100.0, 7, 100]), np.ones(3), False, statistics == "boson")
    expected = (np.pi / beta) ** (1 + band.bosonic) * closed_form(np.pi * tau / beta)
    assert_allclose(band.transform(Kernel(beta, tau, statistics, "tau")), expected, rtol=1e-8)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
@pytest.mark.parametrize("omega", [-3.0, 0.0, 1e-9, 0.7])
def test_matsubara_kernel_is_the_fourier_transform_of_the_tau_kernel(omega, statistics, symmetric):
    grid = default_grid(3, 4, statistics, "matsubara")

    def transform(frequency):
        def integrand(tau):
            kernel = Kernel(4, np.array([tau]), statistics, "tau", symmetric)
            return kernel(np.array([omega])).item() * np.exp(1j * frequency * tau)

        return quad(integrand, 0, 4, complex_func=True)[0] * (-1 if statistics == "fermion" else 1)

    values = Kernel(4, grid, statistics, "matsubara", symmetric)(np.array([omega]))[:, 0]
    assert_allclose(values, [transform(frequency) for frequency in grid], atol=1e-10)


def test_tau_kernels_at_extreme_beta_omega():
    tau, omega = np.array([0, 1, 1e5]), np.array([-1.0, 0, 1])
    fermion = [[0, 0.5, 1], [0, 0.5, np.exp(-1)], [1, 0.5, 0]]
    assert_allclose(Kernel(1e5, tau, "fermion", "tau")(omega), fermion)
    assert_allclose(Kernel(1e5, tau, "boson", "tau")(omega), np.multiply(fermion, [1, 2e-5, 1]))


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_both_domains_give_the_same_spectrum(statistics, symmetric):
    models = []
    for domain in ("matsubara", "tau"):
        shape = even if symmetric else lopsided
        data = make_bins(shape, noise=1e-6, statistics=statistics, domain=domain, random_state=0)
        models.append(MaxEntContinuation(**kind(data), symmetric=symmetric).fit(data.bins))
        assert error(models[-1], data) < 0.03
        assert_allclose(models[-1].predict_imaginary(), data.exact, atol=5e-6)
    assert distance(*models) < 0.03


@pytest.mark.parametrize(("statistics", "domain"), KINDS)
def test_symmetric_fit_minimises_the_same_objective_on_half_the_axis(statistics, domain):
    data = make_bins(even, noise=0, statistics=statistics, domain=domain)
    mean = data.exact + 1e-4 * np.cos(np.arange(-31.5, 32) ** 2) * (
        1j if (statistics, domain) == ("fermion", "matsubara") else 1
    )
    params = {"alpha": 10, "lam": 5, "omega": np.linspace(-6, 6, 121), "default_model": gaussian}
    full, half = (
        MaxEntContinuation(**kind(data), **params, symmetric=symmetric).fit(mean, errors=1e-4)
        for symmetric in (False, True)
    )
    assert_allclose(half.omega_, full.omega_, atol=1e-12)
    assert_allclose(half.spectrum_, full.spectrum_, atol=1e-5)


@pytest.mark.parametrize(("statistics", "domain"), KINDS)
@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_searched_pipeline_on_every_kind(statistics, domain):
    data = make_bins(lopsided, noise=1e-5, statistics=statistics, domain=domain, random_state=1)
    pipeline = make_pipeline(Rebin(2), MaxEntContinuation(10, statistics=statistics, domain=domain))
    grid = {"maxentcontinuation__lam": [0.1, 10, 1e9]}
    search = GridSearchCV(pipeline, grid, scoring=chi2_scorer, error_score="raise").fit(data.bins)
    assert error(search, data) < 0.05
    assert search.best_score_ == pytest.approx(-1, abs=0.3)


@pytest.mark.parametrize(("statistics", "domain"), KINDS)
def test_sparse_shuffled_grid_at_very_low_temperature(statistics, domain):
    beta, rng = 2e4, np.random.default_rng(0)
    if domain == "tau":
        times = np.geomspace(1e-2, 9e3, 40)
        grid = np.concatenate([times, beta - times])
    else:
        n = np.unique(np.geomspace(1, 2e5, 60).astype(int)) - 1
        grid = (2 * n + (statistics == "fermion")) * np.pi / beta * (-1) ** np.arange(n.size)
    data = make_bins(
        lopsided,
        beta=beta,
        grid=rng.permutation(grid),
        noise=1e-6,
        statistics=statistics,
        domain=domain,
        random_state=0,
    )
    assert error(MaxEntContinuation(**kind(data)).fit(data.bins), data) < 0.05


def test_mirrored_negative_frequencies_are_not_counted_twice(data):
    grid = np.concatenate([-data.grid[::-1], data.grid])
    bins = np.hstack([data.bins[:, ::-1].conj(), data.bins])
    both = MaxEntContinuation(10, grid=grid).fit(bins)
    assert both.chi2_ == pytest.approx(MaxEntContinuation(10).fit(data.bins).chi2_)
    assert_allclose(both.predict_imaginary(), bins.mean(axis=0), atol=1e-3)


def test_either_sign_of_g_tau():
    data = make_bins(lopsided, noise=1e-4, domain="tau", random_state=0)
    plus, minus = (MaxEntContinuation(**kind(data)).fit(sign * data.bins) for sign in (1, -1))
    assert distance(plus, minus) < 1e-9
    assert_allclose(minus.predict_imaginary(), -plus.predict_imaginary())
    assert minus.score(-data.bins) == pytest.approx(plus.score(data.bins))


def test_real_matsubara_data():
    fermion = make_bins(even, noise=1e-5, random_state=0)
    assert error(MaxEntContinuation(10, symmetric=True).fit(fermion.bins.imag), fermion) < 0.05
    boson = make_bins(even, noise=1e-5, statistics="boson", random_state=0)
    for symmetric in (False, True):
        model = MaxEntContinuation(**kind(boson), symmetric=symmetric).fit(boson.bins.real)
        assert_allclose(model.predict_over_omega(OMEGA), even(OMEGA), atol=0.01)
        assert_allclose(model.predict(OMEGA), OMEGA * model.predict_over_omega(OMEGA))


@pytest.mark.parametrize("covariance", ["auto", "diagonal", "full"])
@pytest.mark.parametrize("relation", ["fixed", "round-off", "sum", "mirror"])
def test_exact_columns_and_relations_neither_break_nor_dominate(relation, covariance):
    data = make_bins(
        even, n_bins=200, n_points=41, noise=1e-4, domain="tau", correlation=0.5, random_state=3
    )
    bins = data.bins.copy()
    if relation == "sum":
        bins[:, -1] = 1 - bins[:, 0]
    elif relation == "mirror":
        bins = (bins + bins[:, ::-1]) / 2
    else:  # Off by half an error of the neighbours, which a weight of 1/ε² would insist on.
        bins[:, [0, -1]] = 0.50005 + (relation == "round-off") * 1e-11 * bins[:, [0, -1]]
    plain, model = (
        MaxEntContinuation(**kind(data), covariance=covariance).fit(b) for b in (data.bins, bins)
    )
    assert distance(model, plain) < 0.1 and error(model, data) < 0.1
    assert model.chi2_ < 2 * 41 and moment(model, 0) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("n_bins", [20, 200])
def test_sum_rule_between_end_points_with_any_number_of_bins(n_bins):
    data = make_bins(
        lopsided,
        n_bins=n_bins,
        n_points=81,
        noise=1e-4,
        domain="tau",
        correlation=0.95,
        random_state=0,
    )
    data.bins[:, -1] = 1 - data.bins[:, 0]
    assert error(MaxEntContinuation(**kind(data)).fit(data.bins), data) < 0.1


def test_retarded_function_is_continuous_between_very_unequal_cells():
    mesh = np.concatenate([np.arange(-6, -1, 0.5), np.linspace(-1, 1, 81), np.arange(1.5, 6, 0.5)])
    spectrum = Spectrum(mesh, np.exp(-(mesh**2)), folded=False, bosonic=False)
    assert_allclose(spectrum.retarded(mesh[1:-1]), spectrum.retarded(mesh[1:-1] + 1e-10), atol=1e-7)
