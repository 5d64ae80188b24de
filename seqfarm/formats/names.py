"""The formats' names, and the extensions that stand for them."""

from pathlib import Path

from seqfarm.values.checks import choice

FORMATS = (
    *("npy", "npz", "mat", "csv", "tsv", "txt", "json", "sigmf"),
    *("cf32", "ci16", "ci8", "phase", "h", "coe", "mem", "hex"),
)
_SYNONYMS = {
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    **dict.fromkeys(("fc32", "cfile"), "cf32"),
    **dict.fromkeys(("sc16", "cs16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
}


def format_of(path: Path, given: str | None) -> str | None:
    """Return the format `given`, or else the one that the extension names, if any."""
    if given is not None:
        return choice("format", given, FORMATS)
    extension = path.suffix[1:].lower()
    return extension if extension in FORMATS else _SYNONYMS.get(extension)
