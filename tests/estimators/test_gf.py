"""A TRIQS Gf fits wherever an array does, and a fit remembers its mesh."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skmaxent
from skmaxent import BatchContinuation, MaxEntContinuation, SmoothnessSearchCV
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import gaussian, kind

OMEGA = np.linspace(-3, 3, 7)
CHI = make_bins(gaussian, statistics="boson", noise=1e-4, n_bins=24, n_points=24, random_state=0)


class MeshImFreq(list):
    beta, statistic = 10.0, "Boson"


class BlockGf(list):
    """Pairs of a name and a Gf."""


class Block2Gf(list):
    """Pairs of two names and a Gf."""


def gf(row, factors=(1,), beta=10.0):
    mesh = MeshImFreq(1j * CHI.grid * 10 / beta)
    mesh.beta = beta
    return SimpleNamespace(mesh=mesh, data=row[:, None, None] * np.diag(factors))


GFS = [gf(row) for row in CHI.bins]
PLAIN = MaxEntContinuation(10, statistics="boson")
WRAPPERS = {
    "itself": lambda model: model,
    "smoothness": lambda model: SmoothnessSearchCV(model, lams=[0.1, 1], cv=2),
    "grid": lambda model: GridSearchCV(model, {"lam": [0.1, 1]}, cv=2, error_score="raise"),
    "pipeline": lambda model: make_pipeline(Rebin(1), FrequencyCutoff(20), model),
}
USES = {
    "anneal": lambda m, G: skmaxent.anneal(m, G, [1e3]).chi2,
    "bounds": lambda m, G: skmaxent.bounds(m, G, (1, 3)).high,
    "band": lambda m, G: skmaxent.smeared_band(m, G, 1.0, width=1).high,
    "peaks": lambda m, G: skmaxent.fewest_peaks(m, G).n_peaks,
    "bootstrap": lambda m, G: (
        skmaxent.bootstrap(m, G, OMEGA, n_resamples=2, random_state=0).samples
    ),
    "resolution": lambda m, G: skmaxent.resolution(m, G, OMEGA, 1.0),
}


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", USES)
def test_a_function_takes_gfs_or_a_fit_that_remembers_their_mesh(name):
    use, fitted = USES[name], pickle.loads(pickle.dumps(MaxEntContinuation().fit(GFS)))
    expected = use(PLAIN, CHI.bins)
    same(use(MaxEntContinuation(), GFS), expected)
    same(use(fitted, CHI.bins), expected)
    assert fitted.get_params() == MaxEntContinuation().get_params()


@pytest.mark.parametrize("name", WRAPPERS)
def test_searches_and_pipelines_take_gfs_and_remember(name):
    fitted = WRAPPERS[name](MaxEntContinuation()).fit(GFS)
    plain = WRAPPERS[name](MaxEntContinuation(10, statistics="boson")).fit(CHI.bins)
    same(fitted.predict(OMEGA), plain.predict(OMEGA))
    same(fitted.score(GFS[:6]), plain.score(CHI.bins[:6]))
    same(USES["bounds"](fitted, CHI.bins), USES["bounds"](plain, CHI.bins))
    same(USES["bounds"](WRAPPERS[name](MaxEntContinuation()), GFS), USES["bounds"](plain, CHI.bins))
    if name == "pipeline":
        same(USES["bootstrap"](fitted, CHI.bins), USES["bootstrap"](plain, CHI.bins))


def test_a_new_fit_forgets_the_mesh(data):
    model = MaxEntContinuation(10).fit(GFS).fit(data.bins)
    assert USES["bounds"](model, data.bins) == USES["bounds"](MaxEntContinuation(10), data.bins)


@pytest.mark.parametrize(("blocks", "names"), [(BlockGf, "ud"), (Block2Gf, ["uu", "dd"])])
def test_a_batch_takes_the_diagonals_of_all_blocks_in_order(blocks, names):
    bins = [blocks(zip(names, [gf(row, (1, 2)), gf(row, (3,))], strict=True)) for row in CHI.bins]
    batch = BatchContinuation(MaxEntContinuation()).fit(bins)
    single = MaxEntContinuation(**kind(CHI)).fit(CHI.bins)
    same(batch.predict(OMEGA), np.outer([1, 2, 3], single.predict(OMEGA)))
    same(batch.score(bins[:6]), single.score(CHI.bins[:6]))
    with pytest.raises(ValueError, match="Pass one block"):
        MaxEntContinuation().fit(bins)


def test_gfs_on_another_mesh_are_refused():
    other = gf(CHI.bins[0], beta=12.0)
    with pytest.raises(ValueError, match="differs in beta from the fit's"):
        MaxEntContinuation().fit(GFS).score([other, other])
    with pytest.raises(ValueError, match="at index 24"):
        MaxEntContinuation().fit([*GFS, other])
