"""Entries: functions compiled to machine code, and kept in the cache."""

import hashlib
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, cast

import numba
from numba.extending import intrinsic

from seqfarm.solvers.compiled import internals
from seqfarm.solvers.compiled.cache import cache_folder
from seqfarm.solvers.compiled.kernels import OPTIONS, Function
from seqfarm.solvers.compiled.turns import compiling, turn

_lock = threading.Lock()
_entries: dict[tuple[Callable[..., Any], tuple[Any, ...]], Any] = {}


_Pipeline = internals.entry_pipeline(compiling)


def compiled_for(function: Function, *example: object) -> Function:
    """Return `function` compiled for arguments like `example`, to call from Python without the GIL.

    The result skips type dispatch, so every call must pass the types of `example`.
    """
    return cast(Function, internals.entry_point(*_entry(function, example)))


def address_for(function: Callable[..., None], *example: object) -> int:
    """Return the address for `call_at`. Large code is shared so, in place of compiling it anew."""
    return internals.address_of(*_entry(function, example))


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        internals.call_address(context, builder, values[0], tuple(arguments), unpacked)
        return context.get_dummy_value()

    return internals.types.void(address, arguments), generate


# call_at(address, arguments): the arguments must have the types of the address's example.
call_at = intrinsic(_call_at)


def _entry(
    function: Callable[..., Any], example: tuple[object, ...]
) -> tuple[Any, tuple[Any, ...]]:
    signature = tuple(numba.typeof(argument) for argument in example)
    with _lock:
        if (function, signature) not in _entries:
            _entries[function, signature] = _compile(function, signature)
    return _entries[function, signature], signature


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """Return a dispatcher, which owns the machine code.

    Each signature gets a cache file of its own. In a shared one, two processes that compile
    different signatures at once can end up loading each other's code.
    """
    name = f"{function.__name__}_{hashlib.sha256(repr(signature).encode()).hexdigest()[:12]}"

    def attempt(cached: bool) -> Any:
        twin = FunctionType(function.__code__, function.__globals__, name)
        twin.__qualname__ = name
        decorate = numba.njit(nogil=True, cache=cached, pipeline_class=_Pipeline, **OPTIONS)
        dispatcher = decorate(twin)
        if cached:
            internals.load_lightly(dispatcher)
        dispatcher.compile(signature)
        return dispatcher

    folder = cache_folder()
    if folder is None:
        return attempt(cached=False)
    try:
        with internals.caching_in(folder), turn(folder / f"{name}.lock"):
            return attempt(cached=True)
    except Exception:
        # A cut-off cache file or a full disk must cost only time. A real fault fails again below.
        for stale in folder.rglob(f"*{name}*.nb?"):
            stale.unlink(missing_ok=True)
        return attempt(cached=False)
