"""The scripts that train the network, and the weights that came of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import simulate
from skmaxent._default_model.features import NetworkInput
from skmaxent._default_model.network import neighbour_matrices, predict_masses, shipped_weights


def masses_of(case, weights):
    view = NetworkInput(*(case[name].astype(np.float32) for name in NetworkInput._fields))
    return predict_masses(np, weights, view, neighbour_matrices(bool(case["folded"])))


def test_the_shipped_weights_belong_to_the_code():
    """Any drift of the cells or the features from those of the training spoils this gain."""
    with threadpool_limits(1):
        cases = [case for seed in range(10**6, 10**6 + 400) if (case := simulate.draw_case(seed))]
        learned = [np.abs(masses_of(c, shipped_weights()) - c["truth"]).sum() for c in cases]
    pilot = [np.abs(case["pilot"] - case["truth"]).sum() for case in cases]
    assert len(cases) > 380 and gmean(learned) < 0.6 * gmean(pilot)


def test_a_block_of_cases_is_repeatable_and_simulated_only_once(tmp_path, monkeypatch):
    monkeypatch.setattr(simulate, "BLOCK", 20)
    simulate.write_block(tmp_path, 1)
    block = simulate.load_blocks(tmp_path, [1])
    assert all(np.isfinite(values).all() for values in block.values())
    assert_allclose(np.median(block["truth"].sum(axis=1)), 1, atol=0.02)
    assert_array_equal(block["features"][0], simulate.draw_case(20)["features"])

    monkeypatch.setattr(simulate, "draw_case", lambda seed: None)
    simulate.write_block(tmp_path, 1)
    assert_array_equal(simulate.load_blocks(tmp_path, [1])["features"], block["features"])
    with pytest.raises(RuntimeError, match="Only 0 of 20"):
        simulate.write_block(tmp_path, 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A tiny run of the command, which returns its weights."""
    pytest.importorskip("torch")
    import train

    monkeypatch.setattr(simulate, "BLOCK", 40)
    monkeypatch.setattr(train, "BATCH", 8)

    def command(cache, steps):
        output = tmp_path / "network.npz"
        options = ["--cache", str(tmp_path / cache), "--blocks", "2", "--steps", str(steps)]
        monkeypatch.setattr("sys.argv", ["train", str(output), "--jobs", "1", *options])
        train.main()
        with np.load(output) as stored:
            return {name: values.astype(np.float32) for name, values in stored.items()}

    return command


def test_training_lowers_the_error_and_writes_weights_that_numpy_can_use(run):
    cases = [case for seed in range(20) if (case := simulate.draw_case(seed))]
    untrained, trained = (
        gmean([np.abs(masses_of(case, weights) - case["truth"]).sum() for case in cases])
        for weights in (run("cache", 1), run("cache", 150))
    )
    assert trained < 0.5 * untrained


def test_an_interrupted_run_ends_with_the_same_weights(run, monkeypatch):
    def interrupt(*arguments):
        raise InterruptedError

    whole = run("whole", 45)
    with monkeypatch.context() as patched, pytest.raises(InterruptedError):
        patched.setattr("train.SAVE_EVERY", 25)
        patched.setattr("train.report", interrupt)
        run("parts", 45)
    for name, values in run("parts", 45).items():
        assert_array_equal(values, whole[name])
