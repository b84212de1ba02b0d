"""Estimators pickled with any release still open, and give what they gave then."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from skmaxent import __version__
from skmaxent.plotting import ResidualsDisplay, SpectrumDisplay

STORED = sorted(Path(__file__).with_name("stored").glob("*.pickle"))
# scikit-learn warns of any of its own objects that another of its versions has pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_estimators(path):
    """Each entry is an estimator, a method's name, its arguments and its result at the time."""
    for estimator, method, arguments, result in pickle.loads(path.read_bytes()):
        value = getattr(estimator, method)(*arguments)
        if method == "summary":
            assert value == result
        else:
            assert_allclose(value, result, atol=1e-9)


def test_an_estimator_of_the_first_format_has_its_errors_and_can_be_used_again():
    stored = pickle.loads(STORED[0].with_name("0.1.0-searches.pickle").read_bytes())
    model = next(entry[0] for entry in stored if getattr(entry[0], "offset", 0) == "auto")
    assert_allclose(model.errors_, 1e-3)
    assert_allclose(ResidualsDisplay.from_estimator(model).factors, 1)
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()


def test_a_stored_fit_is_drawn_with_bounds_if_it_kept_their_evidence():
    for name, kept in ("0.2.0", False), ("0.3.0", True):
        model = pickle.loads(STORED[0].with_name(f"{name}.pickle").read_bytes())[0][0]
        assert (SpectrumDisplay.from_estimator(model).bounds is not None) == kept


def test_a_fresh_process_finds_the_moved_classes():
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, STORED[0]], check=True, cwd=STORED[0].parents[2])


def test_this_version_has_a_stored_pickle():
    assert __version__ in [path.stem for path in STORED]
