"""`skmaxent demo`: the paper's search over λ on the shipped bins, beside an automatic fit."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from .. import MaxEntContinuation, chi2_scorer
from .._utils.findings import Finding
from ..datasets import load_anderson
from ..io import check_target, tabulate
from ..plotting import SearchDisplay, SpectrumDisplay
from ._picture import new_figure, rendered
from ._single import deliver_one

_PAPER_ALPHA = 0.08
_LAMS = [0, *np.logspace(-2, 3, 11)]


def _picture(name: str, search: Any, bins: Any) -> bytes:
    figure = new_figure(4.2)
    left, middle, right = figure.subplots(1, 3, width_ratios=[1, 1, 1.5])
    omega = np.linspace(-5, 5, 1001)
    classical = clone(search.estimator).set_params(lam=0).fit(bins)
    left.plot(omega, classical.predict(omega), color="0.6", lw=1, label="λ = 0")
    left.plot(omega, search.predict(omega), label=f"λ = {search.best_params_['lam']:.3g}")
    left.set(title=f"α = {_PAPER_ALPHA}, Gaussian default", xlabel="ω", ylabel="A(ω)")
    left.legend(fontsize="small")
    SearchDisplay.from_estimator(search, ax=middle)
    automatic = MaxEntContinuation(classical.beta).fit(bins)
    SpectrumDisplay.from_estimator(automatic, omega, ax=right)
    right.set_title("all defaults, and what the data prove")
    return rendered(figure, name)


def run_demo(a: Namespace, findings: list[Finding]) -> None:
    """Search, and write the table and the picture that the flags ask for."""
    for name in filter(None, [a.output, a.plot]):
        check_target(name)
    data = load_anderson()
    model = MaxEntContinuation(data.beta, alpha=_PAPER_ALPHA, default_model="gaussian")
    search = GridSearchCV(model, {"lam": _LAMS}, scoring=chi2_scorer, error_score="raise")
    search.fit(data.bins)
    if a.plot is None:
        print("No plot without Matplotlib: pip install matplotlib", file=sys.stderr)
    image = None if a.plot is None else _picture(a.plot, search, data.bins)
    source = "the shipped bins of the periodic Anderson model"
    deliver_one(a, source, search, tabulate(search), image, findings)
