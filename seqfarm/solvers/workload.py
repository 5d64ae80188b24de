"""Estimates of time and memory, from a problem alone. They never depend on a measurement, since
leg lengths and shard boundaries follow from them and must be the same everywhere.
"""

import math

import numpy as np

from seqfarm.model.conditions import mean_shifts, search_shifts
from seqfarm.model.effort import TICK, Effort
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import OVERSAMPLING

POLISH_STEPS = 3400
# A zone leaves a more rugged landscape, which repays slower cooling.
_ZONE_FACTOR = 4

# A walk with no time limit spends at most this long on its peak.
_POLISH_SECONDS = 20.0
# Times of single steps are generous, to keep calls and legs short. Whole starts take this share.
_PACE = 0.27
_WORKER_BYTES = 250e6
_COMPILING_BYTES = 350e6


def _transform_seconds(length: int) -> float:
    return 2.5e-10 * length * math.log2(length + 64) + 1e-7


def _views(problem: Problem, halvings: int = 1) -> int:
    """Return how many turned copies of the set a search correlates it with."""
    reach = problem.max_doppler
    shifts = search_shifts(reach, halvings) if problem.kind.peak else mean_shifts(reach)
    return sum(bool(shift) for shift, _ in shifts) * (1 + problem.periodic)


def _tracks(problem: Problem) -> int:
    """Return how many correlations the tabu search keeps for a row."""
    conditions = problem.conditions()
    return conditions.sources(problem.M) * len(conditions.wraps) * (1 + 2 * _views(problem))


def _pair_transforms(problem: Problem) -> int:
    M, views = problem.M, _views(problem)
    fixed = problem.conditions().sources(M) - M
    return M * (M + 3 + 2 * fixed) + views * M * (2 * M + 2 + 4 * fixed)


def iteration_seconds(problem: Problem, solver: str = "auto") -> float:
    """Return the time of one continuous iteration."""
    M, N = problem.M, problem.N
    transforms = 2 * M + 2 if problem.sees_only_the_sum else _pair_transforms(problem)
    seconds = transforms * _transform_seconds(2 * N)
    if problem.stopbands:
        seconds += 2 * M * _transform_seconds(OVERSAMPLING * N)
    return 20 * seconds + 2e-4 if solver == "mm" else seconds


def move_seconds(problem: Problem) -> float:
    """Return the time of one move on an alphabet."""
    partners = 1 if problem.sees_only_the_sum else _tracks(problem)
    transforms = 4 * partners + 4 + (8 * OVERSAMPLING if problem.stopbands else 0)
    return transforms * _transform_seconds(2 * problem.N)


def is_single(problem: Problem) -> bool:
    """Return whether the problem is one plain binary code, which has a search of its own.

    Its cost of a peak grows as N^2 a move, and that of setting it up does too.
    """
    plain = problem.variant() == {"alphabet": "binary"} and problem.M == 1
    return plain and 4 < problem.N <= (400 if problem.kind.peak else 2**14)


def flip_seconds(problem: Problem) -> float:
    """Return the time of one move of that search."""
    return 4e-8 + 3e-10 * problem.N + 4e-11 * problem.N**2 * problem.kind.peak


def single_seconds(problem: Problem) -> float:
    """Return the time that a walk of that search is given. Short codes need little."""
    return min(0.25, 1e-4 * 1.2 ** min(problem.N, 99))


def scoring_seconds(problem: Problem) -> float:
    """Return the time that the metrics of one set take."""
    transforms = _pair_transforms(problem) * (6 if problem.max_doppler else 1)
    return 3 * transforms * _transform_seconds(2 * problem.N)


def polish_share(problem: Problem, effort: Effort, iterations: float = math.inf) -> float:
    """Return the share of the polish's steps that a walk takes, once its excess is zero.

    It is 0 where sets of zero excess cannot differ in their peaks, or too few steps would fit.
    """
    free = (problem.sees_only_the_sum and problem.M > 1) or not problem.weight_vector().all()
    if problem.levels or effort.solver == "mm" or effort.target is not None or not free:
        return 0.0
    if problem.max_doppler:  # no zone stays clear over a range of shifts
        return 0.0
    affordable = math.inf if effort.timed else _POLISH_SECONDS / polish_step_seconds(problem)
    steps = POLISH_STEPS * (1 if problem.sees_only_the_sum and problem.unweighted else _ZONE_FACTOR)
    share = min(steps, 0.7 * iterations, affordable) / POLISH_STEPS
    return share if share >= 0.02 else 0.0


def polish_step_seconds(problem: Problem) -> float:
    """Return the time of a step on the peak and the energy together."""
    return iteration_seconds(problem) + _pair_transforms(problem) * _transform_seconds(
        2 * problem.N
    )


def unit_seconds(problem: Problem, effort: Effort) -> float:
    """Return the time of one of the effort's units."""
    if effort.timed:
        return TICK
    if is_single(problem):
        return single_seconds(problem)
    each, steps = iteration_seconds(problem, effort.solver), 3000 if problem.max_doppler else 1500
    if problem.levels:
        each, steps = move_seconds(problem), 40 * problem.M * problem.N + 20_000
    elif problem.sees_only_the_sum and problem.M != 1:
        steps = 40 * problem.N if problem.M == 2 else 300
    most = math.inf if effort.max_iterations is None else effort.max_iterations
    polish = POLISH_STEPS * polish_share(problem, effort, most)
    weighted = 0 if problem.sees_only_the_sum else np.count_nonzero(problem.weight_vector())
    polish *= 2 * problem.M * weighted <= problem.N  # a wider zone is never cleared
    return _PACE * (each * min(steps, most) + polish * polish_step_seconds(problem)) + 3e-4


def memory_bytes(problem: Problem, effort: Effort) -> int:
    """Return the most that a worker needs, with Python and the compiler."""
    M, N = problem.M, problem.N
    need = M * N * (400 + 48 * effort.keep) + N * (300 + 50 * effort.keep)
    sources = problem.conditions().sources(M)
    need += (sources * (1 + _views(problem, 2)) - M) * N * 120
    if problem.levels:
        need += (_tracks(problem) - M) * N * 80
    if problem.stopbands:
        need += N * OVERSAMPLING * 130
    if problem.levels and not problem.sees_only_the_sum:
        need += 16 * M * M
    return int(max(_WORKER_BYTES + need, _COMPILING_BYTES))
