"""The public readers of text, for a mean and for bins."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._utils.checks import check_option
from .._utils.limits import check_size
from .._utils.paths import PathLike, Paths, expand
from ._data import GreenData, as_data, join_bins
from ._grids import Known
from ._numpy import is_npy, load_npy
from ._programs.edmft import header_of, read_edmft
from ._text.bins import LAYOUTS, Columns, read_layout, with_grid
from ._text.means import read_means, with_errors

BIN_LAYOUTS = *LAYOUTS, "files"


def read_table(
    path: PathLike,
    columns: str | Sequence[str] | None = None,
    *,
    errors: PathLike | None = None,
    covariance: PathLike | None = None,
    beta: float | None = None,
    domain: str | None = None,
    statistics: str | None = None,
) -> GreenData:
    """Read a mean from a text or CSV table with one row for each frequency or time.

    Parameters
    ----------
    path : path
        The table.
    columns : str or list of str, optional
        The columns' roles, such as ``"wn,re,im,err"``. The grid is `tau`, `tau/beta`, `wn`, `n`,
        `2n+1` or `l`; the value `g`, or `re` and `im`; the error `err`, or `errre` and `errim`; and
        `_` skips one. For several spectra, a final `...` repeats those after the grid, or a column
        `element` labels the rows. Not needed if a header names them, or if only one of the usual
        layouts suits the numbers. Tables on one grid below one another, with blank lines or
        comments between them, are several spectra too.
    errors : path, optional
        A table of `err`, `grid err` or `grid errRe errIm`, or a .npy file.
    covariance : path, optional
        The covariance of the mean: a square table, rows `i j C_ij`, or a .npy file.
    beta : float, optional
    domain, statistics : str, optional
        What you know of these, to tell times from frequencies, and to turn an index into a grid.

    Returns
    -------
    GreenData
        With `bins` (1, n_points), and `errors` (n_points,) or a covariance if there are any.
        Several spectra lie along a second axis of `bins`, and have `labels`.

    Examples
    --------
    >>> import numpy as np
    >>> np.savetxt("G.dat", [[0, 0.5, 1e-3], [5, 0.1, 1e-3], [10, 0.5, 1e-3]])
    >>> read_table("G.dat", "tau,g,err").bins
    array([[0.5, 0.1, 0.5]])
    """
    reader = read_edmft if header_of(path) else read_means
    return with_errors(reader(path, columns, Known(beta, domain, statistics)), errors, covariance)


def _one_file(path: Path, columns: Columns, known: Known) -> GreenData:
    if is_npy(path):
        return GreenData(load_npy(path, as_data())[None], description="a NumPy array")
    return read_table(path, columns, **known._asdict())


def _files(paths: list[Path], columns: Columns, known: Known) -> GreenData:
    first = _one_file(paths[0], columns, known)
    check_size("values", len(paths) * first.bins.size)
    parts = [first, *(_one_file(path, columns, known) for path in paths[1:])]
    description = f"{len(paths)} files with {first.description}"
    source = {}
    if all(part.source.get("program") == "edmft" for part in parts):
        source = first.source | {"headers": [part.source["headers"][0] for part in parts]}
    return replace(join_bins(parts, paths), description=description, source=source)


def read_bins(
    path: Paths,
    layout: str,
    columns: Columns = None,
    *,
    grid: PathLike | None = None,
    beta: float | None = None,
    statistics: str | None = None,
) -> GreenData:
    """Read bins from text.

    Parameters
    ----------
    path : path, or a glob or a list for the layout "files"
        The text.
    layout : str
        "rows": one bin in each line. "blocks": one table after another, told apart by their grid,
        or else by blank or marker lines. "indexed": lines of `bin index value`. "files": one table
        or .npy array in each file.
    columns : str or list of str, optional
        The roles of a block's or a file's columns, as in `read_table`; of those after the two
        indices; or ``"re,im"`` for rows of pairs.
    grid : path, optional
        A file with the grid in its last column.
    beta : float, optional
    statistics : str, optional
        As in `read_table`.

    Returns
    -------
    GreenData
        With `bins` (n_bins, n_points).

    Examples
    --------
    >>> import numpy as np
    >>> np.savetxt("bins.dat", [[0.5, 0.1, 0.5], [0.4, 0.2, 0.6]])
    >>> read_bins("bins.dat", "rows").bins.shape
    (2, 3)
    """
    paths, known = expand(path), Known(beta, None, statistics)
    if check_option("layout", layout, BIN_LAYOUTS) == "files":
        data = _files(paths, columns, known)
    elif len(paths) == 1:
        data = read_layout(paths[0], layout, columns, known)
    else:
        raise ValueError(f'The layout "{layout}" takes one file; got {len(paths)}.')
    return data if grid is None else with_grid(data, grid)
