"""The straight-line pieces of the FFT, written out as vector instructions at compile time."""

import cmath
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from seqfarm.solvers.compiled.emit import INDEX, WIDTH, Complex, Memory, Real

RADICES = (8, 6, 5, 4, 3, 2)
LEAF = WIDTH * WIDTH


def _turn(value: Complex, turns: int, of: int, sign: int) -> Complex:
    """Multiply by exp(sign 2 pi i turns / of), as cheaply as the angle allows."""
    while 4 * turns >= of and of % 4 == 0:
        value, turns = value.quarter_turn(sign), turns - of // 4
    if turns == 0:
        return value
    factor = cmath.exp(sign * 2j * cmath.pi * turns / of)
    if 8 * turns == of:
        return (value + value.quarter_turn(sign)) * factor.real
    return value * factor.real + value.quarter_turn(1) * factor.imag


def _dft(values: list[Complex], sign: int) -> list[Complex]:
    """Return X(k) = sum_n x(n) exp(sign 2 pi i n k / size), lane by lane."""
    size = len(values)
    if size % 2:
        return _odd_dft(values, sign)
    even, odd = _dft(values[0::2], sign), _dft(values[1::2], sign)
    pairs = [(even[k], _turn(odd[k], k, size, sign)) for k in range(size // 2)]
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


def _odd_dft(values: list[Complex], sign: int) -> list[Complex]:
    """Pair x(n) with x(-n): their sum meets only cosines, and their difference only sines."""
    size = len(values)
    half = range(1, size // 2 + 1)
    sums = [values[n] + values[-n] for n in half]
    differences = [values[n] - values[-n] for n in half]
    result = [sum(sums, values[0])] * size
    for k in half:
        factors = [cmath.exp(2j * cmath.pi * n * k / size) for n in half]
        cosines = sum((s * f.real for s, f in zip(sums, factors, strict=True)), values[0])
        terms = [d * f.imag for d, f in zip(differences, factors, strict=True)]
        sines = sum(terms[1:], terms[0]).quarter_turn(sign)
        result[k], result[-k] = cosines + sines, cosines - sines
    return result


def _transpose(values: list[Complex]) -> list[Complex]:
    def square(rows: list[Real]) -> list[Real]:
        for step in (1, 2, 4):
            low = [lane + (WIDTH - step if lane & step else 0) for lane in range(WIDTH)]
            for row in (row for row in range(WIDTH) if not row & step):
                a, b = rows[row], rows[row + step]
                rows[row] = a.shuffle(b, low)
                rows[row + step] = a.shuffle(b, [lane + step for lane in low])
        return rows

    return list(map(Complex, square([v.real for v in values]), square([v.imag for v in values])))


class _Pass:
    """Writes the loop of one pass. `step` is (radix, stride, first twiddle, begin, end)."""

    def __init__(self, builder: Any, memories: list[Memory], step: list[Any], sign: int) -> None:
        self.builder, self.sign = builder, sign
        self.source, self.target, self.twiddles = memories
        _, self.stride, self.first_twiddle, self.begin, self.end = step

    def _places(self, first: Any, stride: Any, count: int) -> list[Any]:
        return [self.builder.add(first, self.builder.mul(stride, INDEX(k))) for k in range(count)]

    def _twiddled_dft(self, values: list[Complex], first: Any) -> list[Complex]:
        """Decimate in frequency going forward, and undo exactly that going back."""
        if self.sign < 0:
            values = _dft(values, self.sign)
        turned = values[:1]
        places = self._places(first, INDEX(WIDTH), len(values) - 1)
        for value, place in zip(values[1:], places, strict=True):
            factor = self.twiddles.load(place)
            turned.append(value * (factor if self.sign < 0 else factor.conjugate()))
        return turned if self.sign < 0 else _dft(turned, self.sign)

    def outer(self, radix: int) -> None:
        builder = self.builder
        span = builder.mul(self.stride, INDEX(radix))
        with (
            cgutils.for_range_slice(builder, self.begin, self.end, span) as (block, _),
            cgutils.for_range_slice(builder, INDEX(0), self.stride, INDEX(WIDTH)) as (column, _),
        ):
            places = self._places(builder.add(block, column), self.stride, radix)
            first = builder.add(self.first_twiddle, builder.mul(column, INDEX(radix - 1)))
            values = self._twiddled_dft([self.source.load(place) for place in places], first)
            for place, value in zip(places, values, strict=True):
                self.target.store(place, value)

    def leaf(self) -> None:
        """Transform 64 points in registers: 8 across vectors, transpose, and 8 again."""
        with cgutils.for_range_slice(self.builder, self.begin, self.end, INDEX(LEAF)) as (block, _):
            places = self._places(block, INDEX(WIDTH), WIDTH)
            values = [self.source.load(place) for place in places]
            if self.sign < 0:
                values = _dft(_transpose(self._twiddled_dft(values, self.first_twiddle)), -1)
            else:
                values = self._twiddled_dft(_transpose(_dft(values, 1)), self.first_twiddle)
            for place, value in zip(places, values, strict=True):
                self.target.store(place, value)


def _pass_function(sign: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memories = [Memory(context, builder, signature.args[i], arguments[i]) for i in range(3)]
        step = cgutils.unpack_tuple(builder, arguments[3])
        writer = _Pass(builder, memories, step, sign)
        for radix in (LEAF, *RADICES):
            with builder.if_then(builder.icmp_signed("==", step[0], INDEX(radix))):
                writer.leaf() if radix == LEAF else writer.outer(radix)
        return context.get_dummy_value()

    def run_pass(context: Any, source: Any, target: Any, twiddles: Any, step: Any) -> Any:
        return types.void(source, target, twiddles, step), generate

    return intrinsic(run_pass)


forward_pass = _pass_function(-1)
inverse_pass = _pass_function(1)
