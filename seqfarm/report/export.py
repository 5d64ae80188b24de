"""Write a set for another tool, a radio or an FPGA."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.formats import codes, documents, radio, tables
from seqfarm.formats.names import FORMATS, format_of
from seqfarm.formats.words import Words, coe_text, header_text, mem_text, phase_text
from seqfarm.model.metrics import Metrics, evaluate
from seqfarm.model.problem import Problem, set_and_problem
from seqfarm.text.files import whole_files
from seqfarm.values.alphabet import distance_from_alphabet
from seqfarm.values.checks import ComplexArray, real_number

_WORD_FORMATS = ("phase", "h", "coe", "mem")
_DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
_DOCUMENTS = {"npz": documents.write_npz, "mat": documents.write_mat, "json": documents.write_json}


@dataclass(frozen=True)
class Exported:
    """`quantised` scores the set as the file has it, if the format rounds; otherwise None."""

    paths: list[Path]
    format: str
    quantised: Metrics | None


def export(
    source: Any,
    path: str | os.PathLike[str],
    *,
    problem: Problem | None = None,
    format: str | None = None,
    bits: int | None = None,
    words: str | None = None,
    sample_rate: float | None = None,
    force: bool = False,
) -> Exported:
    """Write a set, whole or not at all. docs/files.md describes each format.

    Args:
        source: An `Entry`, a `Result`, or an (M, N) array.
        path: The extension picks the format, unless `format` does.
        problem: What to score an array under; by default aperiodic, unweighted `isl`.
        bits: The width of a word in .phase, .h, .coe and .mem; 16 by default.
        words: "iq" (the default) or "phase", for .h, .coe and .mem.
        sample_rate: In Hz, for SigMF.
        force: Replace an existing file.
    """
    sequences, problem = set_and_problem(source, problem)
    file = Path(path)
    name = format_of(file, format)
    if name is None:
        raise InputError(
            f"{file}: the extension {quoted(file.suffix)} names no format. Use one of "
            f"{', '.join(FORMATS)}, or pass --format."
        )
    if name not in _WORD_FORMATS and (bits, words) != (None, None):
        raise InputError(f"--bits and --words are for .phase, .h, .coe and .mem, not .{name}.")
    if sample_rate is not None and name != "sigmf":
        raise InputError(f"--sample-rate is for SigMF, not .{name}.")
    paths = radio.sigmf_paths(file) if name == "sigmf" else [file]
    with whole_files(paths, force) as drafts:
        if name == "sigmf":
            if sample_rate is not None:
                sample_rate = real_number("sample_rate", sample_rate, positive=True)
            about = _about(source, sequences, problem)
            rounded = radio.write_sigmf(drafts, sequences, about, sample_rate)
        elif name in _WORD_FORMATS:
            kind = "phase" if name == "phase" else words or "iq"
            chosen = Words.checked(kind, 16 if bits is None else bits)
            rounded = _write_words(drafts[0], name, chosen, sequences, str(problem))
        elif name in radio.RAW_TYPES:
            rounded = radio.write_raw(drafts[0], sequences, name)
        else:
            _write_exact(drafts[0], name, sequences, lambda: _about(source, sequences, problem))
            return Exported(paths, name, None)
    return Exported(paths, name, evaluate(rounded, problem))


def _about(source: Any, sequences: ComplexArray, problem: Problem) -> dict[str, Any]:
    own = getattr(source, "problem", None) == problem
    fields = problem.fields()
    if not isinstance(problem.weights, str):
        fields["weight_values"] = problem.weights.tolist()
    if problem.beside is not None:
        fields["beside_values"] = np.stack([problem.beside.real, problem.beside.imag], -1).tolist()
    return {
        "problem": fields,
        "metrics": (source.metrics if own else evaluate(sequences, problem)).to_json(),
        "provenance": getattr(source, "provenance", {}),
    }


def _write_words(
    path: Path, name: str, words: Words, sequences: ComplexArray, title: str
) -> ComplexArray:
    if name == "h":
        text = header_text(words, sequences, title, path)
    else:
        text = {"phase": phase_text, "coe": coe_text, "mem": mem_text}[name](
            words, sequences, title
        )
    path.write_text(text, newline="\n")
    return words.decode(words.encode(sequences))


def _write_exact(
    path: Path, name: str, sequences: ComplexArray, about: Callable[[], dict[str, Any]]
) -> None:
    if name in _DELIMITERS:
        tables.write_table(path, sequences, _DELIMITERS[name])
    elif name in _DOCUMENTS:
        _DOCUMENTS[name](path, sequences, about())
    elif name == "npy":
        with path.open("wb") as file:
            np.save(file, sequences)
    elif distance_from_alphabet(sequences, 2) > 1e-9:
        raise InputError("a hex table holds only binary sets. Use .phase or .mem for this one.")
    else:
        path.write_text(codes.hex_text(sequences.real < 0), newline="\n")
