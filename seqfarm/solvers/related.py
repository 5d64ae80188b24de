"""Turning the sets of related problems into sets of this one."""

from collections.abc import Iterator

import numpy as np

from seqfarm.model.filters import within_loss
from seqfarm.model.metrics import pair_peaks
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result, StopReason
from seqfarm.values.alphabet import project, symbol_values
from seqfarm.values.balance import balanced
from seqfarm.values.checks import ComplexArray

# Up to this size, every way to drop one sequence from a family is tried.
_SMALL_FAMILY = 17


def adapted(problem: Problem, relative: Result) -> Iterator[Result]:
    """Yield the sets that a trivial change makes of a related problem's set."""
    for resized in _with_length(relative.sequences, problem):
        for sequences in _with_count(resized, problem):
            sequences = project(sequences, problem.levels) if problem.levels else sequences
            sequences = balanced(sequences, problem.max_imbalance, problem.levels)
            same = relative.filters is not None and relative.filters.shape == (
                problem.M,
                problem.filter_length,
            )
            filters = within_loss(problem, sequences, relative.filters if same else None)
            told = {"origin": "related", "parent": relative.parent, "filters": filters}
            yield Result(problem, sequences, StopReason.GIVEN, **told)  # type: ignore[arg-type]


def _with_length(x: ComplexArray, problem: Problem) -> Iterator[ComplexArray]:
    """Drop a chip from either end, or add one."""
    if x.shape[1] == problem.N:
        yield x
    elif x.shape[1] > problem.N:
        yield from (x[:, 1:], x[:, :-1])
    else:
        for symbol in symbol_values(problem.levels if 0 < problem.levels <= 8 else 8):
            chips = np.full((len(x), 1), symbol)
            yield from (np.hstack([chips, x]), np.hstack([x, chips]))


def _with_count(x: ComplexArray, problem: Problem) -> Iterator[ComplexArray]:
    """Keep M of a larger family's sequences: any one, all but any one, or all but the worst."""
    if len(x) == problem.M:
        yield np.ascontiguousarray(x)
    elif problem.M == 1 and len(x) <= _SMALL_FAMILY:
        yield from (x[[m]] for m in range(len(x)))
    elif len(x) == problem.M + 1 <= _SMALL_FAMILY:
        yield from (np.delete(x, m, axis=0) for m in range(len(x)))
    else:
        yield x[: problem.M].copy()
        if problem.kind.peak:
            family = problem.keeping("weights", "correlation", "cross_weight").but(M=len(x))
            peaks, kept = pair_peaks(x, family), list(range(len(x)))
            while len(kept) > problem.M:
                among = peaks[np.ix_(kept, kept)] / (peaks.max() or 1)
                del kept[int((among**64).sum(axis=1).argmax())]
            yield x[kept]
