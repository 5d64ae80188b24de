"""Where walks begin. Each draw depends only on the seed, the problem and the start number."""

import hashlib
import math

import numpy as np

from seqfarm.model.alphabet import distance_from_alphabet, project
from seqfarm.model.checks import ComplexArray
from seqfarm.model.problem import Problem
from seqfarm.solvers.walk import Walk


def start_seed(problem: Problem, seed: int, start: int, again: int = 0) -> int:
    """Return a 63-bit seed. `again` numbers the further walks that a time limit leaves room for."""
    text = f"{seed}|{problem.key}|{start}|{again}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def random_walk(problem: Problem, start: int, seed: int) -> Walk:
    """Begin at independent, uniform phases."""
    phases = np.random.default_rng(seed).random((problem.M, problem.N))
    return Walk(np.exp(2j * np.pi * phases), start, seed)


def walk_from(
    problem: Problem, sequences: ComplexArray, start: int, seed: int, stages: int
) -> Walk:
    """Begin at a given set. One that is on the alphabet already goes straight to the last stage."""
    exact = problem.levels and distance_from_alphabet(sequences, problem.levels) < 1e-9
    return Walk(project(sequences), start, seed, "initial", stage=stages - 1 if exact else 0)


def perturbed_walk(
    problem: Problem, best: ComplexArray, start: int, seed: int, stages: int
) -> Walk:
    """Begin near `best`, at a distance drawn over a wide range, since no one distance suits all."""
    random = np.random.default_rng(seed)
    if problem.levels or random.random() < 0.5:
        count = round(math.exp(random.uniform(0, math.log(max(2, best.size / 8)))))
        turns = np.zeros(best.shape)
        turns.flat[random.integers(best.size, size=count)] = random.uniform(0.25, 0.75, count)
    else:
        turns = random.normal(0, random.uniform(0.03, 0.15), best.shape)
    moved = best * np.exp(2j * np.pi * turns)
    stage = stages - 1 if 0 < problem.levels <= 8 else 0
    return Walk(moved, start, seed, "perturbed", stage=stage)
