"""Fitted estimators in pickles: plain arrays and containers, and the number of their format.

Each of our records is stored as a dict of its fields, with a tag. So the classes are free to move,
and a change of their fields needs only a step in `_restored`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from sklearn.base import BaseEstimator

from .._bounds.evidence import Evidence
from .._data.layout import Layout
from .._data.whitening import Whitening
from .._fit.result import ColumnErrors, FittedSpectrum
from .._kernels.kernel import Kernel
from .._kernels.spectrum import Spectrum
from .._likelihood.consistency import NoSignalError
from .._utils.findings import Finding
from .._utils.wording import Bins, Points, Text, say

FORMAT = 5  # Formats 1 to 4, of the releases 0.1.0 to 0.4.0, hold the classes themselves.
_TAG = "skmaxent record"
_RECORDS: dict[str, Any] = {
    "fit": FittedSpectrum,
    "column errors": ColumnErrors,
    "spectrum": Spectrum,
    "kernel": Kernel,
    "layout": Layout,
    "whitening": Whitening,
    "evidence": Evidence,
    "finding": Finding,
    "points": Points,
    "bins": Bins,
}
_TAGS = {record: tag for tag, record in _RECORDS.items()}


def _plain(value: Any) -> Any:
    if tag := _TAGS.get(type(value)):
        names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
        return {_TAG: tag} | {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, Text):
        return {_TAG: "text", "template": value.template, "figures": _plain(value.figures)}
    if type(value) in (ValueError, NoSignalError):  # Their messages may be a `Text`.
        return {
            _TAG: "error",
            "no signal": type(value) is NoSignalError,
            "args": _plain(value.args),
        }
    if type(value) is dict:
        return {key: _plain(each) for key, each in value.items()}
    return type(value)(map(_plain, value)) if type(value) in (list, tuple) else value


def _restored(value: Any) -> Any:
    if type(value) is not dict:
        return type(value)(map(_restored, value)) if type(value) in (list, tuple) else value
    parts = {key: _restored(each) for key, each in value.items()}
    match parts.pop(_TAG, None):
        case None:
            return parts
        case "text":
            return say(parts["template"], **parts["figures"])
        case "error":
            return (NoSignalError if parts["no signal"] else ValueError)(*parts["args"])
        case tag:
            return _RECORDS[tag](**parts)


class Stored(BaseEstimator):
    """An estimator whose pickle holds none of our private classes."""

    def __getstate__(self) -> dict[str, Any]:
        """Return the attributes as plain data."""
        return {**_plain(dict(super().__getstate__())), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of this format or an earlier one."""
        state = dict(state)
        if (found := state.pop("_format", 0)) > FORMAT:
            raise ValueError(
                f"This pickle has the format {found}, and this release opens those up to {FORMAT}. "
                "Upgrade skmaxent."
            )
        super().__setstate__(_restored(state))
