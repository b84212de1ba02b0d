"""What all displays share: their axes, and the notice of a fit's warnings."""

import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._estimators.continuation import MaxEntContinuation, result_of
from .._estimators.wrapped import final_estimator
from .._utils.extras import import_extra

_CHARACTERS_PER_INCH, _NOTICE_LINES = 15, 2  # More lines would take the room of the picture.
_D = TypeVar("_D", bound="Display")


class Display:
    """Draws itself, under a notice if it has `warnings`."""

    warnings: Sequence[str] = ()

    def _draw(self, ax: Any, **style: Any) -> None:
        raise NotImplementedError

    def plot(self: _D, ax: Any = None, **style: Any) -> _D:
        """Draw on the axes, or in a new figure.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        display
            This display, with `ax_` and `figure_`.
        """
        if ax is None:
            ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        self._draw(ax, **style)
        if self.warnings:
            add_notice(ax, self.warnings)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def add_notice(ax: Any, warnings: Sequence[str]) -> None:
    """Write the start of the first warning above the axes, and above their title."""
    count = "Warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
    width = int(_CHARACTERS_PER_INCH * ax.bbox.width / ax.figure.dpi)
    lines = textwrap.wrap(
        f"{count}: {warnings[0]}", max(width, 20), max_lines=_NOTICE_LINES, placeholder=" …"
    )
    below = sum(text.get_gid() == "notice" for text in ax.texts) * _NOTICE_LINES
    place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
    offset = 0, 4 + 18 * bool(ax.get_title()) + 10 * below
    style = {"color": "C3", "fontsize": 8, "gid": "notice", "parse_math": False}
    ax.annotate("\n".join(lines), (0, 1), offset, **place, **style)


def fitted_model(estimator: Any) -> MaxEntContinuation:
    """Return the continuation inside an estimator, which must be fitted."""
    model = final_estimator(estimator)
    check_is_fitted(model)
    return model


def warnings_of(estimator: Any) -> list[str]:
    """Return the warnings of the fit inside an estimator; none if it holds no fit."""
    try:
        return [finding.message for finding in result_of(final_estimator(estimator)).findings]
    except (TypeError, NotFittedError):
        return []
