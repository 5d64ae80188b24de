"""Estimates of time and memory, from a problem alone. They never depend on a measurement, since
leg lengths and shard boundaries follow from them and must be the same everywhere.
"""

import math

from seqfarm.model.effort import Effort
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import OVERSAMPLING
from seqfarm.solvers.objectives.contract import sees_only_the_sum

_WORKER_BYTES = 250e6
_COMPILING_BYTES = 350e6


def _transform_seconds(length: int) -> float:
    return 2.5e-10 * length * math.log2(length + 64) + 1e-7


def iteration_seconds(problem: Problem, solver: str = "auto") -> float:
    """Return the time of one continuous iteration."""
    M, N = problem.M, problem.N
    transforms = 2 * M + 2 if sees_only_the_sum(problem) else M * (M + 3)
    seconds = transforms * _transform_seconds(2 * N)
    if problem.stopbands:
        seconds += 2 * M * _transform_seconds(OVERSAMPLING * N)
    return 20 * seconds + 2e-4 if solver == "mm" else seconds


def move_seconds(problem: Problem) -> float:
    """Return the time of one move on an alphabet."""
    partners = 1 if sees_only_the_sum(problem) else problem.M
    transforms = 4 * partners + 4 + (8 * OVERSAMPLING if problem.stopbands else 0)
    return transforms * _transform_seconds(2 * problem.N)


def start_seconds(problem: Problem, effort: Effort) -> float:
    """Return the time of one start."""
    if effort.time_limit is not None:
        return effort.time_limit / effort.starts
    each, steps = iteration_seconds(problem, effort.solver), 1500
    if problem.levels:
        each, steps = move_seconds(problem), 40 * problem.M * problem.N + 20_000
    elif sees_only_the_sum(problem) and problem.M != 1:
        steps = 40 * problem.N if problem.M == 2 else 300
    if effort.max_iterations is not None:
        steps = min(steps, effort.max_iterations)
    return each * steps + 3e-4


def memory_bytes(problem: Problem, effort: Effort) -> int:
    """Return the most that a worker needs, with Python and the compiler."""
    M, N = problem.M, problem.N
    need = M * N * (400 + 48 * effort.keep) + N * (300 + 50 * effort.keep)
    if problem.stopbands:
        need += N * OVERSAMPLING * 130
    if problem.levels and not sees_only_the_sum(problem):
        need += 16 * M * M
    return int(max(_WORKER_BYTES + need, _COMPILING_BYTES))
