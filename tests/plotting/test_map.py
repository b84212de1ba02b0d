"""Maps keep every weight, show the faint beside the bright, and name what they draw."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmaxent import BatchContinuation, MaxEntContinuation, peaks
from skmaxent._cli import main
from skmaxent._cli._picture import picture_of_many, picture_of_path
from skmaxent.exceptions import ContinuationWarning
from skmaxent.io import GreenData, read, tabulate
from skmaxent.plotting import SpectralMapDisplay
from support import gaussian

# A few poles leave the continuum to the default model.
pytestmark = pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")

TAU, MODES, Q = np.linspace(0, 10, 41), np.array([1.0, 1.5]), np.array([0, np.pi])
PARAMS = {"beta": 20.0, "domain": "tau", "statistics": "boson", "grid": TAU}
OMEGA = np.linspace(-5, 5, 51)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def bins():
    """At two momenta, a mode of weight 1 in S and a continuum of 0.2 above it."""
    omega = MODES[:, None, None] + np.linspace(0, 2, 41)[:, None]
    G = np.r_[1, np.full(40, 0.005)] @ (np.exp(-TAU * omega) + np.exp((TAU - 20) * omega))
    return G + np.random.default_rng(0).normal(0, 1e-4, (60, *G.shape))


@pytest.fixture(scope="module")
def batch(bins):
    return BatchContinuation(MaxEntContinuation(**PARAMS, symmetric=True, edge="pole")).fit(bins)


def test_the_rows_are_those_of_the_table(data):
    batch = BatchContinuation(MaxEntContinuation(10)).fit(data.bins.reshape(20, 2, 32))
    display = SpectralMapDisplay.from_estimator(batch, OMEGA, k=[0, np.pi])
    assert_array_equal(display.ax_.collections[0].get_array(), display.spectra.T)
    assert_allclose(display.spectra, [tabulate(f, OMEGA).A for f in batch.estimators_], atol=1e-12)
    assert (display.quantity, display.ax_.get_xlabel()) == ("A(k, ω)", "k")
    with pytest.raises(ValueError, match="boson"):
        SpectralMapDisplay.from_estimator(batch, structure_factor=True)


@pytest.mark.parametrize("omega", [None, np.linspace(0, 5, 21), np.linspace(0, 5, 5001)])
def test_a_pole_keeps_its_weight_and_is_seen(batch, omega):
    display = SpectralMapDisplay.from_estimator(batch, omega, structure_factor=True)
    assert_allclose(np.trapezoid(display.spectra, display.omega), 1.2, rtol=0.01)
    assert (display.quantity, display.ax_.get_xlabel()) == ("S(q, ω)", "q")
    assert display.ax_.get_ylim()[0] == 0
    display.figure_.canvas.draw()
    light = np.asarray(display.figure_.canvas.buffer_rgba())[::-1, :, :3].mean(axis=-1)
    for x, y in display.ax_.transData.transform([*enumerate(MODES)]).astype(int):
        assert light[y - 3 : y + 4, x].max() > 150


def test_a_continuum_of_a_fiftieth_shows_beside_its_mode():
    omega = np.linspace(0, 5, 201)
    spectra = np.tile(gaussian(omega, 1, 0.1) + 0.08 * (omega > 2), (3, 1))
    display = SpectralMapDisplay(np.arange(3), omega, spectra)
    assert display.plot().ax_.collections[0].norm(0.08) > 0.2
    assert display.plot(vmax=2).ax_.collections[0].get_clim() == (0, 2)
    assert display.plot(norm="linear").ax_.collections[0].norm(0.08) < 0.03
    display.spectra = spectra * [[1], [-1], [np.nan]]
    assert display.plot().ax_.collections[0].norm(0) == 0.5


def test_corners_have_their_letters_or_the_given_names():
    corners = [(0, "(0, 0)"), (1, "(−π, 0)"), (2, "(π, π)"), (3, "K")]
    ax = SpectralMapDisplay(np.arange(4), OMEGA, np.ones((4, 51)), corners=corners).plot().ax_
    assert [text.get_text().split("\n")[0] for text in ax.get_xticklabels()] == [*"ΓXMK"]


def test_the_dispersion_lies_at_its_momenta(bins):
    batch = BatchContinuation(MaxEntContinuation(**PARAMS, symmetric=True)).fit(bins[:, None])
    table = peaks(batch, bins[:, None], of="A", random_state=0).assign(required=True)
    display = SpectralMapDisplay.from_estimator(batch, k=Q, dispersion=table)
    points, _, (bars,) = display.ax_.containers[0]
    assert_allclose(points.get_xdata(), Q[table.index.get_level_values("element_1")])
    assert_allclose(points.get_ydata(), table.position)
    assert_allclose(np.array(bars.get_segments())[..., 1], table[["position_low", "position_high"]])
    assert display.quantity == "A(q, ω)"
    for wrong in table.position, table.rename(index={1: 7}), table.to_numpy(), table.loc[0, 0]:
        with pytest.raises(ValueError, match="what peaks returns"):
            SpectralMapDisplay.from_estimator(batch, dispersion=wrong)


def test_elements_at_one_position_are_added(batch):
    apart, added = (SpectralMapDisplay.from_estimator(batch, k=k) for k in ([0, 1], [2, 2]))
    assert_allclose(added.spectra, apart.spectra.sum(axis=0, keepdims=True))


def test_the_command_s_maps_take_a_dispersion_and_a_failed_element(bins, batch):
    path = GreenData(bins, momenta=Q[:, None]).along("0 pi")
    spectra = [("1", tabulate(batch.estimators_[1], structure_factor=True))]
    row = {"position": 1.5, "position_low": 1.4, "position_high": 1.6, "required": False, "of": "S"}
    table = pd.DataFrame(row, pd.MultiIndex.from_tuples([(1, 0)], names=["element", "peak"]))
    with mpl.rc_context({"svg.fonttype": "none"}):
        for svg in (
            picture_of_path("S.svg", path, spectra, [], dispersion=table),
            picture_of_many("S.svg", ["0", "1"], spectra, "k", [], dispersion=table),
        ):
            assert "peak of S, not required" in svg.decode() and "S(q, ω)" in svg.decode()


def test_a_path_through_the_momenta_of_an_npz(bins, tmp_path):
    name, svg = tmp_path / "chi.npz", tmp_path / "A.svg"
    np.savez(name, chi=bins, momenta=Q, **PARAMS)
    assert_array_equal(read(name).along("pi 0").bins, bins[:, ::-1])
    flags = ["--path", "0", "pi", "--symmetric", "-o", tmp_path / "A.csv", "--plot", svg]
    with mpl.rc_context({"svg.fonttype": "none"}):
        assert main(["fit", *map(str, [name, *flags])]) == 0
    text = svg.read_text(encoding="utf-8")
    assert ">Γ<" in text and "A(q, ω)" in text and ">−" not in text

    np.savez(name, chi=bins.mean(axis=0), errors=1e-5 + 0 * bins[0], momenta=Q, **PARAMS)
    assert_array_equal(read(name, path="pi 0").bins[0], bins.mean(axis=0)[::-1])


@pytest.mark.parametrize("momenta", [np.arange(3), ["G", "X"], [0, np.nan], 1.0])
def test_momenta_that_do_not_suit_are_left_out(bins, tmp_path, momenta):
    np.savez(tmp_path / "chi.npz", bins=bins, momenta=momenta)
    with pytest.warns(ContinuationWarning, match="momenta .* are left out"):
        assert read(tmp_path / "chi.npz").momenta is None
