"""Choose λ for the shipped Monte Carlo bins by cross-validation, and plot the spectrum."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent.datasets import load_anderson


def main() -> None:
    data = load_anderson()
    search = GridSearchCV(
        MaxEntContinuation(beta=data.beta),
        {"lam": np.logspace(-2, 3, 11)},
        scoring=chi2_scorer,
        error_score="raise",
    ).fit(data.bins)
    print(f"GridSearchCV chose lam = {search.best_params_['lam']:.3g}")
    print(search.best_estimator_.summary())

    omega = np.linspace(-5, 5, 501)
    plt.plot(omega, search.predict(omega))
    plt.xlabel("ω")
    plt.ylabel("A(ω)")
    plt.savefig("search_lambda.png", dpi=120)


if __name__ == "__main__":
    main()
