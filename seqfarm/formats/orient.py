"""Which way a file's sequences run."""

import numpy as np

from seqfarm.errors import InputError
from seqfarm.formats.reading import Hints, Raw
from seqfarm.values.checks import ComplexArray

LAYOUTS = ("rows", "columns")


def orient(elements: ComplexArray, raw: Raw, hints: Hints) -> tuple[ComplexArray, str]:
    """Return the (M, N) set in a 2-D array, and a description of its layout."""
    M = raw.M or hints.M
    if raw.is_stream or (1 in elements.shape and not (raw.layout or hints.layout)):
        sequences, way = _split(elements.ravel(), M, hints.N, raw.is_stream), "end to end"
    else:
        layout = hints.layout or raw.layout or _layout(elements, raw.usual_layout, hints)
        sequences, way = elements if layout == "rows" else elements.T, f"in {layout}"
    M, N = sequences.shape
    if (hints.M or M, hints.N or N) != (M, N):
        asked = " and ".join(f"{k} = {v}" for k, v in (("M", hints.M), ("N", hints.N)) if v)
        raise InputError(f"holds a set with M = {M} and N = {N}, but {asked} was asked for.")
    if N < 2:
        raise InputError("holds sequences of 1 element; N must be at least 2.")
    return sequences, f"{M} sequences of {N}, {way}" if M > 1 else f"1 sequence of {N}"


def _split(stream: ComplexArray, M: int | None, N: int | None, must_say: bool) -> ComplexArray:
    if not (M or N) and must_say:
        raise InputError(
            f"holds {len(stream):,} samples, but not how many sequences they are. "
            "Say so with -M, or give their length with -N."
        )
    if len(stream) % (M or N or 1):
        by = f"M = {M} sequences" if M else f"sequences of N = {N}"
        raise InputError(f"holds {len(stream):,} elements, which do not divide into {by}.")
    return stream.reshape(M or 1, -1) if M or not N else stream.reshape(-1, N)


def _layout(elements: ComplexArray, usual: str, hints: Hints) -> str:
    """Sequences run along the longer side, unless the array is too near square to be sure."""
    rows, columns = elements.shape
    if rows == columns:
        if np.array_equal(elements, elements.T):
            return usual
    elif rows == hints.M or columns == hints.N:
        return "rows"
    elif columns == hints.M or rows == hints.N:
        return "columns"
    else:
        longer = "rows" if columns > rows else "columns"
        if longer == usual or max(rows, columns) >= 2 * min(rows, columns):
            return longer
    raise InputError(
        f"holds a {'square' if rows == columns else 'nearly square'} {rows} x {columns} array, "
        "so its sequences may run either way. Say which with --layout rows or --layout columns."
    )
