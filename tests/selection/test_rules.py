"""The classical rules: their defining conditions at any λ, and ana_cont's results at λ = 0."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import peer
from skmaxent import MaxEntContinuation, anneal
from skmaxent.datasets import make_bins
from skmaxent.exceptions import MisfitWarning
from support import distance, error, gaussian, kinds

MESH = np.linspace(-7, 7, 561)
MODEL = gaussian(MESH, 0, 2.5)
RULES = ["historic", "classic", "bryan", "chi2kink"]
DATA = make_bins("kondo", n_bins=1, n_points=32, noise=1e-3, random_state=5)


def fit(alpha, lam, errors=1e-3):
    model = MaxEntContinuation(10, alpha=alpha, lam=lam, omega=MESH, default_model=MODEL)
    return model.fit(DATA.bins, errors=errors)


def run_ana_cont(rule):
    pytest.importorskip("ana_cont")
    errors = np.full(32, 1e-3)
    with threadpool_limits(1):
        return peer.solve(
            DATA.grid, MESH, DATA.bins[0], "freq_fermionic", 10, rule, model=MODEL, stdev=errors
        )


@pytest.mark.parametrize(
    ("rule", "spectra", "alphas"),
    # ana_cont fits its kink on a fixed range of α, and we on one that follows the data's scale.
    [("historic", 0.003, 0.02), ("classic", 0.003, 0.02), ("chi2kink", 0.03, 0.25)],
)
def test_rule_agrees_with_ana_cont(rule, spectra, alphas):
    theirs, ours = run_ana_cont(rule)[0], fit(rule, 0)
    assert np.trapezoid(np.abs(ours.spectrum_ - theirs.A_opt), MESH) < spectra
    assert ours.alpha_ == pytest.approx(theirs.alpha, rel=alphas)


def test_bryan_agrees_with_ana_cont_under_the_same_prior():
    """ana_cont weights its scan by α dα. Jeffreys's dα/α is uniform on its geometric steps."""
    scan = run_ana_cont("bryan")[1]
    weights = [step.probability / step.alpha for step in scan]
    theirs = np.average([step.A_opt for step in scan], axis=0, weights=weights)
    assert np.trapezoid(np.abs(fit("bryan", 0).spectrum_ - theirs), MESH) < 0.03


@pytest.mark.parametrize("lam", [0, 3])
def test_historic_rule_makes_chi2_the_number_of_points(lam):
    assert fit("historic", lam).chi2_ == pytest.approx(64, rel=1e-3)


@pytest.mark.parametrize("lam", [0, 3])
def test_classic_rule_balances_entropy_and_good_measurements(lam):
    model = fit("classic", lam)
    entropy = anneal(model, DATA.bins, [model.alpha_], errors=1e-3).entropy[0]
    rows = np.sqrt(model.spectrum_ * 0.025) / (1j * DATA.grid[:, None] - MESH) / 1e-3
    curvatures = np.linalg.eigvalsh((rows.conj().T @ rows).real)
    good = np.sum(curvatures / (curvatures + model.alpha_))
    assert -2 * model.alpha_ * entropy == pytest.approx(good, rel=0.01)


@pytest.mark.parametrize("rule", RULES)
def test_rules_are_continuous_in_lam_and_sound_above_zero(rule):
    assert distance(fit(rule, 1e-6), fit(rule, 0)) < 1e-3
    for lam in (3, "auto"):
        assert error(fit(rule, lam), DATA) < 0.5


def test_bryan_averages_and_is_no_single_solution():
    bryan = fit("bryan", 0)
    assert 1e-4 < distance(bryan, fit(bryan.alpha_, 0)) < 0.05


def test_an_unreachable_historic_condition_warns_and_gives_no_comb():
    with pytest.warns(MisfitWarning) as record:
        model = fit("historic", 0, errors=2e-4)
    assert "no alpha by the rule" in kinds(record)
    assert error(model, DATA) < 0.5
