"""Functions with more than two orbital indices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmaxent._cli._elements import select
from skmaxent.io import GreenData


@pytest.mark.parametrize("rank", [3, 4])
def test_all_is_the_elements_whose_indices_are_equal(rank):
    bins = np.random.default_rng(0).normal(size=(1, *[2] * rank, 5))
    parts = {"": GreenData(bins, axes=("orbital",) * rank)}
    elements = select(parts, "all", False, True)
    assert [each.label for each in elements] == ["0", "1"]
    for i, each in enumerate(elements):
        assert_array_equal(each.data.bins[0], bins[(0, *[i] * rank)])
    with pytest.raises(ValueError, match="pair up"):
        select(parts, None, True, True)
    (matrix,) = select(parts, "all," + "0," * (rank - 2) + "all", True, True)
    assert_array_equal(matrix.data.bins[0, 0, 1], bins[(0, *[0] * (rank - 1), 1)])
