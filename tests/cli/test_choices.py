"""The command offers exactly the options that the package has."""

from skmaxent._cli import _choices
from skmaxent._data.covariance import COVARIANCES
from skmaxent._default_model.featureless import DEFAULT_MODELS
from skmaxent._kernels.kernel import DOMAINS, STATISTICS
from skmaxent._selection.classical import ALPHA_RULES
from skmaxent._solver.linear import LINEAR_SOLVERS
from skmaxent._solver.problem import STRIDES
from skmaxent.io import FORMATS


def test_choices_are_the_tables_names():
    tables = (
        ALPHA_RULES,
        COVARIANCES,
        DEFAULT_MODELS,
        DOMAINS,
        FORMATS,
        LINEAR_SOLVERS,
        STATISTICS,
        STRIDES,
    )
    offered = [names for key, names in sorted(vars(_choices).items()) if key.isupper()]
    assert offered == [tuple(table) for table in tables]
