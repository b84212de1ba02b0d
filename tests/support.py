"""Measures shared by the tests."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

OMEGA = np.linspace(-12, 12, 4801)


def kinds(record):
    """The kinds of recorded warnings."""
    return [getattr(warning.message, "kind", None) for warning in record]


@contextmanager
def warns_of(kind, category=Warning, match=None):
    """Like `pytest.warns`, for a warning of this kind. `match` is for its figures and cures."""
    with pytest.warns(category, match=match) as record:
        yield record
    assert kind in kinds(record), [str(warning.message) for warning in record]


def gaussian(omega, centre=0.0, width=1.0):
    return np.exp(-0.5 * ((omega - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


def error(model, data):
    """∫|A − A_true|, relative to ∫|A_true|."""
    difference = np.abs(model.predict(data.omega) - data.spectrum)
    return np.trapezoid(difference, data.omega) / np.trapezoid(np.abs(data.spectrum), data.omega)


def distance(first, second):
    """∫|A − B| between two fitted models, relative to ∫|B|."""
    a, b = first.predict(OMEGA), second.predict(OMEGA)
    return np.abs(a - b).sum() / np.abs(b).sum()


def peaks(omega, values):
    """The positions of the maxima whose prominence exceeds 3% of the highest value."""
    return omega[find_peaks(values, prominence=0.03 * values.max())[0]]


def moment(model, order):
    omega = np.linspace(model.omega_[0], model.omega_[-1], 200_001)
    return np.trapezoid(omega**order * model.predict(omega), omega)


def kind(data):
    """The estimator's parameters that describe a data set."""
    return {key: data[key] for key in ("beta", "grid", "statistics", "domain")}


def output(name="A.csv"):
    """The command's table."""
    return pd.read_csv(name, comment="#", dtype={"element": str})


def spectra(name="A.csv"):
    """The command's spectra by element, or under None, on `OMEGA`. For bosons they are A/ω."""
    table = output(name)
    parts = table.groupby("element", sort=False) if "element" in table else [(None, table)]
    return {
        label: np.interp(OMEGA, part.omega, part.get("A_over_omega", part.A), 0, 0)
        for label, part in parts
    }


def weights(name="A.csv"):
    return {label: np.trapezoid(values, OMEGA) for label, values in spectra(name).items()}
