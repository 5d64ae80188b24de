"""The formats' names, and the extensions that stand for them."""

from pathlib import Path

from seqfarm.formats.radio import SAMPLE_TYPES
from seqfarm.values.checks import choice

FORMATS = (
    *("npy", "npz", "mat", "csv", "tsv", "txt", "json", "sigmf"),
    *("cf32", "ci16", "ci8", "cu16", "cu8", "phase", "h", "coe", "mem", "mif", "hex", "wav"),
)
_SYNONYMS = {
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    **dict.fromkeys(("fc32", "cfile"), "cf32"),
    **dict.fromkeys(("sc16", "cs16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
    **{name: name for name in (*FORMATS, *SAMPLE_TYPES)},
    **{f"{name}_le": name for name in SAMPLE_TYPES if "_" not in name},
}


def format_of(path: Path, given: str | None) -> str | None:
    """Return the format `given`, or else the one that the extension names, if any."""
    if given is not None and str(given).strip().lower() not in _SYNONYMS:
        choice("format", given, dict.fromkeys((*FORMATS, *SAMPLE_TYPES)))
    return _SYNONYMS.get(path.suffix[1:].lower() if given is None else given.strip().lower())
