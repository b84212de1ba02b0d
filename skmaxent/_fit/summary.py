"""The summary of a fit: warnings, result, how far the data bear it out, and settings."""

from collections.abc import Iterable

from .._kernels.kernel import Kernel
from .._utils.findings import Finding

Line = tuple[str, str]
_DOMAINS = {"matsubara": "Matsubara frequencies", "tau": "times", "legendre": "Legendre orders"}


def laid_out(lines: Iterable[Line]) -> list[str]:
    """Return each text after its label."""
    return [f"{label:9} {text}" for label, text in lines]


def warning_lines(findings: Iterable[Finding]) -> list[Line]:
    """Return a line for each warning, or one that says that there is none."""
    return [("warning", finding.message) for finding in findings] or [("warnings", "none")]


def source_of(n_bins: int, estimated: bool) -> str:
    """Say where the errors come from."""
    if n_bins > 1:
        return f"{n_bins} bins"
    return "a mean without errors" if estimated else "a mean with errors"


def data_line(statistics: str, domain: str, beta: float, source: str, n_points: int) -> Line:
    """Say what was continued."""
    return "data", f"{source} at {n_points} {_DOMAINS[domain]}; {statistics}s, beta = {beta:g}"


def norm_line(kernel: Kernel, norm: float, imposed: bool) -> Line:
    """Give the spectrum's weight."""
    meaning = "the integral of " + ("A/omega" if kernel.is_bosonic else "A")
    return "norm", f"{norm:.6g} ({meaning}{', as imposed' * imposed})"


def agreement_lines(chi2: float, expected: float, n_determined: int, raised: bool) -> list[Line]:
    """Say how well the spectrum fits, and how much the data can tell."""
    numbers = f"{n_determined} independent number{'s' * (n_determined != 1)}"
    before = ", before the errors were raised" * raised
    return [
        ("chi2", f"{chi2:.4g}{before} (a good fit has about {expected:.0f})"),
        ("detail", f"the data determine about {numbers}; each peak takes three"),
    ]


def weight_line(name: str, value: float, setting: float | str) -> Line:
    """Give α or λ, and say who chose it."""
    term = {"alpha": "the entropy", "lam": "smoothness"}[name]
    rule = "automatically" if setting == "auto" else f"by the rule {setting}"
    chosen = f", chosen {rule}" * isinstance(setting, str)
    return name, f"{value:.4g} (the weight of {term}{chosen})"
