"""Write a set for another tool, a radio or an FPGA."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.formats import recordings
from seqfarm.formats.names import FORMATS, format_of
from seqfarm.model.effort import sequence_numbers
from seqfarm.model.fields import flag_of
from seqfarm.model.filters import as_taps
from seqfarm.model.metrics import Metrics, Scores, evaluate, scores_of
from seqfarm.model.problem import Problem
from seqfarm.model.waveform import check_sample_count
from seqfarm.report.transmit import Samples, Transmitter, samples_a_chip
from seqfarm.report.writers import DELIMITERS, DOCUMENTS, SAMPLES, WORDS, Content, Encoding, write
from seqfarm.text.files import whole_files
from seqfarm.values.checks import ComplexArray, whole_number
from seqfarm.values.units import hertz_from

_SAMPLED = ((*WORDS, *SAMPLES, *DELIMITERS, "npy", "mat"), "samples, words, CSV, .npy and .mat")

# The formats that each option is for, and those in words.
_FOR = {
    "bits": _SAMPLED,
    "words": (WORDS, ".h, .coe, .mem and .mif"),
    "sample_type": (("sigmf",), "SigMF; a raw file takes its type as --format"),
    "samples_per_chip": _SAMPLED,
    "pad_to": _SAMPLED,
    "shape": _SAMPLED,
    "carrier": (("wav",), "WAV"),
}


@dataclass(frozen=True)
class Exported:
    """`quantised` scores the set as the file has it, if that was rounded or shaped; else None.

    `samples` describes the samples, if there are several a chip.
    """

    paths: list[Path]
    format: str
    quantised: Metrics | None
    samples: Samples | None = None


def export(
    source: Any,
    path: str | os.PathLike[str],
    *,
    problem: Problem | None = None,
    format: str | None = None,
    bits: int | None = None,
    words: str | None = None,
    sample_rate: float | str | None = None,
    force: bool = False,
    sample_type: str | None = None,
    samples_per_chip: int | None = None,
    pad_to: int | None = None,
    chip_rate: float | str | None = None,
    shape: str | None = None,
    carrier: float | str | None = None,
    sequence: object = None,
    split: bool = False,
    taps: bool = False,
    filters: object = None,
) -> Exported:
    """Write a set, whole or not at all. docs/files.md describes each format.

    Args:
        source: An `Entry`, a `Result`, or an (M, N) array.
        path: The extension picks the format, unless `format` does.
        problem: What to score an array under; by default aperiodic, unweighted `isl`.
        bits: The width of a word, 16 by default; or the bits used of a whole-number sample.
        words: "iq" (the default) or "phase", for .h, .coe, .mem and .mif.
        sample_rate: In Hz, or as "100MHz". SigMF and WAV record it.
        force: Replace an existing file.
        sample_type: For SigMF, such as "ci16" or "cu8"; "cf32" by default.
        samples_per_chip: Write so many samples for each chip.
        pad_to: Add zeros to each sequence, up to a multiple of so many samples.
        chip_rate: With `sample_rate`, it gives the samples a chip.
        shape: "rrc:B", or "rect" to hold each chip. By default, the problem's own pulse.
        carrier: Write a WAV file's signal as real samples on this frequency, in Hz.
        sequence: Write only these sequences, counted from 1, such as 2 or "1,3-4".
        split: Write a file for each sequence, with its number in the name.
        taps: Write the receive filters instead, in the order that `lfilter` takes.
        filters: The (M, L) receive filters of an array.
    """
    scores, file = scores_of(source, problem, filters), Path(path)
    name = format_of(file, format)
    if name is None:
        raise InputError(
            f"{file}: the extension {quoted(file.suffix)} names no format. Use one of "
            f"{', '.join(FORMATS)}, or pass --format."
        )
    given = (bits, words, sample_type, samples_per_chip, pad_to, shape, carrier)
    for (option, (names, described)), value in zip(_FOR.items(), given, strict=True):
        if value is not None and name not in names:
            raise InputError(f"{flag_of(option)} is for {described}, not .{name}.")
    rates = {"sample_rate": sample_rate, "chip_rate": chip_rate, "carrier": carrier}
    hertz, chips, centre = (None if v is None else hertz_from(k, v) for k, v in rates.items())
    if hertz and name not in ("sigmf", "wav") and not (chips and name in _SAMPLED[0]):
        raise InputError(
            f"--sample-rate is for SigMF and WAV, or with --chip-rate for {_SAMPLED[1]}, not "
            f".{name}."
        )
    rate = samples_a_chip(samples_per_chip, hertz, chips)
    hertz = hertz or (chips and float(chips * rate))
    encoding = Encoding(name, bits, words, sample_type, hertz, is_real=bool(centre))
    if centre and not hertz:
        raise InputError("--carrier needs --sample-rate.")

    quantised, samples, held_for = None, None, 1
    if taps:
        if rate > 1 or shape or centre:
            raise InputError(
                "taps are one a chip, so they take no samples a chip, shape or carrier."
            )
        role, (rows, quantised) = "taps", _taps(scores, encoding)
    else:
        transmitter = Transmitter(scores, rate, shape, centre / hertz if centre and hertz else 0.0)
        rows, is_shaped = transmitter.samples(), transmitter.pulse != "rect"
        role = "samples" if rate > 1 or bits or pad_to else "sequences"
        held_for = 1 if is_shaped else int(rate)
        if is_shaped:
            _refuse_phase_words(encoding, "shaped pulses")
        if encoding.rounds or rate > 1:
            metrics, samples = transmitter.measure(encoding.rounded(rows))
            quantised = metrics if encoding.rounds or is_shaped else None
    length = rows.shape[1]
    spare = -length % whole_number("pad_to", 1 if pad_to is None else pad_to, 1)
    check_sample_count(len(rows), length + spare)
    rows, problem = np.pad(rows, ((0, 0), (0, spare))), scores.problem

    about = _about(source, scores) if name in (*DOCUMENTS, "sigmf") else {}
    if hertz and name == "mat":
        about["sample_rate"] = hertz
    arrays = {"sequences": scores.sequences}
    if scores.filters is not None:
        arrays |= {"filters": scores.filters, "taps": as_taps(scores.filters)}
    parts = _parts(file, name, problem.M, sequence, split)
    paths = [path for files, _ in parts for path in files]
    with whole_files(paths, force) as drafts:
        for files, picked in parts:
            some = {key: array[picked] for key, array in arrays.items()}
            whole = len(picked) == problem.M  # the problem and the metrics are of the whole set
            told = (
                about
                if whole
                else {k: v for k, v in about.items() if k not in ("problem", "metrics")}
            )
            title = (
                str(problem) if whole and not taps else f"{role} from: {problem}".replace("=", " ")
            )
            content = Content(rows[picked], length, some, told, title, role, held_for)
            write([drafts[paths.index(path)] for path in files], encoding, content)
    return Exported(paths, name, quantised, samples if rate > 1 else None)


def _refuse_phase_words(encoding: Encoding, what: str) -> None:
    if encoding.name in WORDS and encoding.word_kind.kind == "phase":
        raise InputError(f"{what} vary in modulus, which no phase word holds. Use I/Q words.")


def _taps(scores: Scores, encoding: Encoding) -> tuple[ComplexArray, Metrics | None]:
    """Return the taps to write, and if they are rounded the metrics with the rounded ones."""
    if scores.filters is None:
        raise InputError(
            f"{scores.problem} has no filters. Give --filter-length, or design them with "
            "`seqfarm filter`."
        )
    _refuse_phase_words(encoding, "taps")
    rows = as_taps(scores.filters)
    if not encoding.rounds:
        return rows, None
    rows = rows / np.abs(rows.view(np.float64)).max()
    return rows, evaluate(scores.sequences, scores.problem, as_taps(encoding.rounded(rows)))


def _parts(
    file: Path, name: str, M: int, sequence: object, split: bool
) -> list[tuple[list[Path], list[int]]]:
    """Return the files of each part of an export, with the rows that it holds."""
    numbers = range(1, M + 1) if sequence is None else sequence_numbers("sequence", sequence)
    if numbers[-1] > M:
        raise InputError(f"sequence must be at most M = {M}, not {numbers[-1]}.")
    parts = {file: [number - 1 for number in numbers]}
    if split:
        parts = {file.with_stem(f"{file.stem}-{n:0{len(str(M))}}"): [n - 1] for n in numbers}
    return [
        (recordings.sigmf_paths(p) if name == "sigmf" else [p], rows) for p, rows in parts.items()
    ]


def _about(source: Any, scores: Scores) -> dict[str, Any]:
    problem = scores.problem
    own = getattr(source, "problem", None) == problem
    fields = problem.fields()
    if not isinstance(problem.weights, str):
        fields["weight_values"] = problem.weights.tolist()
    if problem.beside is not None:
        fields["beside_values"] = np.stack([problem.beside.real, problem.beside.imag], -1).tolist()
    return {
        "problem": fields,
        "metrics": (source if own else scores).metrics.to_json(),
        "provenance": getattr(source, "provenance", {}),
    }
