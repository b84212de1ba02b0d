"""Functions with more than two orbital indices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmaxent.io import GreenData


@pytest.mark.parametrize("rank", [3, 4])
def test_all_is_the_elements_whose_indices_are_equal(rank):
    bins = np.random.default_rng(0).normal(size=(1, *[2] * rank, 5))
    data = GreenData(bins, axes=("orbital",) * rank)
    assert data.select("all").labels == ("0", "1")
    for i in 0, 1:
        assert_array_equal(data.select("all").bins[0, i], bins[(0, *[i] * rank)])
    with pytest.raises(ValueError, match="pair up"):
        data.select(matrix=True)
    matrix = data.select("all," + "0," * (rank - 2) + "all", matrix=True)
    assert_array_equal(matrix.bins[0, 0, 1], bins[(0, *[0] * (rank - 1), 1)])
