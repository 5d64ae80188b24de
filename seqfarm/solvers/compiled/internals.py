"""Every use of Numba's private names, each with its reason.

Numba's public interface optimises and emits each function by itself, and again inside each of
its callers, which made compiling four times slower. What is here only for speed falls back to
Numba's own way if a name has gone. For the rest, the error names the versions that work.
"""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from seqfarm.errors import SeqfarmError

TESTED_VERSIONS = ">=0.61,<0.69"


@contextmanager
def _required() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise SeqfarmError(
            f"seqfarm cannot compile its solvers with Numba {numba.__version__} ({error}). "
            f'Install one that it is tested with: pip install "numba{TESTED_VERSIONS}"'
        ) from error


with _required():
    # `types` and `cgutils` are what Numba's guide to extending it uses.
    from numba.core import cgutils, codegen, compiler, config

    types: Any = importlib.import_module("numba.core.types")
    from numba.core.registry import cpu_target
    from numba.core.typing.templates import AbstractTemplate, infer_global

    _Library, _Compiler = codegen.JITCodeLibrary, compiler.Compiler

__all__ = ["cgutils", "types"]


def processor() -> tuple[str, str]:
    """Return the name and the features of what Numba compiles for, which it does not publish."""
    with _required():
        features = config.CPU_FEATURES
        if features is None:
            features = codegen.get_host_cpu_features()
        return config.CPU_NAME or llvm.get_host_cpu_name(), features


class _EntryLibrary(_Library):  # type: ignore[misc, valid-type]
    """Optimises once. Numba's earlier rounds serve reference counts, and kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        try:
            module.data_layout = self._codegen._data_layout
        except AttributeError:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        try:
            for function in self._final_module.functions:
                if function.linkage == llvm.Linkage.linkonce_odr:
                    function.linkage = llvm.Linkage.internal  # a kernel may then be merged away
            passes = self._codegen._module_pass_manager()
            # LLVM's new pass manager comes with a builder; the old one, of Numba 0.61, does not.
            manager, *builder = passes if isinstance(passes, tuple) else (passes,)
            manager.run(self._final_module, *builder)
        except (AttributeError, TypeError):
            super()._optimize_final_module()


class _KernelLibrary(_EntryLibrary):
    """Holds a kernel's instructions for its callers to link in, and emits no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def lower(function: Callable[..., Any], kinds: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Type a function and lower it to LLVM, and no further: no public call stops there."""
    with _required():
        flags, target = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _KernelLibrary(target.codegen(), function.__qualname__)
        compile_extra, typing = compiler.compile_extra, cpu_target.typing_context
    return compile_extra(typing, target, function, kinds, None, flags, {}, library)


def call_lowered(context: Any, builder: Any, callee: Any, values: Any) -> Any:
    """Emit a call of what `lower` gave. No kernel raises, so there is no status to check."""
    with _required():
        context.add_linking_libs([callee.library])
        call = context.call_internal_no_propagate
        return call(builder, callee.fndesc, callee.signature, values)[1]


def type_calls(function: Callable[..., Any], signature_for: Callable[[Any], Any]) -> None:
    """Have calls of `function` typed by `signature_for`. The public `overload` compiles it."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, kinds: tuple[Any, ...], keywords: Any) -> Any:
            return signature_for(tuple(map(types.unliteral, kinds)))

    with _required():
        infer_global(function, types.Function(Typing))


def entry_pipeline(around: Callable[[str], Any]) -> type:
    """Return a pipeline that compiles inside `around(name)`. Numba uses it on a cache miss only."""

    class Pipeline(_Compiler):  # type: ignore[misc, valid-type]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            with suppress(AttributeError):
                library = _EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
                library.enable_object_caching()
                self.state.library = library
            with around(function.__qualname__):
                return super().compile_extra(function)

    return Pipeline


def load_lightly(dispatcher: Any) -> None:
    """Spare a cached function the import of Numba's whole library, which only compiling needs."""
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        rtsys.initialize(dispatcher.targetctx)
        dispatcher._cache.load_overload = dispatcher._cache._load_overload


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Move Numba's cache for our functions alone. Its public setting is for the whole process."""
    with _required():
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = previous


def entry_point(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Return a call that skips dispatch, which takes longer than a small descent."""
    return getattr(dispatcher.overloads[signature], "entry_point", dispatcher)


def address_of(dispatcher: Any, signature: tuple[Any, ...]) -> int:
    """Return where the machine code lies, so that the FFT is shared and not compiled anew."""
    with _required():
        entry = dispatcher.overloads[signature]
        return int(entry.library.get_pointer_to_function(entry.fndesc.llvm_func_name))


def call_address(context: Any, builder: Any, address: Any, kinds: Any, values: Any) -> None:
    """Emit a call of what `address_of` gave, in Numba's own calling convention."""
    with _required():
        convention = context.call_conv
        pointer = convention.get_function_type(types.void, kinds).as_pointer()
        callee = builder.inttoptr(address, pointer)
        convention.call_function(builder, callee, types.void, kinds, values)
