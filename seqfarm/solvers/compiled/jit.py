"""Entries: functions compiled to machine code, and kept in the cache."""

import hashlib
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, cast

import numba
from numba.core import compiler, config, types
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from seqfarm.solvers.compiled.cache import cache_folder
from seqfarm.solvers.compiled.kernels import OPTIONS, EntryLibrary, Function
from seqfarm.solvers.compiled.turns import compiling, turn

_lock = threading.Lock()
_entries: dict[tuple[Callable[..., Any], tuple[Any, ...]], Any] = {}


class _Announced(compiler.Compiler):  # type: ignore[misc]
    """Numba makes a pipeline only when the cache has failed it."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with compiling(function.__qualname__):
            return super().compile_extra(function)


def compiled_for(function: Function, *example: object) -> Function:
    """Return `function` compiled for arguments like `example`, to call from Python without the GIL.

    The result skips type dispatch, so every call must pass the types of `example`.
    """
    return cast(Function, _entry(function, example).entry_point)


def address_for(function: Callable[..., None], *example: object) -> int:
    """Return the address for `call_at`. Large code is shared so, in place of compiling it anew."""
    entry = _entry(function, example)
    return int(entry.library.get_pointer_to_function(entry.fndesc.llvm_func_name))


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        pointer = convention.get_function_type(types.void, kinds).as_pointer()
        unpacked = [builder.extract_value(values[1], index) for index in range(len(kinds))]
        callee = builder.inttoptr(values[0], pointer)
        convention.call_function(builder, callee, types.void, kinds, unpacked)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


# call_at(address, arguments): the arguments must have the types of the address's example.
call_at = intrinsic(_call_at)


def _entry(function: Callable[..., Any], example: tuple[object, ...]) -> Any:
    signature = tuple(numba.typeof(argument) for argument in example)
    with _lock:
        if (function, signature) not in _entries:
            _entries[function, signature] = _compile(function, signature)
    return _entries[function, signature].overloads[signature]


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """Return a dispatcher, which owns the machine code.

    Each signature gets a cache file of its own. In a shared one, two processes that compile
    different signatures at once can end up loading each other's code.
    """
    name = f"{function.__name__}_{hashlib.sha256(repr(signature).encode()).hexdigest()[:12]}"

    def attempt(cached: bool) -> Any:
        twin = FunctionType(function.__code__, function.__globals__, name)
        twin.__qualname__ = name
        decorate = numba.njit(nogil=True, cache=cached, pipeline_class=_Announced, **OPTIONS)
        dispatcher = decorate(twin)
        if cached:  # Numba would first import all its implementations, which only compiling needs
            rtsys.initialize(dispatcher.targetctx)
            dispatcher._cache.load_overload = dispatcher._cache._load_overload
        dispatcher.compile(signature)
        return dispatcher

    folder = cache_folder()
    if folder is None:
        return attempt(cached=False)
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        with turn(folder / f"{name}.lock"):
            return attempt(cached=True)
    except Exception:
        # A cut-off cache file or a full disk must cost only time. A real fault fails again below.
        for stale in folder.rglob(f"*{name}*.nb?"):
            stale.unlink(missing_ok=True)
        return attempt(cached=False)
    finally:
        config.CACHE_DIR = previous
