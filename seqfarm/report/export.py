"""Write a set for another tool, a radio or an FPGA."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.formats import codes, documents, radio, recordings, tables
from seqfarm.formats.names import FORMATS, format_of
from seqfarm.formats.samples import as_samples
from seqfarm.formats.words import Words, coe_text, header_text, mem_text, mif_text, phase_text
from seqfarm.model.metrics import Metrics, evaluate
from seqfarm.model.problem import Problem, set_and_problem
from seqfarm.text.files import whole_files
from seqfarm.values.alphabet import distance_from_alphabet
from seqfarm.values.checks import ComplexArray, choice, whole_number

_TEXTS = {"phase": phase_text, "coe": coe_text, "mem": mem_text, "mif": mif_text}
_DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
_DOCUMENTS = {"npz": documents.write_npz, "mat": documents.write_mat, "json": documents.write_json}

_WORDS = ("h", *_TEXTS)
_SAMPLES = ("sigmf", *radio.SAMPLE_TYPES)
# The formats that each option is for, and those in words.
_FOR = {
    "bits": ((*_WORDS, *_SAMPLES), "files of words or of whole-number samples"),
    "words": (_WORDS, ".h, .coe, .mem and .mif"),
    "sample_rate": (("sigmf",), "SigMF"),
    "sample_type": (("sigmf",), "SigMF; a raw file takes its type as --format"),
    "samples_per_chip": ((*_WORDS, *_SAMPLES, *_DELIMITERS), "samples, words and CSV"),
    "pad_to": ((*_WORDS, *_SAMPLES, *_DELIMITERS), "samples, words and CSV"),
}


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
    sample_type: str | None = None,
    samples_per_chip: int | None = None,
    pad_to: int | None = None,
) -> Exported:
    """Write a set, whole or not at all. docs/files.md describes each format.

    Args:
        source: An `Entry`, a `Result`, or an (M, N) array.
        path: The extension picks the format, unless `format` does.
        problem: What to score an array under; by default aperiodic, unweighted `isl`.
        bits: The width of a word, 16 by default; or the bits used of a whole-number sample.
        words: "iq" (the default) or "phase", for .h, .coe, .mem and .mif.
        sample_rate: In Hz, for SigMF.
        force: Replace an existing file.
        sample_type: For SigMF, such as "ci16" or "cu8"; "cf32" by default.
        samples_per_chip: Hold each element for so many samples.
        pad_to: Add zeros to each sequence, up to a multiple of so many samples.
    """
    sequences, problem = set_and_problem(source, problem)
    file = Path(path)
    name = format_of(file, format)
    if name is None:
        raise InputError(
            f"{file}: the extension {quoted(file.suffix)} names no format. Use one of "
            f"{', '.join(FORMATS)}, or pass --format."
        )
    given = (bits, words, sample_rate, sample_type, samples_per_chip, pad_to)
    for (option, (names, described)), value in zip(_FOR.items(), given, strict=True):
        if value is not None and name not in names:
            raise InputError(f"--{option.replace('_', '-')} is for {described}, not .{name}.")
    each = whole_number("samples_per_chip", 1 if samples_per_chip is None else samples_per_chip, 1)
    samples = as_samples(
        sequences, each, whole_number("pad_to", 1 if pad_to is None else pad_to, 1)
    )
    length = problem.N * each
    paths = recordings.sigmf_paths(file) if name == "sigmf" else [file]
    with whole_files(paths, force) as drafts:
        if name == "sigmf":
            kind = choice(
                "sample_type", (sample_type or "cf32").removesuffix("_le"), radio.SAMPLE_TYPES
            )
            data, rounded = radio.encoded(samples, kind, bits)
            spans = [
                range(first, first + length) for first in range(0, samples.size, samples.shape[1])
            ]
            about = _about(source, sequences, problem) | {"samples_per_chip": each}
            recordings.write_sigmf(drafts, data, kind, spans, about, sample_rate)
        elif name in radio.SAMPLE_TYPES:
            data, rounded = radio.encoded(samples, name, bits)
            drafts[0].write_bytes(data)
        elif name in _WORDS:
            chosen = Words.checked(
                "phase" if name == "phase" else words or "iq", 16 if bits is None else bits
            )
            if chosen.kind == "phase" and samples.shape[1] > length:
                raise InputError(
                    "--pad-to adds zeros, which no phase word stands for. Use I/Q words."
                )
            chosen = chosen._replace(samples_per_chip=each)
            rounded = _write_words(drafts[0], name, chosen, samples, str(problem))
        else:
            _write_exact(drafts[0], name, samples, lambda: _about(source, sequences, problem))
            return Exported(paths, name, None)
    return Exported(paths, name, evaluate(rounded[:, :length:each], problem))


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
    write = partial(header_text, path=path) if name == "h" else _TEXTS[name]
    text = write(words, sequences, title)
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
