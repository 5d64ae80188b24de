"""Fixed-point words, and the text files that hold them: C headers, .coe, .mem and .phase.

Each file begins with a comment that says what its words are, so it reads back with no flags.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import InputError, quoted
from seqfarm.formats.reading import Raw, check_claimed_shape
from seqfarm.values.alphabet import phasors
from seqfarm.values.checks import ComplexArray, choice, whole_number

Integers = NDArray[np.int64]

_BANNER = re.compile(r"seqfarm M=(\d{1,9}) N=(\d{1,9}) words=(iq|phase) bits=(\d{1,2})\b")
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*|^[ \t]*[;#][^\n]*", re.DOTALL | re.MULTILINE)


class Words(NamedTuple):
    """`phase`: unsigned, 2^bits to a turn. `iq`: signed I then Q, with 1 at 2^(bits - 1) - 1."""

    kind: str
    bits: int

    @classmethod
    def checked(cls, kind: object, bits: object) -> "Words":
        kind = choice("words", kind, ("iq", "phase"))
        return cls(kind, whole_number("bits", bits, 1 if kind == "phase" else 2, 32))

    @property
    def full_scale(self) -> int:
        return (1 << self.bits - 1) - 1

    def encode(self, sequences: ComplexArray) -> Integers:
        """Return (M, N) phase words, or (M, N, 2) I/Q words."""
        if self.kind == "phase":
            steps = np.rint(np.angle(sequences) / (2 * np.pi) * (1 << self.bits))
            return steps.astype(np.int64) % (1 << self.bits)
        parts = np.rint(np.stack([sequences.real, sequences.imag], axis=-1) * self.full_scale)
        if np.abs(parts).max() > self.full_scale:
            raise InputError(
                f"fixed-point I/Q holds parts up to 1, but this set's reach "
                f"{np.abs(parts).max() / self.full_scale:.4g}."
            )
        return parts.astype(np.int64)

    def decode(self, words: Integers) -> ComplexArray:
        """Return the elements that a device makes of `words`."""
        if self.kind == "iq":
            return np.asarray((words[..., 0] + 1j * words[..., 1]) / self.full_scale)
        return phasors(words, 1 << self.bits)

    def comments(self, sequences: ComplexArray, title: str) -> list[str]:
        M, N = sequences.shape
        meaning = (
            f"phase = 2 pi * word / {1 << self.bits}"
            if self.kind == "phase"
            else f"element = (I + jQ) / {self.full_scale}"
        )
        return [f"seqfarm M={M} N={N} words={self.kind} bits={self.bits}", title, meaning]


def _memory_lines(words: Words, sequences: ComplexArray, title: str) -> tuple[list[str], list[str]]:
    """Return the comments, and one hex word an element."""
    values, width = words.encode(sequences), words.bits
    order = "address = sequence * N + element"
    if words.kind == "iq":
        parts = (values % (1 << width)).astype(np.uint64)
        values, width = parts[..., 0] << np.uint64(width) | parts[..., 1], 2 * width
        order += "; I in the high half, Q in the low, two's complement"
    lines = [f"{value:0{-(-width // 4)}X}" for value in values.ravel().tolist()]
    return [*words.comments(sequences, title), order], lines


def coe_text(words: Words, sequences: ComplexArray, title: str) -> str:
    """Return a Xilinx memory initialisation file."""
    comments, lines = _memory_lines(words, sequences, title)
    head = "".join(f"; {comment.replace(';', ',')}\n" for comment in comments)
    body = ",\n".join(lines)
    return f"{head}memory_initialization_radix=16;\nmemory_initialization_vector=\n{body};\n"


def mem_text(words: Words, sequences: ComplexArray, title: str) -> str:
    """Return a file for Verilog's $readmemh."""
    comments, lines = _memory_lines(words, sequences, title)
    return "\n".join([*(f"// {comment}" for comment in comments), *lines, ""])


def phase_text(words: Words, sequences: ComplexArray, title: str) -> str:
    """Return decimal phase words, one sequence a line."""
    rows = (" ".join(map(str, row)) for row in words.encode(sequences).tolist())
    return "\n".join([*(f"# {line}" for line in words.comments(sequences, title)), *rows, ""])


def header_text(words: Words, sequences: ComplexArray, title: str, path: Path) -> str:
    """Return a C header. Its array is named after the file, behind "seqfarm_"."""
    name = "seqfarm_" + re.sub(r"[^a-z0-9]+", "_", path.stem.lower()).strip("_")
    macro, (M, N) = name.upper(), sequences.shape
    size = next(size for size in (8, 16, 32) if size >= words.bits)
    pairs = words.kind == "iq"
    rows = []
    for row in words.encode(sequences).tolist():
        cells = [f"{{{cell[0]}, {cell[1]}}}" if pairs else f"{cell}u" for cell in row]
        lines = (", ".join(cells[first : first + 6]) for first in range(0, N, 6))
        rows.append("  {\n    " + ",\n    ".join(lines) + "\n  }")
    return "\n".join(
        [
            *(f"/* {line} */" for line in words.comments(sequences, title)),
            f"#ifndef {macro}_H\n#define {macro}_H\n\n#include <stdint.h>\n",
            f"#define {macro}_M {M}\n#define {macro}_N {N}\n#define {macro}_BITS {words.bits}\n",
            f"static const {'u' * (not pairs)}int{size}_t {name}[{M}][{N}]{'[2]' * pairs} = {{",
            ",\n".join(rows),
            "};\n\n#endif\n",
        ]
    )


def has_banner(text: str) -> bool:
    """Return whether `text` begins as the writers above begin theirs."""
    return bool(_BANNER.search(text[:2000]))


def _integers(text: str, is_memory: bool) -> list[int]:
    """Return the words of a file, whichever of the four kinds it is."""
    # Comments become their own line ends, so that errors can name the line.
    body = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    base, first = 16 if is_memory else 10, 0
    if radix := re.search(r"radix\s*=\s*(2|10|16)\b", body, re.IGNORECASE):
        base = int(radix[1])
    if opening := re.search(r"(vector|\])\s*=", body, re.IGNORECASE):
        first = opening.end()
    words = []
    for word in re.compile(r"[^\s,;{}]+").finditer(body, first):
        try:
            words.append(int(word[0].removesuffix("u"), base))
        except ValueError:
            line = body.count("\n", 0, word.start()) + 1
            raise InputError(
                f"line {line}: expected a word in base {base}, found {quoted(word[0])}."
            ) from None
    return words


def read_words(text: str, suffix: str) -> Raw:
    """Read a file of words. Without seqfarm's comment, the user must say what they are."""
    is_memory = suffix in (".coe", ".mem") or "address = " in text[:2000]
    numbers, banner = _integers(text, is_memory), _BANNER.search(text[:2000])
    if not numbers or max(map(abs, numbers)) >= 2**64:
        raise InputError("holds no words of up to 64 bits.")
    if banner is None:
        return Raw(np.array([numbers], np.float64), ["memory words"], is_stream=True)
    M, N, words = int(banner[1]), int(banner[2]), Words.checked(banner[3], int(banner[4]))
    check_claimed_shape((M, N))
    packed, limit = is_memory and words.kind == "iq", 1 << words.bits
    if packed:
        halves = (half for number in numbers for half in divmod(number, limit))
        numbers = [half - limit if limit <= 2 * half < 2 * limit else half for half in halves]
    shape = (M, N, 2) if words.kind == "iq" else (M, N)
    if len(numbers) != np.prod(shape):
        raise InputError(
            f"has {len(numbers) >> packed:,} words, but its first line says M={M} N={N}."
        )
    if max(map(abs, numbers)) >= limit:
        raise InputError(f"has a word wider than the {words.bits} bits that its first line says.")
    elements = words.decode(np.array(numbers, np.int64).reshape(shape))
    return Raw(elements, [f"{words.bits}-bit {words.kind} words"], layout="rows")
