"""`psl`, through the squared l_p norm of the weighted sidelobes, for p a power of two.

Terms are taken relative to the highest sidelobe met so far, so no power overflows. When a
higher one turns up, what has been summed is scaled down to match.
"""

import math
from typing import NamedTuple

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import Plan, make_plan
from seqfarm.solvers.compiled.kernels import implements, kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    highest,
    larger,
    load,
    planes,
    power,
    spread,
    store,
    total,
    widen,
)
from seqfarm.solvers.objectives.contract import SINGLE_FLOOR, Landscape, Phase, score
from seqfarm.solvers.objectives.pairs import add_pull, correlate
from seqfarm.solvers.objectives.window import Window, make_window, window_length

# Smaller terms are raised to this, which keeps slow subnormal numbers out of the transforms.
_NEGLIGIBLE = 1e-20


class Peak(NamedTuple):
    """p = 2^(squarings + 1). The window holds the squares of the weights."""

    plan: Plan
    spectra: Array
    pull: Array
    window: Window
    squarings: int


def _build(problem: Problem, dtype: type, least: int) -> Peak:
    length, weights = max(window_length(problem), least), problem.weight_vector()
    spectra, pull = (planes((problem.M,), length, dtype) for _ in range(2))
    window = make_window(problem, (weights / weights.max()) ** 2, dtype, length)
    return Peak(make_plan(length, dtype), spectra, pull, window, 0)


@kernel
def _highest_power(lags: Array, weights: Array, length: int) -> float:
    top = spread(lags, 0.0)
    for k in range(0, length, WIDTH):
        top = larger(power(load(lags, k)) * load(weights, k), top)
    return float(highest(top))


@kernel
def _raise(objective: Peak, weights: Array, top: float) -> float:
    """Return sum t^(p/2) for t = w^2 abs(r)^2 / top, and leave t^(p/2 - 1) w^2 r in the window."""
    lags = objective.window.lags
    least = spread(lags, _NEGLIGIBLE ** (0.5**objective.squarings))
    terms = widen(spread(lags, 0.0))
    for k in range(0, objective.plan.length, WIDTH):
        sidelobes, slope = load(lags, k), load(weights, k)
        term = larger(power(sidelobes) * slope * (1.0 / top), least)
        for _ in range(objective.squarings):
            slope *= term
            term *= term
        terms += widen(term)
        store(lags, k, sidelobes * slope)
    return float(total(terms))


@kernel
def _shrink(pull: Array, rows: int, length: int, factor: float) -> None:
    for m in range(rows):
        for f in range(0, length, WIDTH):
            store(pull[m], f, load(pull[m], f) * factor)


@implements(score, Peak)
def _score(objective: Peak, points: Array) -> tuple[float, float, float]:
    window, length = objective.window, objective.plan.length
    half_p = float(1 << objective.squarings)
    objective.pull[:] = 0
    top, terms = 1e-36, 0.0
    for i in range(len(objective.spectra)):
        for j in range(i + 1):
            weights = window.auto if i == j else window.cross
            correlate(objective, i, j)
            highest_here = _highest_power(window.lags, weights, length)
            if highest_here > top:
                shrink = (top / highest_here) ** (half_p - 1)
                _shrink(objective.pull, i + 1, length, shrink if shrink > _NEGLIGIBLE else 0.0)
                top, terms = highest_here, terms * shrink * top / highest_here
            terms += _raise(objective, weights, top) * (1 if i == j else 2)
            add_pull(objective, i, j)
    return top * terms ** (1 / half_p), math.sqrt(top), terms ** (1 / half_p - 1)


def _route(problem: Problem) -> list[Phase]:
    """Double p up to 4096. A zone begins with p = 2, which is quickest where it can reach zero."""
    zone = [] if problem.weight_vector().all() else [0]
    return [
        *(Phase(np.float32, shape, SINGLE_FLOOR, 1e-2) for shape in zone),
        *(Phase(np.float64, shape, only_below=1e-2) for shape in zone),
        Phase(np.float32, 1, SINGLE_FLOOR, 3e-3),
        Phase(np.float32, 2, heat=0.3),
        *(Phase(np.float32, shape, SINGLE_FLOOR, 3e-3) for shape in (2, 3, 4, 5, 6, 7, 9)),
        Phase(np.float64, 11, tolerance=3e-3),
    ]


PEAK = Landscape(
    applies=lambda problem: problem.objective == "psl",
    build=_build,
    route=_route,
    shaped=lambda peak, shape: peak._replace(squarings=shape),
)
