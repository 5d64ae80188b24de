"""SIMD values for kernels: `load` sixteen numbers, use + - * / on them, `store` them.

A complex array is stored as "planes": a real array of shape (2, length) that holds the real
parts, then the imaginary parts. A scalar in an expression takes the precision of the lanes.
Nothing here checks bounds; `zeros` and `planes` leave room past the end for a whole vector.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from seqfarm.solvers.compiled.emit import INDEX, WIDTH, Complex, Memory, Real
from seqfarm.solvers.compiled.internals import types

Array = NDArray[Any]

_ALIGNMENT = 64
_SPARE = WIDTH


def padded(count: int) -> int:
    """Round up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return zeros that begin on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    skip = -raw.ctypes.data % _ALIGNMENT
    return raw[skip : skip + size].view(dtype).reshape(shape)


def zeros_like(array: Array) -> Array:
    return zeros(array.shape, array.dtype)


def planes(rows: tuple[int, ...], length: int, dtype: DTypeLike) -> Array:
    """Return complex zeros of shape (*rows, 2, more than length).

    The spare room also keeps power-of-two rows from sharing cache sets.
    """
    return zeros((*rows, 2, padded(length) + _SPARE), dtype)


def filled(values: Array, dtype: DTypeLike) -> Array:
    """Return a vector as kernels load it: planes if it is complex."""
    if np.iscomplexobj(values):
        result = planes((), len(values), dtype)
        result[0, : len(values)], result[1, : len(values)] = values.real, values.imag
    else:
        result = zeros((padded(len(values)) + _SPARE,), dtype)
        result[: len(values)] = values
    return result


class Lanes(types.Type):  # type: ignore[misc]
    """The compiler's type for `WIDTH` real or complex numbers."""

    def __init__(self, dtype: Any, is_complex: bool) -> None:
        self.dtype, self.is_complex = dtype, is_complex
        super().__init__(f"Lanes({dtype}, {is_complex})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH)
        super().__init__(manager, lanes, ir.ArrayType(vector, 2) if lanes.is_complex else vector)


def _unpack(context: Any, builder: Any, kind: Any, value: Any, dtype: Any) -> Any:
    if isinstance(kind, types.Array):
        return Memory(context, builder, kind, value)
    if isinstance(kind, Lanes) and kind.is_complex:
        return Complex(*(Real(builder, builder.extract_value(value, part)) for part in (0, 1)))
    if isinstance(kind, Lanes):
        return Real(builder, value)
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return Real.spread(builder, context.cast(builder, value, kind, dtype))


def _lowering(body: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function on `Real`, `Complex` and `Memory` as a code generator."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = next(kind.dtype for kind in signature.args if hasattr(kind, "dtype"))
        pairs = zip(signature.args, values, strict=True)
        result = body(*(_unpack(context, builder, *pair, dtype) for pair in pairs))
        if isinstance(result, Complex):
            parts = [result.real.value, result.imag.value]
            return context.make_tuple(builder, types.UniTuple(Lanes(dtype, False), 2), parts)
        if isinstance(result, Real):
            return result.value
        return context.get_dummy_value() if result is None else result

    return generate


def _operation(result: Callable[..., Any], body: Callable[..., Any]) -> Any:
    """Return a function for kernels: `result` maps argument types to its type, `body` emits it."""

    def typed(*kinds: Any) -> Any:
        return result(*kinds)(*kinds), _lowering(body)

    by_arity = {
        1: lambda context, a: typed(a),
        2: lambda context, a, b: typed(a, b),
        3: lambda context, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_arity[body.__code__.co_argcount])


def _define_operator(symbols: tuple[Any, ...], body: Callable[[Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Lanes | None:
        lanes = [kind for kind in (left, right) if isinstance(kind, Lanes)]
        if not lanes or not all(isinstance(kind, Lanes | types.Float) for kind in (left, right)):
            return None
        return Lanes(lanes[0].dtype, any(kind.is_complex for kind in lanes))

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
            lower_builtin(symbol, *pair)(_lowering(body))


_define_operator((operator.add, operator.iadd), lambda a, b: a + b)
_define_operator((operator.sub, operator.isub), lambda a, b: a - b)
_define_operator(
    (operator.mul, operator.imul), lambda a, b: b * a if isinstance(a, Real) else a * b
)
_define_operator((operator.truediv,), lambda a, b: a / b)


def _same(first: Any, *rest: Any) -> Any:
    return first


def _real(first: Any, *rest: Any) -> Lanes:
    return Lanes(first.dtype, False)


def _fold(lanes: Real, combine: Callable[[Real, Real], Real]) -> Any:
    for step in (8, 4, 2, 1):
        lanes = combine(lanes, lanes.shuffle(lanes, [lane ^ step for lane in range(WIDTH)]))
    return lanes.builder.extract_element(lanes.converted(ir.DoubleType()).value, INDEX(0))


# load(array, i): elements i to i + 15. store(array, i, lanes) writes them, in its precision.
load = _operation(lambda array, i: Lanes(array.dtype, array.ndim == 2), lambda a, i: a.load(i))
store = _operation(lambda *_: types.void, lambda array, i, lanes: array.store(i, lanes))
# spread(array, x): the float x in every lane, in the array's precision.
spread = _operation(_real, lambda array, scalar: scalar)
# like(array, lanes): real lanes in the array's precision.
like = _operation(_real, lambda array, lanes: lanes.converted(array.element))
pair = _operation(lambda a, b: Lanes(a.dtype, True), lambda a, b: Complex(a, b))
real = _operation(_real, lambda z: z.real)
imag = _operation(_real, lambda z: z.imag)
conj = _operation(_same, lambda z: z.conjugate())
power = _operation(_real, lambda z: z.real * z.real + z.imag * z.imag)
root = _operation(_same, lambda x: x.call("sqrt"))
rounded = _operation(_same, lambda z: Complex(z.real.call("rint"), z.imag.call("rint")))
reverse = _operation(_same, lambda z: z.shuffle(z, [*range(WIDTH)][::-1]))
# evens(a, b): every second lane of a, then of b.
evens = _operation(_same, lambda a, b: a.shuffle(b, [*range(0, 2 * WIDTH, 2)]))
smaller = _operation(_same, lambda a, b: -(-a).larger(-b))
# where_below(a, b, c): c in the lanes where a < b, and 0 in the others.
where_below = _operation(_same, lambda a, b, c: c.where_below(a, b))
larger = _operation(_same, lambda a, b: a.larger(b))
# widen(lanes): double precision, for long sums. total and highest reduce lanes to one float64.
widen = _operation(lambda x: Lanes(types.float64, False), lambda x: x.converted(ir.DoubleType()))
total = _operation(lambda x: types.float64, lambda x: _fold(x, operator.add))
highest = _operation(lambda x: types.float64, lambda x: _fold(x, Real.larger))
