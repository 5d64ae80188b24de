"""Rows of samples or taps, written in a format that may round them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seqfarm.errors import InputError
from seqfarm.formats import codes, documents, radio, recordings, tables, wav, words
from seqfarm.formats.words import Words
from seqfarm.values.alphabet import distance_from_alphabet
from seqfarm.values.checks import ComplexArray, choice

_TEXTS = {
    "phase": words.phase_text,
    "coe": words.coe_text,
    "mem": words.mem_text,
    "mif": words.mif_text,
}
DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
DOCUMENTS = {"npz": documents.write_npz, "mat": documents.write_mat, "json": documents.write_json}
WORDS = ("h", *_TEXTS)
SAMPLES = ("sigmf", "wav", *radio.SAMPLE_TYPES)


class Encoding(NamedTuple):
    """A format and its options; `export` describes them."""

    name: str
    bits: int | None
    words: str | None
    sample_type: str | None
    sample_rate: float | None
    is_real: bool = False

    @property
    def sample_name(self) -> str:
        if self.name != "sigmf":
            return self.name
        given = (self.sample_type or "cf32").removesuffix("_le")
        return choice("sample_type", given, radio.SAMPLE_TYPES)

    @property
    def word_kind(self) -> Words:
        kind = "phase" if self.name == "phase" else self.words or "iq"
        return Words.checked(kind, 16 if self.bits is None else self.bits)

    @property
    def rounds(self) -> bool:
        return self.name in (*WORDS, *SAMPLES) or self.bits is not None

    def rounded(self, rows: ComplexArray) -> ComplexArray:
        """Return the rows as the file will have them."""
        if self.sample_name in radio.SAMPLE_TYPES:
            return radio.encoded(rows, self.sample_name, self.bits)[1]
        return self.word_kind.decode(self.word_kind.encode(rows)) if self.rounds else rows


class Content(NamedTuple):
    """What one file holds.

    Attributes:
        rows: Its sequences, samples or taps, of which `length` come before any padding.
        arrays, about: What a format with several parts holds too.
        role: "sequences", "samples" or "taps".
        held_for: How many samples in a row are one chip.
    """

    rows: ComplexArray
    length: int
    arrays: documents.Arrays
    about: dict[str, Any]
    title: str
    role: str
    held_for: int


def write(paths: list[Path], encoding: Encoding, content: Content) -> None:
    """Write one file, or the pair of a SigMF recording."""
    name, rows, path = encoding.name, content.rows, paths[0]
    if name == "sigmf":
        data = radio.encoded(rows, encoding.sample_name, encoding.bits)[0]
        spans = [
            range(first, first + content.length) for first in range(0, rows.size, rows.shape[1])
        ]
        about = content.about | {"samples_per_chip": content.held_for}
        recordings.write_sigmf(
            paths, data, encoding.sample_name, spans, about, encoding.sample_rate
        )
    elif name in radio.SAMPLE_TYPES:
        path.write_bytes(radio.encoded(rows, name, encoding.bits)[0])
    elif name == "wav":
        if encoding.sample_rate is None:
            raise InputError("a WAV file needs --sample-rate.")
        channels = encoding.word_kind.encode(rows).reshape(-1, 2)[:, : 1 if encoding.is_real else 2]
        wav.write_wav(path, channels, encoding.word_kind.bits, encoding.sample_rate)
    elif name in WORDS:
        _write_words(path, encoding, content)
    else:
        if encoding.bits is not None:
            rows = encoding.word_kind.encode(rows) @ np.array([1, 1j])
        _write_numbers(path, name, rows, content)


def _write_words(path: Path, encoding: Encoding, content: Content) -> None:
    kind = encoding.word_kind._replace(samples_per_chip=content.held_for)
    if kind.kind == "phase" and content.rows.shape[1] > content.length:
        raise InputError("--pad-to adds zeros, which no phase word stands for. Use I/Q words.")
    if encoding.name == "h":
        text = words.header_text(kind, content.rows, content.title, path=path)
    elif (encoding.name, content.role) == ("coe", "taps") and not content.rows.imag.any():
        text = words.fir_text(kind, content.rows, content.title)
    else:
        text = _TEXTS[encoding.name](kind, content.rows, content.title)
    path.write_text(text, newline="\n")


def _write_numbers(path: Path, name: str, rows: ComplexArray, content: Content) -> None:
    if name in DELIMITERS:
        tables.write_table(path, rows, DELIMITERS[name])
    elif name in DOCUMENTS:
        DOCUMENTS[name](path, content.arrays | {content.role: rows}, content.about)
    elif name == "npy":
        with path.open("wb") as file:
            np.save(file, rows)
    elif distance_from_alphabet(rows, 2) > 1e-9:
        raise InputError("a hex table holds only binary sets. Use .phase or .mem for this one.")
    else:
        path.write_text(codes.hex_text(rows.real < 0), newline="\n")
