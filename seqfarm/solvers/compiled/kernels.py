"""Functions that only compiled code calls.

Numba would optimise and emit each one by itself, and again inside every caller, at each level of
nesting. A kernel is only typed and lowered: the entry that reaches it is optimised once, whole.

Kernels never allocate: Python makes each workspace. They are therefore compiled without
reference counting, which makes passing a record of arrays free.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.types.containers import BaseNamedTuple
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}

_bodies: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


class EntryLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Optimises once. Numba's earlier rounds serve reference counts, and kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal  # a kernel, which may then be merged away
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Unoptimised(EntryLibrary):
    """Holds a kernel's instructions for its callers to link in, and emits no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Return a kernel, typed and lowered for arguments of these types."""
    if kinds and isinstance(kinds[0], BaseNamedTuple):
        function = _bodies.get((function, kinds[0].instance_class), function)
    flags, target = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = True
    library = _Unoptimised(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, kinds, None, flags, {}, library
    )


def call_kernel(context: Any, builder: Any, callee: Any, values: Any) -> Any:
    """Emit a call of a `lowered` kernel. None raises, so there is no status to check."""
    context.add_linking_libs([callee.library])
    return context.call_internal_no_propagate(builder, callee.fndesc, callee.signature, values)[1]


def kernel(function: Function) -> Function:
    """Let compiled code call `function`, with arguments by position."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, kinds: tuple[Any, ...], keywords: Any) -> Any:
            return lowered(function, tuple(map(unliteral, kinds))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_kernel(context, builder, lowered(function, tuple(signature.args)), values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, VarArg(types.Any))(call)
    return function


def implements(generic: Callable[..., Any], record: type) -> Callable[[Function], Function]:
    """Make a function the body of the kernel `generic` when its first argument is a `record`."""

    def register(function: Function) -> Function:
        _bodies[generic, record] = function
        return function

    return register
