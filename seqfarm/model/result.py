"""What a search returns."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from seqfarm.model.correlation import Sidelobes
from seqfarm.model.display import metrics_grid
from seqfarm.model.metrics import (
    TIE,
    Metrics,
    Rank,
    Scored,
    at_rest,
    content_hash,
    excess_of,
    meets,
    metrics_of,
    rank_of,
)
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import stopband_depths
from seqfarm.text.words import number
from seqfarm.values.balance import imbalance_of, is_within
from seqfarm.values.checks import ComplexArray, FloatArray


class StopReason(StrEnum):
    """Why a start ended. A set that no solver changed ends as `construction` or `given`."""

    TARGET = "target"
    STALL = "stall"
    ITERATIONS = "iterations"
    TIME_LIMIT = "time_limit"
    CONSTRUCTION = "construction"
    GIVEN = "given"


@dataclass(eq=False, repr=False)
class Result(Scored):
    """One set and how it was found. Every metric key is an attribute too.

    Metrics are computed from `sequences` when first read, never taken from the solver.

    Attributes:
        sequences: Complex (M, N), one sequence a row.
        start: The number of the start that found it.
        origin: "random", "initial", "construction", "perturbed", "annealed" or "refined".
        construction: The construction that it is, or that it was started from.
        history: If asked for, the excess after each iteration, as the solver saw it.
        parent: The provenance keys that name the stored set that it came from, if any.
    """

    problem: Problem
    sequences: ComplexArray
    stop_reason: StopReason
    start: int = 0
    origin: str = "random"
    construction: str | None = None
    iterations: int = 0
    seconds: float = 0.0
    history: FloatArray | None = None
    parent: dict[str, str] | None = None

    @cached_property
    def metrics(self) -> Metrics:  # type: ignore[override]
        return metrics_of(self.sequences, self.problem, self._sidelobes)

    @cached_property
    def _sidelobes(self) -> Sidelobes:
        return at_rest(self.sequences, self.problem)

    @cached_property
    def _peak(self) -> float:
        return float(self._sidelobes.pairs.peaks.max())

    @cached_property
    def excess(self) -> float:
        return excess_of(self._sidelobes, self.problem)

    @property
    def cost(self) -> float:
        return self.excess + self.problem.offset

    @cached_property
    def feasible(self) -> bool:
        problem, x = self.problem, self.sequences
        level = is_within(imbalance_of(x), problem.max_imbalance)
        return level and meets(stopband_depths(x, problem.bands), problem)

    @cached_property
    def checksum(self) -> str:
        return content_hash(self.sequences)

    @property
    def rank(self) -> Rank:
        return rank_of(self.metrics, self.checksum)

    def __repr__(self) -> str:
        told = f"cost {number(self.cost)}, peak {self.psl_db:.2f} dB, ended by {self.stop_reason}"
        return f"<Result {self.problem}: {told}>"

    def _repr_html_(self) -> str:
        return metrics_grid({str(self.problem): self.metrics.to_json()}, vars(self)).html()

    def __lt__(self, other: "Result") -> bool:
        """Compare as `rank` does, but work out the M^2 correlations only to break a tie."""
        mine, theirs = ((not r.feasible, max(r.excess, TIE)) for r in (self, other))
        if mine != theirs:
            return mine < theirs
        return self._peak < other._peak if self._peak != other._peak else self.rank < other.rank
