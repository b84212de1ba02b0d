"""Refuse a mean that a cross-validation has cut apart."""

from typing import Any

import numpy as np

from .delivery import calling_modules


def check_not_split(G_bins: Any) -> None:
    """Refuse a single mean in a fold, where scikit-learn has taken its points for samples.

    Half of a mean looks like a whole one, so only the caller can tell them apart.
    """
    if np.asarray(G_bins).ndim == 1 and any(
        module.startswith("sklearn.model_selection") for module in calling_modules()
    ):
        raise ValueError(
            "A search or cross-validation needs bins to hold out, with shape (n_bins, n_points). "
            "It has cut this mean's points apart instead. Fit the mean directly, which chooses "
            "alpha and lam by itself."
        )
