"""The way back: from the files that were read to the layout of the program that wrote them."""

import posixpath
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from .._utils.paths import natural_order, quoted
from .._utils.typing import Array
from ._data import GreenData
from ._hdf5 import entries, open_hdf5, text_of
from ._programs.triqs import is_gf
from ._read import Request, find_format
from ._writers import dcore_bytes, edmft_bytes, edmft_header, triqs_bytes

# From the frequencies, and the retarded values of each part that was read, to the file's content.
Encoder = Callable[[Array, dict[str, Array]], bytes]
_IMAGINARY = re.compile(r"(?:_(?:iw|iwn|iomega|tau|time|l|freq))?((?:_\d+)?)$")


def _triqs_layout(path: Path, pattern: str | None, parts: list[str]) -> dict[str, Any]:
    """Return by its new name each Gf's part, or a BlockGf's parts by block in their order."""
    layout: dict[str, Any] = {}
    wanted = (pattern or "*").strip("/")
    with open_hdf5(path, "TRIQS's") as file:
        names = [
            name
            for name, entry in entries(file).items()
            if is_gf(entry) and any(fnmatchcase(n, wanted) for n in (name, posixpath.dirname(name)))
        ]
        for part in parts:
            name = min(
                (n for n in names if f"/{n}".endswith(f"/{part}")), key=natural_order, default=""
            )
            if not name:
                raise ValueError(
                    f"--export needs {quoted(part)} in the first file, {quoted(path)}."
                )
            (owner, block), group = posixpath.split(name), file[name].parent
            form = text_of(group.attrs.get("Format", group.attrs.get("TRIQS_HDF5_data_scheme", "")))
            if form == "Block2Gf":
                raise ValueError("--export writes no Block2Gf. Store its blocks as a BlockGf.")
            if form == "BlockGf":
                layout.setdefault(owner, dict.fromkeys(_block_names(group)))[block] = part
            else:
                layout[name] = part
    shared = len(posixpath.commonpath([posixpath.dirname(name) for name in layout]))
    short = [name[shared:].strip("/") for name in layout]
    renamed = [_IMAGINARY.sub(r"_w\1", name, count=1) for name in short]
    if len(set(renamed)) < len(short):  # As for G_iw and G_tau together.
        renamed = [f"{name}_w" for name in short]
    return dict(zip(renamed, layout.values(), strict=True))


def _block_names(group: Any) -> list[str]:
    """Return the order of a BlockGf, which is a list or, in old archives, an array."""
    names = group.get("block_names", {})
    if hasattr(names, "dtype"):
        return [text_of(name) for name in names[()].ravel()]
    return [text_of(names[key][()]) for key in sorted(names, key=natural_order)]


def encoder_for(paths: list[Path], request: Request, parts: dict[str, GreenData]) -> Encoder:
    """Return the writer for the program that wrote these files, or say why there is none."""
    form = find_format(paths, request)
    if form == "dcore":
        if request.dataset is not None:
            raise ValueError("DCore needs all its blocks, so --export takes no --dataset here.")
        return dcore_bytes
    if form == "table" and edmft_header(paths[0]) is not None:
        return lambda omega, values: edmft_bytes(omega, values.values(), paths[0])
    if form != "triqs":
        raise ValueError(
            "--export writes for DCore, TRIQS and eDMFT, and the input is from none of them. For "
            "a table on even frequencies use --retarded and --output-grid."
        )
    for name, data in parts.items():
        if (shape := data.bins.shape[1:-1]) not in ((), shape[:1] * 2):
            raise ValueError(f"--export needs square matrices, but {quoted(name)} is {shape}.")
    kinds = {data.statistics for data in parts.values()}
    if len(kinds) > 1:
        raise ValueError("--export takes fermions or bosons, not both. Narrow --dataset.")
    layout = _triqs_layout(paths[0], request.dataset, list(parts))

    def encode(omega: Array, values: dict[str, Array]) -> bytes:
        functions = {
            name: {block: values[part] for block, part in own.items() if part is not None}
            if isinstance(own, dict)
            else values[own]
            for name, own in layout.items()
        }
        return triqs_bytes(omega, functions, kinds == {"boson"})

    return encode
