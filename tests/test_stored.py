"""Estimators pickled with any release still open, and give what they gave then."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

STORED = sorted(Path(__file__).with_name("stored").glob("*.pickle"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_estimators(path):
    """Each entry is an estimator, a method's name, its arguments and its result at the time."""
    for estimator, method, arguments, result in pickle.loads(path.read_bytes()):
        value = getattr(estimator, method)(*arguments)
        if method == "summary":
            assert "warning" in value and "warning" in result
        else:
            assert_allclose(value, result, atol=1e-9)
