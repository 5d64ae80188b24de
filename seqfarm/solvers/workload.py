"""Estimates of time and memory, from a problem alone. They never depend on a measurement, since
leg lengths and shard boundaries follow from them and must be the same everywhere.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from seqfarm.model.conditions import PEAK_DELAYS
from seqfarm.model.effort import TICK, Effort
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import OVERSAMPLING

POLISH_STEPS = 3400
RELAXATION_STEPS = 300
# A step that takes less than this is not worth dividing among cores.
_SHARED_STEP_SECONDS = 4e-3
_MOST_BLOCKS = 16
_SHORTEST_PART = 0.2
# A zone leaves more local minima, which repays slower cooling.
_ZONE_FACTOR = 4

# A walk with no time limit spends at most this long on its peak.
_POLISH_SECONDS = 20.0
# Times of single steps are generous, to keep calls and legs short. Whole starts take this share.
_PACE = 0.27
_WORKER_BYTES = 250e6
_COMPILING_BYTES = 350e6


def _transform_seconds(length: int) -> float:
    return 2.5e-10 * length * math.log2(length + 64) + 1e-7


def _turned_copies(problem: Problem, halvings: int = 1) -> int:
    """Return how many turned copies of the set a search correlates it with."""
    if problem.exactly_measured:
        return 0
    return sum(
        bool(each.shift)
        for each in problem.search_conditions(halvings)._replace(beside=None).partners(1)
    )


def _tracks(problem: Problem) -> int:
    """Return how many correlations the tabu search keeps for a row."""
    conditions = problem.conditions()
    return conditions.sources(problem.M) * len(conditions.wraps) * (1 + 2 * _turned_copies(problem))


def _pair_transforms(problem: Problem, copies: int, delays: int) -> int:
    M, fixed = problem.M, 0 if problem.beside is None else len(problem.beside)
    at_rest = 2 * M * (M + 2) if problem.filter_length else M * (M + 3 + 2 * fixed)
    transforms = at_rest + copies * M * (2 * M + 2 + 4 * fixed)
    return (
        transforms
        if problem.pulse == "rect"
        else transforms * delays * len(problem.conditions().wraps)
    )


def _pair_seconds(problem: Problem) -> float:
    transforms = _pair_transforms(problem, _turned_copies(problem), 8)
    return transforms * _transform_seconds(problem.N + (problem.filter_length or problem.N))


def iteration_seconds(problem: Problem, solver: str = "auto") -> float:
    """Return the time of one continuous iteration."""
    M, N = problem.M, problem.N
    seconds = (
        (2 * M + 2) * _transform_seconds(2 * N)
        if problem.sees_only_the_sum
        else _pair_seconds(problem)
    )
    if problem.stopbands:
        seconds += 2 * M * _transform_seconds(OVERSAMPLING * N)
    return 20 * seconds + 2e-4 if solver == "mm" else seconds


def move_seconds(problem: Problem) -> float:
    """Return the time of one move on an alphabet."""
    partners = 1 if problem.sees_only_the_sum else _tracks(problem)
    transforms = 4 * partners + 4 + (8 * OVERSAMPLING if problem.stopbands else 0)
    return transforms * _transform_seconds(2 * problem.N)


def _is_large_family(problem: Problem) -> bool:
    """Return whether relaxing it beats the tabu search alone, as measured over many sizes."""
    chips = problem.M * problem.N
    if problem.M >= 16:
        return chips >= 2048
    return problem.M > 1 and chips >= (8192 if problem.kind.peak else 4096)


def relaxes(problem: Problem) -> bool:
    """Return whether a problem on an alphabet begins with the relaxation.

    It is also the only search on a small alphabet that sees between chips. Rounding to signs
    would fill a stopband again, so those are left to the tabu search.
    """
    if problem.levels not in (2, 4) or problem.stopbands or is_invertible_code(problem):
        return False
    return _is_large_family(problem) or problem.pulse != "rect"


def relaxation_seconds(problem: Problem) -> float:
    """Return the time of one of its steps. Real sequences go two to a transform."""
    packed = problem.levels == 2 and problem.kind.peak and problem.exactly_measured
    return iteration_seconds(problem) * (0.5 if packed else 1)


def is_invertible_code(problem: Problem) -> bool:
    """Return whether it is one short code on a small alphabet, with a filter for all lags."""
    handled = problem.only("correlation", "alphabet", "pulse", "filter_length", "max_loss")
    return (
        bool(problem.filter_length)
        and handled
        and problem.M == 1
        and 3 <= problem.N <= 512
        and 0 < problem.levels <= 4
    )


def block_count(problem: Problem) -> int:
    """Return into how many blocks a step's sum over pairs is cut. Each costs some time."""
    by_pairs = not problem.sees_only_the_sum and (not 0 < problem.levels <= 4 or relaxes(problem))
    if problem.M < 6 or not by_pairs or iteration_seconds(problem) < _SHARED_STEP_SECONDS:
        return 1
    return min(max(1 << (problem.M // 6).bit_length() - 1, 2), _MOST_BLOCKS)


@lru_cache(maxsize=2048)
def useful_cores(problem: Problem, effort: Effort) -> int:
    """Return how many cores of one machine a single search can keep busy."""
    return 1 if effort.solver == "mm" or effort.vary else block_count(problem)


def is_single(problem: Problem) -> bool:
    """Return whether the problem is one plain binary code, which has a search of its own.

    Its cost of a peak grows as N^2 a move, and that of setting it up does too.
    """
    plain = problem.variant() == {"alphabet": "binary"} and problem.M == 1
    return plain and 4 < problem.N <= (400 if problem.kind.peak else 2**14)


def flip_seconds(problem: Problem) -> float:
    """Return the time of one move of that search."""
    return 4e-8 + 3e-10 * problem.N + (4e-11 * problem.N**2 if problem.kind.peak else 0)


def single_seconds(problem: Problem) -> float:
    """Return the time that a walk of that search is given. Short codes need little."""
    return min(0.25, 1e-4 * 1.2 ** min(problem.N, 99))


@lru_cache(maxsize=2048)
def scoring_seconds(problem: Problem) -> float:
    """Return the time that the metrics of one set take."""
    conditions = problem.conditions(peak=True)._replace(beside=None)
    copies = sum(bool(partner.shift) for partner in conditions.partners(1))
    transforms = _pair_transforms(problem, copies, 2 * PEAK_DELAYS)
    return transforms * (_transform_seconds(2 * (problem.filter_length or problem.N)) + 1e-6)


def polish_share(problem: Problem, effort: Effort, iterations: float = math.inf) -> float:
    """Return the share of the polish's steps that a walk takes, once its excess is zero.

    It is 0 where sets of zero excess cannot differ in their peaks, or too few steps would fit.
    """
    free = (problem.sees_only_the_sum and problem.M > 1) or not problem.weight_vector().all()
    if problem.levels or effort.solver == "mm" or effort.target is not None or not free:
        return 0.0
    if not problem.only(*Problem.ALONE, "cross_weight", "beside"):  # what its kernels handle
        return 0.0
    affordable = math.inf if effort.timed else _POLISH_SECONDS / polish_step_seconds(problem)
    steps = POLISH_STEPS * (1 if problem.sees_only_the_sum and problem.unweighted else _ZONE_FACTOR)
    share = min(steps, 0.7 * iterations, affordable) / POLISH_STEPS
    return share if share >= 0.02 else 0.0


def polish_step_seconds(problem: Problem) -> float:
    """Return the time of a step on the peak and the energy together."""
    return iteration_seconds(problem) + _pair_seconds(problem)


def unit_seconds(problem: Problem, effort: Effort) -> float:
    """Return the time of one of the effort's units."""
    return TICK if effort.timed else _start_seconds(problem, effort)


def _start_seconds(problem: Problem, effort: Effort) -> float:
    if is_single(problem):
        return single_seconds(problem)
    each, steps = (
        iteration_seconds(problem, effort.solver),
        1500 if problem.exactly_measured else 3000,
    )
    if relaxes(problem):
        each, steps = relaxation_seconds(problem), 2 * RELAXATION_STEPS
    elif problem.levels:
        each, steps = move_seconds(problem), 40 * problem.M * problem.N + 20_000
    elif problem.sees_only_the_sum and problem.M != 1:
        steps = 40 * problem.N if problem.M == 2 else 300
    most = math.inf if effort.max_iterations is None else effort.max_iterations
    polish = POLISH_STEPS * polish_share(problem, effort, most)
    weighted = 0 if problem.sees_only_the_sum else np.count_nonzero(problem.weight_vector())
    if 2 * problem.M * weighted > problem.N:  # so wide a zone is never cleared
        polish = 0
    return _PACE * (each * min(steps, most) + polish * polish_step_seconds(problem)) + 3e-4


def memory_bytes(problem: Problem, effort: Effort) -> int:
    """Return the most that a worker needs, with Python and the compiler."""
    M, N = problem.M, problem.N
    need = M * N * (400 + 48 * effort.keep) + N * (300 + 50 * effort.keep)
    sources = problem.conditions().sources(M)
    need += (sources * (1 + _turned_copies(problem, 2)) - M) * N * 120
    taps = problem.filter_length or 0
    need += M * taps * (600 + 48 * effort.keep + 150 * _turned_copies(problem, 2))
    if problem.pulse != "rect":
        need += (N + taps) * 2000
    if problem.levels:
        need += (_tracks(problem) - M) * N * 80
    if problem.stopbands:
        need += N * OVERSAMPLING * 130
    if problem.levels and not problem.sees_only_the_sum:
        need += 16 * M * M
    return int(max(_WORKER_BYTES + need, _COMPILING_BYTES))


def parts(problem: Problem, effort: Effort, units: int, wanted: int) -> int:
    """Return into how many independent parts, up to `wanted`, so many units may be split.

    A part of a time limit must hold many whole starts, or it would end before it converges. A
    relaxation puts all its time into one start, so it is never split.
    """
    if not effort.timed:
        return max(1, min(wanted, units))
    return max(1, min(wanted, int(units * TICK / _shortest_part(problem, effort))))


@lru_cache(maxsize=2048)
def _shortest_part(problem: Problem, effort: Effort) -> float:
    if relaxes(problem) and _is_large_family(problem):
        return math.inf
    starts = 4 if is_single(problem) else 30 if problem.levels else 200
    return max(_SHORTEST_PART, starts * _start_seconds(problem, replace(effort, target=0.0)))
