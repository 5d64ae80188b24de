"""Code tables: one binary sequence a line, as hex digits, as bits, or as + and - signs."""

import re

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.formats.reading import Hints, Raw, check_claimed_shape
from seqfarm.text.table import Line, content_lines

_DIGITS = {"signs": "+-", "bits": "01", "hex": "0123456789abcdefABCDEF"}
_NAMES = {"signs": "+- strings", "bits": "bit strings (0 is +1)", "hex": "hex, high bit first"}
_SEPARATORS = re.compile(r"""(?:0[xX]|[\s,;|_"'=\[\]])+""")
# A name before a colon, or a name or number that stands apart from one long code.
_LABEL = re.compile(r"^[^:]*:|^\W*[A-Za-z]{3,}[ _-]?\d+\b|^[^\w+-]*\w{1,3}\b(?=\W+[\w+-]{6,}\W*$)")
_LENGTH_NOTE = re.compile(r"^# seqfarm .*\bN=(\d{1,9})\b", re.MULTILINE)


def _code(line: str) -> str:
    label = _LABEL.match(line)
    is_code = label and ":" not in label[0] and re.fullmatch(r"\W*[0-9a-fA-F]{4,}", label[0])
    return _SEPARATORS.sub("", line[label.end() :] if label and not is_code else line)


def code_kind(text: str, is_hex_file: bool) -> str | None:
    """Return "signs", "bits" or "hex" if `text` is a code table, going by its last lines."""
    lines = [line[:100_000] for _, line in content_lines(text)[-3:]]
    if any(re.fullmatch(r"[+-]{2,}", _code(line)) for line in lines):
        return "signs"
    words = [word for line in lines for word in _SEPARATORS.split(line) if len(word) >= 4]
    if any(re.fullmatch("[01]+", word) for word in words) and all(
        re.fullmatch("[01]+", word) or not re.match("[0-9a-fA-F.+-]{4}", word) for word in words
    ):
        return "bits"
    lettered = (re.fullmatch(r"(?=.*\d)(?=.*[a-df])[0-9a-f]{8,}", w.lower()) for w in words)
    prefixed = any(re.search(r"\b0x[0-9a-f]", line.lower()) for line in lines)
    return "hex" if is_hex_file or prefixed or any(lettered) else None


def read_codes(text: str, kind: str, hints: Hints) -> Raw:
    """Read a table of the `kind` that `code_kind` found."""
    lines = content_lines(text)
    rows = _past_titles([(number, _code(line)) for number, line in lines], _DIGITS[kind])
    first_line, width = rows[0][0], len(rows[0][1])
    check_claimed_shape((len(rows), width * (4 if kind == "hex" else 1)))
    for number, code in rows:
        if stray := re.search(f"[^{re.escape(_DIGITS[kind])}]", code):
            raise InputError(
                f"line {number}, column {stray.start() + 1} of its code: expected one of "
                f'"{_DIGITS[kind][:16]}", found {quoted(stray[0])}.'
            )
        if len(code) != width:
            raise InputError(
                f"line {number}, column {min(len(code), width) + 1}: every code needs the same "
                f"length, but this one has {len(code)} symbols and line {first_line} has {width}."
            )
    notes = [_NAMES[kind]]
    if skipped := len(lines) - len(rows):
        notes.append(f"{skipped} title or header line{'s' * (skipped > 1)} skipped")
    if kind == "hex":
        data = np.frombuffer(bytes.fromhex("".join(c + "0" * (width % 2) for _, c in rows)), "u1")
        bits = np.unpackbits(data.reshape(len(rows), -1), axis=1)[:, : 4 * width]
        stated = _LENGTH_NOTE.search(text)
        bits = _unpadded(bits, hints.N or (stated and int(stated[1])) or 4 * width, notes)
    else:
        data = np.frombuffer("".join(code for _, code in rows).encode(), "u1")
        bits = (data == ord(_DIGITS[kind][1])).reshape(len(rows), width)
    tall = kind != "hex" and len(rows) >= 2 * width
    return Raw(1.0 - 2.0 * bits + 0j, notes, layout=None if tall else "rows")


def _past_titles(rows: list[Line], digits: str) -> list[Line]:
    """Skip titles and headers, but never a code with a typing error in it."""
    for index, (_, code) in enumerate(rows[:50]):
        if code and sum(symbol in digits for symbol in code) >= 0.85 * len(code):
            return rows[index:]
    raise InputError("holds no codes.")


def _unpadded(bits: np.ndarray, N: int, notes: list[str]) -> np.ndarray:
    """Drop the zeros that fill a code of length N out to whole digits or bytes."""
    spare = bits.shape[1] - N
    if not 0 < spare < 8:
        return bits
    for side, padding, kept in (
        ("end", bits[:, N:], bits[:, :N]),
        ("start", bits[:, :spare], bits[:, spare:]),
    ):
        if not padding.any():
            notes.append(f"{spare} padding bit{'s' * (spare > 1)} dropped at the {side}")
            return kept
    raise InputError(
        f"has codes of {bits.shape[1]} bits, but N = {N}, and the {spare} left over are not "
        "zeros at either end."
    )


def hex_text(bits: np.ndarray) -> str:
    """Return (M, N) bits as a hex table, padded with zeros at the end of each line."""
    M, N = bits.shape
    lines = (bytes(row).hex().upper()[: -(-N // 4)] for row in np.packbits(bits, axis=1))
    return f"# seqfarm M={M} N={N}: high bit first, 0 is +1\n" + "\n".join(lines) + "\n"
