"""Receive filters as free variables of the descent.

A filter is h = x + w, with w orthogonal to its sequence x. Its main lobe is then N, and the limit
on its loss is a ball, abs(w) <= radius. The descent moves a free vector z: with u the part of z
that is orthogonal to x, w has the direction of u and the length radius sin(abs(u) / radius). So
every z gives a filter within the limit, and the limit itself is reached smoothly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.filters import loss_radius, mismatch_of
from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    conj,
    filled,
    imag,
    like,
    load,
    padded,
    pair,
    planes,
    real,
    spread,
    store,
    total,
)
from seqfarm.values.checks import ComplexArray


class Taps(NamedTuple):
    """`free` is z for both sides of the descent. `support` is 1 on the taps, and 0 past them.

    `sequence`, `orthogonal` and `filter` hold one row's x, u and h, or the pull on h, from tap 0.
    """

    free: Array
    sequence: Array
    orthogonal: Array
    filter: Array
    support: Array
    length: int
    lead: int
    N: int
    radius: float


def make_taps(problem: Problem, dtype: type) -> Taps | None:
    """Return the filters' variables, or None, which compiles them out of the kernels."""
    count = problem.filter_length
    if not count:
        return None
    x, u, h = (planes((), count, dtype) for _ in range(3))
    free, support = planes((2, problem.M), count, dtype), filled(np.ones(count), dtype)
    return Taps(
        free, x, u, h, support, count, problem.conditions().lead, problem.N, loss_radius(problem)
    )


def variable_count(problem: Problem) -> int:
    """Return the numbers that the filters add to a gradient."""
    return 2 * problem.M * padded(problem.filter_length or 0)


def place_filters(taps: Taps, sequences: ComplexArray, filters: ComplexArray | None) -> None:
    """Set side 0 to give these filters, or matched ones."""
    taps.free[0] = 0
    if filters is not None:
        w = mismatch_of(sequences, filters)
        size = np.linalg.norm(w, axis=1, keepdims=True) + 1e-300
        z = w * (taps.radius * np.arcsin(np.minimum(size / taps.radius, 1)) / size)
        taps.free[0, :, 0, : taps.length], taps.free[0, :, 1, : taps.length] = z.real, z.imag


def filters_at(taps: Taps, points: Array) -> ComplexArray:
    """Return the filters that lie, with their lead at the end, after the sequences in `points`."""
    M, length = len(points) // 2, points.shape[2] - WIDTH
    parts = points[M:, :, (np.arange(taps.length) - taps.lead) % length].astype(np.float64)
    return np.asarray(parts[:, 0] + 1j * parts[:, 1])


@kernel
def _dot(first: Array, second: Array, count: int) -> complex:
    """Return sum conj(first) second."""
    lanes = conj(load(first, 0)) * load(second, 0)
    for n in range(WIDTH, count, WIDTH):
        lanes += conj(load(first, n)) * load(second, n)
    return complex(total(real(lanes)), total(imag(lanes)))


@kernel
def _lanes(like_this: Array, value: complex) -> Any:
    return pair(spread(like_this, value.real), spread(like_this, value.imag))


@kernel
def _split(taps: Taps, x: Array, z: Array) -> tuple[complex, float]:
    """Write x and u = z - c x. Return c, and abs(u) / radius."""
    for n in range(0, taps.N, WIDTH):
        store(taps.sequence, taps.lead + n, load(x, n))
    along = _dot(taps.sequence, z, taps.length) / taps.N
    share = _lanes(z, along)
    for n in range(0, taps.length, WIDTH):
        store(taps.orthogonal, n, load(z, n) - load(taps.sequence, n) * share)
    size = math.sqrt(_dot(taps.orthogonal, taps.orthogonal, taps.length).real)
    return along, max(size / taps.radius, 1e-6)


@kernel
def _copy(source: Array, first: int, target: Array, to: int, count: int) -> None:
    for part in range(2):
        here, there = source[part, first : first + count], target[part, to : to + count]
        for n in range(count):
            there[n] = here[n]


@kernel
def write_filters(taps: Any, points: Array, side: int) -> None:
    """Put each filter into `points`, M rows after its sequence."""
    if taps is not None:
        M, length = len(points) // 2, points.shape[2] - WIDTH
        for m in range(M):
            angle = _split(taps, points[m], taps.free[side, m])[1]
            gain = math.sin(angle) / angle
            for n in range(0, taps.length, WIDTH):
                store(taps.filter, n, load(taps.sequence, n) + load(taps.orthogonal, n) * gain)
            _copy(taps.filter, taps.lead, points[M + m], 0, taps.length - taps.lead)
            _copy(taps.filter, 0, points[M + m], length - taps.lead, taps.lead)


@kernel
def pull_through_filters(
    taps: Any, points: Array, side: int, pull: Array, gradient: Array, factor: float
) -> None:
    """Turn the pull on each filter into the gradient by z, and a further pull on its sequence."""
    if taps is not None:
        M, length, on_h = len(points) // 2, points.shape[2] - WIDTH, taps.filter
        width = len(gradient) // (2 * M)
        for m in range(M):
            z, x, u = taps.free[side, m], taps.sequence, taps.orthogonal
            along, angle = _split(taps, points[m], z)
            _copy(pull[M + m], 0, on_h, taps.lead, taps.length - taps.lead)
            _copy(pull[M + m], length - taps.lead, on_h, 0, taps.lead)
            gain = math.sin(angle) / angle
            bend = (math.cos(angle) - gain) / (angle * taps.radius) ** 2
            radial = bend * _dot(u, on_h, taps.length).real
            # The pull on u is gain on_h + radial u. Of it, this much lies along x.
            lost = gain * _dot(x, on_h, taps.length) / taps.N
            of_x, of_u, of_z = (
                _lanes(z, lost),
                _lanes(z, along.conjugate()),
                _lanes(z, lost.conjugate()),
            )
            for n in range(0, taps.length, WIDTH):
                on_u = load(on_h, n) * gain + load(u, n) * radial
                on_z = (on_u - load(x, n) * of_x) * factor
                store(gradient, 2 * m * width + n, real(on_z))
                store(gradient, (2 * m + 1) * width + n, imag(on_z))
                store(u, n, load(on_h, n) - on_u * of_u - load(z, n) * of_z)
            for n in range(0, taps.N, WIDTH):
                store(pull[m], n, load(pull[m], n) + load(u, taps.lead + n))


@kernel
def move_filters(taps: Any, side: int, direction: Array, step: Array, length: float) -> None:
    """Set the other side's z to this side's plus length * direction, and record the step."""
    if taps is not None:
        M = taps.free.shape[1]
        width = len(direction) // (2 * M)
        for row in range(2 * M):
            source, target = (
                taps.free[side, row // 2, row % 2],
                taps.free[1 - side, row // 2, row % 2],
            )
            for n in range(0, width, WIDTH):
                change = load(direction, row * width + n) * length
                store(step, row * width + n, change)
                store(target, n, load(source, n) + like(source, change) * load(taps.support, n))
