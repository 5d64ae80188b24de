"""Decorators for compiled code.

Kernels never allocate: Python makes each workspace. They are therefore compiled without
reference counting, which makes passing a record of arrays free.
"""

import hashlib
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.core.types.containers import BaseNamedTuple
from numba.extending import overload

from seqfarm.solvers.compiled.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}
_lock = threading.Lock()
_entries: dict[str, Any] = {}
_dispatchers: list[Any] = []  # they own the machine code


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled_for(function: Function, *example: object) -> Function:
    """Return `function` compiled for arguments like `example`, to call from Python without the GIL.

    Each signature gets a cache file of its own. In a shared one, two processes that compile
    different signatures at once can end up loading each other's code. The result skips type
    dispatch, so every call must pass the types of `example`.
    """
    signature = tuple(numba.typeof(argument) for argument in example)
    name = f"{function.__name__}_{hashlib.sha256(repr(signature).encode()).hexdigest()[:12]}"
    with _lock:
        if name not in _entries:
            _entries[name] = _compile(function, name, signature)
    return cast(Function, _entries[name])


def _compile(function: Callable[..., Any], name: str, signature: tuple[Any, ...]) -> Any:
    def attempt(cached: bool) -> Any:
        twin = FunctionType(function.__code__, function.__globals__, name)
        twin.__qualname__ = name
        dispatcher = numba.njit(nogil=True, cache=cached, **_OPTIONS)(twin)
        dispatcher.compile(signature)
        _dispatchers.append(dispatcher)
        return dispatcher.get_overload(signature)

    folder = cache_folder()
    if folder is None:
        return attempt(cached=False)
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return attempt(cached=True)
    except Exception:
        # A cut-off cache file or a full disk must cost only time. A real fault fails again below.
        for stale in folder.rglob(f"*{name}*"):
            stale.unlink(missing_ok=True)
        return attempt(cached=False)
    finally:
        config.CACHE_DIR = previous


def implements(generic: Callable[..., Any], record: type) -> Callable[[Function], Function]:
    """Make a function the compiled body of `generic` when its first argument is a `record`."""

    def register(function: Function) -> Function:
        def choose(first: Any, *rest: Any) -> Function | None:
            named = isinstance(first, BaseNamedTuple)
            return function if named and first.instance_class is record else None

        overload(generic, jit_options=_OPTIONS, strict=False)(choose)
        return function

    return register
