"""Functions that only compiled code calls.

Numba would optimise and emit each one by itself, and again inside every caller, at each level of
nesting. A kernel is only typed and lowered: the entry that reaches it is optimised once, whole.

Kernels never allocate: Python makes each workspace. They are therefore compiled without
reference counting, which makes passing a record of arrays free.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba.extending import lower_builtin

from seqfarm.solvers.compiled.internals import call_lowered, lower, type_calls, types

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}

_bodies: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


@cache
def lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Return a kernel, typed and lowered for arguments of these types."""
    if kinds and isinstance(kinds[0], types.BaseNamedTuple):
        function = _bodies.get((function, kinds[0].instance_class), function)
    return lower(function, kinds, OPTIONS)


def kernel(function: Function) -> Function:
    """Let compiled code call `function`, with arguments by position."""

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_lowered(context, builder, lowered(function, tuple(signature.args)), values)

    type_calls(function, lambda kinds: lowered(function, kinds).signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def implements(generic: Callable[..., Any], record: type) -> Callable[[Function], Function]:
    """Make a function the body of the kernel `generic` when its first argument is a `record`."""

    def register(function: Function) -> Function:
        _bodies[generic, record] = function
        return function

    return register
