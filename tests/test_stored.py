"""Estimators pickled with any release still open, and give what they gave then."""

import io
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skmaxent
from skmaxent import BatchContinuation, MaxEntContinuation, __version__
from skmaxent import io as files
from skmaxent.plotting import ResidualsDisplay, SpectrumDisplay

STORED = sorted(Path(__file__).with_name("stored").glob("*.pickle"))
NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]\d+)?(?<!\.)")
# scikit-learn warns of any of its own objects that another of its versions has pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_estimators(path):
    """Each entry is an estimator, a method's name, its arguments and its result at the time."""
    for estimator, method, arguments, result in pickle.loads(path.read_bytes()):
        value = getattr(estimator, method)(*arguments)
        if method == "summary":
            assert set(NUMBER.findall(result)) <= set(NUMBER.findall(value))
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


def reopened(thing):
    """Return a copy through a pickle, and the names of ours that it holds."""
    names = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            names.update([name] * module.startswith("skmaxent"))
            return super().find_class(module, name)

    return Reader(io.BytesIO(pickle.dumps(thing))).load(), names


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_pickle_made_now_holds_only_public_names(path):
    entries, names = reopened(pickle.loads(path.read_bytes()))
    public = [skmaxent, skmaxent.exceptions, skmaxent.preprocessing]
    assert names <= {name for module in public for name in module.__all__}
    for estimator, method, arguments, result in entries:
        if method != "summary":
            assert_allclose(getattr(estimator, method)(*arguments), result, atol=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_findings_failures_and_data_survive(data, tmp_path):
    noise = data.bins - data.exact
    bins = np.stack([data.bins + 2.5, noise, np.nan * noise], axis=1)
    batch = BatchContinuation(MaxEntContinuation(10)).fit(bins)
    copy, names = reopened(batch)
    assert names <= {"BatchContinuation", "MaxEntContinuation", *skmaxent.exceptions.__all__}
    assert copy.findings_ == batch.findings_ and len(copy.findings_) > 1
    assert [*map(repr, copy.failures_.values())] == [*map(repr, batch.failures_.values())]
    table = np.transpose([data.grid, data.exact.real, data.exact.imag])
    np.savetxt(tmp_path / "Sig", table, header="s_oo= [2.0]\nEdc= [1.0]")
    assert reopened(files.read(tmp_path / "Sig"))[1] == {"GreenData"}


def test_a_later_format_is_refused():
    state = MaxEntContinuation(10).__getstate__()
    with pytest.raises(ValueError, match="Upgrade skmaxent"):
        MaxEntContinuation().__setstate__(state | {"_format": state["_format"] + 1})
