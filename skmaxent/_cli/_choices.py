"""The names that flags accept. Their tables are slow to import, so a test keeps these equal."""

ALPHA_RULES = "historic", "classic", "bryan", "chi2kink"
COVARIANCES = "auto", "shrunk", "diagonal", "full", "real", "hermitian"
DEFAULT_MODELS = "auto", "gaussian", "flat"
DOMAINS = "matsubara", "tau", "legendre"
FORMATS = (
    "table",
    "rows",
    "blocks",
    "indexed",
    "files",
    "numpy",
    "hdf5",
    "w2dynamics",
    "triqs",
    "alf",
    "smoqy",
    "dcore",
)
LINEAR_SOLVERS = "woodbury", "cg"
STATISTICS = "fermion", "boson"
STRIDES = "neighbour", "central"
