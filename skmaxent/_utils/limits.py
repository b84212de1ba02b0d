"""Sizes beyond which input is refused before anything is allocated for it."""

from .wording import say

LIMITS = {
    "bins": (1_000_000, say("Average consecutive bins <<first|before saving them>>.")),
    "points": (200_000, "Keep fewer frequencies or times."),
    "mesh points": (
        200_000,
        say("A few hundred suffice<<, and predict interpolates between them|>>."),
    ),
    "values": (200_000_000, "Average consecutive bins, or keep fewer frequencies or times."),
    "bytes of text": (2_000_000_000, "Store the bins as .npy or HDF5, or merge them first."),
    "bytes of a compressed archive": (4_000_000_000, "Unpack the file first."),
    "characters in a line": (100_000_000, "Store the bins as .npy or HDF5."),
    "lines of text": (2_000_000, "Start lines that hold no data with # and a space."),
    "spectra": (100_000, "Check the axes, or continue a part of them at a time."),
    "rows of a dense covariance": (20_000, say('Use `covariance="auto"`, or a vector of errors.')),
}


def check_size(what: str, count: int) -> None:
    """Refuse a count above its limit."""
    limit, cure = LIMITS[what]
    if count > limit:
        raise ValueError(f"{count:,} {what} exceed the limit of {limit:,}. " + cure)


def check_bins_size(n_bins: int, n_points: int) -> None:
    """Refuse a table of bins that is too long, too wide or too large."""
    check_size("bins", n_bins)
    check_size("points", n_points)
    check_size("values", n_bins * n_points)
