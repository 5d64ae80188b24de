"""The constructions that fit a problem, as results to rank with any other."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqfarm.model.filters import within_loss
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result, StopReason
from seqfarm.solvers.constructions import binary, golay, polyphase
from seqfarm.values.alphabet import distance_from_alphabet, project

Family = Callable[[int, int], NDArray[Any] | None]


def _single(make: Callable[[int], NDArray[Any] | None]) -> Family:
    return lambda M, N: make(N) if M == 1 else None


def _rotated_legendre(N: int) -> NDArray[Any] | None:
    """A quarter turn gives the best aperiodic merit factor of any rotation."""
    sequence = binary.legendre(N)
    return None if sequence is None else np.roll(sequence, N // 4)


def _golay_variant(variant: int) -> Family:
    return lambda M, N: golay.golay_set(M, N, variant)


# Golay sets tie on energy but differ in their peaks, so a few compete.
FAMILIES: tuple[tuple[str, Family], ...] = (
    *(("Golay", _golay_variant(variant)) for variant in range(3)),
    ("Barker", _single(binary.barker)),
    ("Frank", _single(polyphase.frank)),
    ("Golomb", _single(polyphase.golomb)),
    ("m-sequence", _single(binary.m_sequence)),
    ("Legendre", _single(_rotated_legendre)),
    ("Zadoff-Chu", polyphase.zadoff_chu),
    ("Gold", binary.gold),
    ("Kasami", binary.kasami),
    ("Weil", binary.weil),
    ("shifted Zadoff-Chu zone", polyphase.shifted_perfect),
    ("interleaved zone", polyphase.interleaved_zone),
    ("Golay zone", binary.binary_zone),
)


def candidates(problem: Problem, only_best: bool = False) -> Iterator[Result]:
    """Yield every construction of the problem's size that lies on its alphabet.

    With `only_best`, yield just the one that is best at rest, which is far quicker to tell.
    """
    if only_best and not problem.only(*Problem.ALONE):
        for best in sorted(candidates(problem.keeping(*Problem.ALONE)))[:1]:
            yield replace(best, problem=problem, filters=within_loss(problem, best.sequences, None))
        return
    piece = _single(lambda N: binary.legendre_piece(N, problem.kind.peak))
    searched = (
        [("extended Legendre", piece)] if problem.levels in (2, 4) and not problem.periodic else []
    )
    for name, family in (*FAMILIES, *searched):
        made = family(problem.M, problem.N) if problem.periodic or "zone" not in name else None
        if made is None:
            continue
        sequences = np.atleast_2d(made).astype(np.complex128)
        if distance_from_alphabet(sequences, problem.levels) < 1e-9:
            exact = project(sequences, problem.levels) if problem.levels else sequences
            yield Result(
                problem,
                exact,
                StopReason.CONSTRUCTION,
                0,
                "construction",
                name,
                filters=within_loss(problem, exact, None),
            )
