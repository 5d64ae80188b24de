"""TOML settings files, with keys in any letter case."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from seqfarm.errors import InputError, quoted, suggestion
from seqfarm.text.files import read_text

MAX_TOML_BYTES = 2**24


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, quoting the line at fault if it is not valid."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        failure = error
    # Word processors and web pages curl quotes and harden spaces.
    mended = re.sub("[\u201c\u201d\u201e]", '"', text).replace("\u00a0", " ")
    try:
        return tomllib.loads(mended)
    except (ValueError, RecursionError):
        found = re.search(r"at line (\d+)", str(failure))
        line = f" The line reads: {text.split(chr(10))[int(found[1]) - 1][:80]}" if found else ""
        raise InputError(f"is not valid TOML: {failure}.{line}") from None


def known_keys(table: object, known: Collection[str]) -> dict[str, Any]:
    """Return `table` with its keys spelled as in `known`; refuse any other key."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of keys, found {quoted(table)}.")
    spelled = {name.lower(): name for name in known}
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = spelled.get(str(key).strip().lower().replace("-", "_"))
        if name is None:
            raise InputError(f"unknown key {quoted(key)}. {suggestion(str(key), known)}")
        if name in result:
            raise InputError(f'the key "{name}" is given twice.')
        result[name] = value
    return result
