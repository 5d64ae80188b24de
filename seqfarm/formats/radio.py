"""Files for radios: raw interleaved I/Q, and SigMF recordings. Sequences lie end to end."""

from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError
from seqfarm.formats.arrays import parsing
from seqfarm.formats.reading import MAX_FILE_BYTES, Hints, Raw, check_claimed_shape
from seqfarm.formats.words import Words
from seqfarm.text.files import checked_size
from seqfarm.values.checks import ComplexArray
from seqfarm.version import __version__

RAW_TYPES: dict[str, np.dtype[Any]] = {
    "cf32": np.dtype("<f4"),
    "ci16": np.dtype("<i2"),
    "ci8": np.dtype("i1"),
}


def write_raw(path: Path, sequences: ComplexArray, name: str) -> ComplexArray:
    """Write I, Q, I, Q, ... in little-endian order; return the set as the file has it."""
    dtype = RAW_TYPES[name]
    if dtype.kind == "f":
        samples = sequences.astype("<c8")
        path.write_bytes(samples.tobytes())
        return samples.astype(np.complex128)
    words = Words("iq", 8 * dtype.itemsize)
    encoded = words.encode(sequences)
    path.write_bytes(encoded.astype(dtype).tobytes())
    return words.decode(encoded)


def read_raw(path: Path, name: str) -> Raw:
    """Read what `write_raw` writes."""
    dtype, size = RAW_TYPES[name], path.stat().st_size
    count, spare = divmod(size, 2 * dtype.itemsize)
    if spare:
        raise InputError(f"has {size:,} bytes, which is not a whole number of {name} samples.")
    check_claimed_shape((count, 2))
    samples = np.fromfile(path, dtype).astype(np.float64).view(np.complex128)
    scale = 1 if dtype.kind == "f" else np.iinfo(dtype).max
    return Raw(samples[None] / scale, [f"raw {name} I/Q"], is_stream=True)


def sigmf_paths(path: Path) -> list[Path]:
    """Return the one file of an archive, or the data and metadata files of a pair."""
    if path.suffix == ".sigmf":
        return [path]
    return [path.with_suffix(".sigmf-data"), path.with_suffix(".sigmf-meta")]


def write_sigmf(
    paths: list[Path], sequences: ComplexArray, about: dict[str, Any], sample_rate: float | None
) -> ComplexArray:
    """Write cf32 samples with an annotation for each sequence; return the set as stored."""
    from sigmf import SigMFFile

    data = paths[0].with_suffix(".sigmf-data")
    stored = write_raw(data, sequences, "cf32")
    fields: dict[str, Any] = {
        "core:datatype": "cf32_le",
        "core:recorder": f"seqfarm {__version__}",
        "core:extensions": [{"name": "seqfarm", "version": "1.0.0", "optional": True}],
        **{f"seqfarm:{key}": about[key] for key in ("problem", "metrics", "provenance")},
    }
    if sample_rate is not None:
        fields["core:sample_rate"] = sample_rate
    recording = SigMFFile(data_file=data, global_info=fields)
    recording.add_capture(0)
    M, N = sequences.shape
    for m in range(M):
        recording.add_annotation(m * N, N, {"core:label": f"sequence {m + 1}"})
    recording.tofile(paths[-1])
    return stored


def read_sigmf(path: Path, hints: Hints) -> Raw:
    """Read a recording. Annotations that tile it evenly mark its sequences."""
    from sigmf import sigmffile

    for part in sigmf_paths(path):
        if not part.is_file():
            raise InputError(f"needs {part.name} beside it.")
        checked_size(part, MAX_FILE_BYTES)
    with parsing("SigMF"):
        recording = sigmffile.fromfile(path)
        check_claimed_shape((recording.sample_count * recording.num_channels, 2))
        # Indexing reads archives as well as pairs.
        samples = np.array(recording[:])
        spans = [
            (note["core:sample_start"], note.get("core:sample_count"))
            for note in recording.get_annotations()
        ]
    if samples.ndim == 2:
        return Raw(samples, ["SigMF channels"], layout="columns")
    N = len(samples) // max(len(spans), 1)
    tiled = spans == [(first, N) for first in range(0, len(samples), max(N, 1))]
    return Raw(samples[None], ["SigMF"], M=len(spans) if tiled else None, is_stream=True)
