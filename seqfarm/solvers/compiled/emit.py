"""Arithmetic that writes LLVM vector instructions instead of computing.

LLVM maps the vectors onto whatever the processor has: AVX-512, AVX2 or NEON.
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from seqfarm.solvers.compiled.internals import cgutils

WIDTH = 16
INDEX = ir.IntType(64)

_FUSE = ("contract",)


@dataclass(frozen=True)
class Real:
    """Real numbers in the lanes of a register: `WIDTH` of them, or in the FFT possibly half."""

    builder: Any
    value: Any

    @classmethod
    def spread(cls, builder: Any, scalar: Any) -> "Real":
        empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
        first = cls(builder, builder.insert_element(empty, scalar, INDEX(0)))
        return first.shuffle(first, [0] * WIDTH)

    @property
    def width(self) -> int:
        return int(self.value.type.count)

    def _of(self, value: Any) -> "Real":
        return Real(self.builder, value)

    def _operand(self, other: "Real | float") -> Any:
        if isinstance(other, Real):
            return other.value
        return ir.Constant(self.value.type, [other] * self.width)

    def __add__(self, other: "Real | float") -> "Real":
        return self._of(self.builder.fadd(self.value, self._operand(other), flags=_FUSE))

    def __sub__(self, other: "Real | float") -> "Real":
        return self._of(self.builder.fsub(self.value, self._operand(other), flags=_FUSE))

    def __mul__(self, other: "Real | float") -> "Real":
        return self._of(self.builder.fmul(self.value, self._operand(other), flags=_FUSE))

    def __truediv__(self, other: "Real | float") -> "Real":
        return self._of(self.builder.fdiv(self.value, self._operand(other)))

    def __neg__(self) -> "Real":
        return self._of(self.builder.fneg(self.value))

    def larger(self, other: "Real") -> "Real":
        above = self.builder.fcmp_ordered(">", self.value, other.value)
        return self._of(self.builder.select(above, self.value, other.value))

    def where_below(self, low: "Real", high: "Real") -> "Real":
        below = self.builder.fcmp_ordered("<", low.value, high.value)
        return self._of(self.builder.select(below, self.value, self._operand(0.0)))

    def shuffle(self, other: "Real", lanes: list[int]) -> "Real":
        """Pick lanes of `self` and `other`, numbered through both."""
        mask = ir.VectorType(ir.IntType(32), len(lanes))(lanes)
        return self._of(self.builder.shuffle_vector(self.value, other.value, mask))

    def converted(self, element: Any) -> "Real":
        """Return the same numbers in the precision `element`."""
        vector = ir.VectorType(element, self.width)
        if vector == self.value.type:
            return self
        convert = self.builder.fpext if element == ir.DoubleType() else self.builder.fptrunc
        return self._of(convert(self.value, vector))

    def call(self, function: str) -> "Real":
        """Apply one of LLVM's own functions, such as "sqrt"."""
        vector = self.value.type
        name = f"llvm.{function}.v{self.width}{vector.element.intrinsic_name}"
        declared = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(vector, [vector]), name
        )
        return self._of(self.builder.call(declared, [self.value]))


@dataclass(frozen=True)
class Complex:
    """Complex numbers in two registers."""

    real: Real
    imag: Real

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex | Real | float") -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.real * other, self.imag * other)
        return Complex(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def shuffle(self, other: "Complex", lanes: list[int]) -> "Complex":
        return Complex(self.real.shuffle(other.real, lanes), self.imag.shuffle(other.imag, lanes))

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def quarter_turn(self, sign: int) -> "Complex":
        """Multiply by i, or by -i if `sign` is negative."""
        return Complex(-self.imag, self.real) if sign > 0 else Complex(self.imag, -self.real)


class Memory:
    """A contiguous array as vectors: real if 1-D, complex if its 2 rows are the two parts."""

    def __init__(self, context: Any, builder: Any, array_type: Any, array: Any) -> None:
        record = context.make_array(array_type)(context, builder, array)
        self._builder = builder
        self.element = context.get_value_type(array_type.dtype)
        self._planes = [record.data]
        if array_type.ndim == 2:
            self._planes.append(builder.gep(record.data, [builder.extract_value(record.shape, 1)]))

    def _addresses(self, index: Any, width: int) -> list[Any]:
        pointer = ir.VectorType(self.element, width).as_pointer()
        return [self._builder.bitcast(self._builder.gep(p, [index]), pointer) for p in self._planes]

    def load(self, index: Any, width: int = WIDTH) -> Any:
        parts = [
            Real(self._builder, self._builder.load(address, align=4))
            for address in self._addresses(index, width)
        ]
        return Complex(*parts) if len(parts) == 2 else parts[0]

    def store(self, index: Any, value: Real | Complex) -> None:
        parts = [value.real, value.imag] if isinstance(value, Complex) else [value]
        for part, address in zip(parts, self._addresses(index, parts[0].width), strict=True):
            self._builder.store(part.converted(self.element).value, address, align=4)
