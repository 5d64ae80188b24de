"""Where walks begin. Each draw depends only on the seed, the problem and the start number."""

import hashlib
import math

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.walk import Stage, Walk
from seqfarm.solvers.workload import is_invertible_code, is_single, relaxes
from seqfarm.values.alphabet import distance_from_alphabet, project
from seqfarm.values.checks import ComplexArray


def start_seed(problem: Problem, seed: int, start: int, again: int = 0) -> int:
    """Return a 63-bit seed. `again` numbers the further walks that a time limit leaves room for."""
    text = f"{seed}|{problem.key}|{start}|{again}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def random_walk(problem: Problem, start: int, seed: int) -> Walk:
    """Begin at independent, uniform phases."""
    turns = np.random.default_rng(seed).random((problem.M, problem.N))
    # exp(2 i a) = (1 + i tan a)^2 / (1 + tan^2 a), in half the time of a complex exponential.
    tangents, chips = np.tan(np.pi * turns), np.empty(turns.shape, np.complex128)
    scale = 2 / (1 + tangents * tangents)
    chips.real, chips.imag = scale - 1, scale * tangents
    return Walk(chips, start, seed)


def walk_from(
    problem: Problem, sequences: ComplexArray, start: int, seed: int, stages: list[Stage]
) -> Walk:
    """Begin at a given set. One that is on the alphabet already goes straight to that search."""
    exact = problem.levels and distance_from_alphabet(sequences, problem.levels) < 1e-9
    return Walk(
        project(sequences), start, seed, "initial", stage=_on_alphabet(stages) if exact else 0
    )


def _on_alphabet(stages: list[Stage]) -> int:
    """Return the first stage that goes on from a set on the alphabet, without loosening it."""
    return next((n for n, stage in enumerate(stages) if stage.keeps_alphabet), len(stages) - 1)


def perturbed_walk(
    problem: Problem, best: ComplexArray, start: int, seed: int, stages: list[Stage]
) -> Walk:
    """Begin near `best`. No one distance or first stage suits all problems, so both are drawn."""
    random = np.random.default_rng(seed)
    if problem.levels or random.random() < 0.5:
        count = round(_log_uniform(random, 1, max(2, best.size / 8)))
        turns = np.zeros(best.shape)
        turns.flat[random.integers(best.size, size=count)] = random.uniform(0.25, 0.75, count)
    else:
        turns = random.normal(0, _log_uniform(random, 0.002, 0.2), best.shape)
    early = [index for index, stage in enumerate(stages[: len(stages) // 2]) if not stage.anneals]
    stage = int(random.choice([0, *early]))
    if is_single(problem) or is_invertible_code(problem):
        stage = 0  # its early stages begin anew by themselves
    elif 0 < problem.levels <= 8:
        stage = 0 if relaxes(problem) and random.random() < 0.5 else _on_alphabet(stages)
    return Walk(best * np.exp(2j * np.pi * turns), start, seed, "perturbed", stage=stage)


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
