"""The metrics of a set, and the one order in which sets are ranked."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.bounds import lower_bound
from seqfarm.model.conditions import Conditions
from seqfarm.model.correlation import Sidelobes
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import stopband_depths
from seqfarm.values.balance import imbalance_of, is_within
from seqfarm.values.checks import ComplexArray, as_set

TIE = 1e-10


@dataclass(frozen=True)
class Metrics:
    """How good a set is. Read a value as an attribute or by key.

    `cost` and `excess` follow the problem. `isl`, `cisl`, `psl`, `psl_db`, `peak_auto` and
    `peak_cross` are over all lags, unweighted, at rest and of the set alone. `gap` is `cost` minus
    `bound`. `stopband_db` holds the level reached in each stopband. `imbalance` is the largest
    abs(sum x), and is None for a set that an earlier release stored. For even-odd correlation,
    `even_odd_peaks` is auto even, auto odd, cross even and cross odd.
    """

    M: int
    N: int
    cost: float
    excess: float
    isl: float
    cisl: float
    psl: float
    psl_db: float
    peak_auto: float
    peak_cross: float
    bound: float
    bound_name: str
    gap: float
    stopband_db: list[float]
    meets_stopbands: bool
    imbalance: float | None = None
    meets_imbalance: bool = True
    even_odd_peaks: list[float] | None = None

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def keys(self) -> list[str]:
        return list(vars(self))

    def to_json(self) -> dict[str, Any]:
        """Return strict JSON values: the `psl_db` of a perfect set becomes None."""
        return asdict(self) | {"psl_db": self.psl_db if self.psl > 0 else None}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Metrics":
        known = {field.name: values[field.name] for field in fields(cls) if field.name in values}
        if known["psl_db"] is None:
            known["psl_db"] = -math.inf
        return cls(**known)


class Rank(NamedTuple):
    """Sorts the sets of one problem, best first. `misses_stopbands` stands for any constraint."""

    misses_stopbands: bool
    excess: float
    psl: float
    checksum: str


def missed(metrics: Mapping[str, Any]) -> str:
    """Return the constraints that a set misses, given its metrics: "" if none."""
    constraints = {"stopbands": "meets_stopbands", "imbalance limit": "meets_imbalance"}
    return " and ".join(name for name, key in constraints.items() if not metrics[key])


def rank_of(metrics: Metrics, checksum: str) -> Rank:
    """Return a set's place. The peak breaks ties: two copies of a Golay pair meet the Psi bound."""
    return Rank(bool(missed(vars(metrics))), max(metrics.excess, TIE), metrics.psl, checksum)


def content_hash(sequences: ComplexArray) -> str:
    """Return the SHA-256 of the set as little-endian float64 (real, imaginary) pairs."""
    return hashlib.sha256(np.ascontiguousarray(sequences, dtype="<c16").data).hexdigest()


def excess_of(sidelobes: Sidelobes, problem: Problem) -> float:
    """Return the excess of a unimodular set, given its sidelobes at rest.

    For Psi it is summed from the complementary sidelobes: subtracting the bound from Psi would
    cancel every digit of a converged set.
    """
    if problem.plain_isl:
        return float(sidelobes.summed_energy.sum()) * (1 if problem.periodic else 2)
    in_use = sidelobes.under(problem.conditions())
    return problem.kind.cost(in_use, problem.weight_vector(), problem.cross_weight)


def at_rest(sequences: ComplexArray, problem: Problem) -> Sidelobes:
    """Return the sidelobes of the set alone, with no Doppler shift."""
    return Sidelobes(sequences, Conditions(problem.correlation))


def meets(depths: list[float], problem: Problem) -> bool:
    """Return whether the levels reached satisfy every stopband."""
    return all(depth <= band.level_db for depth, band in zip(depths, problem.bands, strict=True))


def evaluate(array: object, problem: Problem | None = None) -> Metrics:
    """Score an (M, N) set, one sequence a row; by default under aperiodic, unweighted `isl`."""
    sequences = as_set(array) if problem is None else problem.fitting(array)
    problem = problem or Problem(*sequences.shape)
    return metrics_of(sequences, problem, at_rest(sequences, problem))


def metrics_of(sequences: ComplexArray, problem: Problem, sidelobes: Sidelobes) -> Metrics:
    """Score a checked set, given its own `sidelobes`."""
    M, N = sequences.shape
    isl = float(sidelobes.pairs.energies.sum())
    excess = excess_of(sidelobes, problem)
    if problem.plain_isl and np.abs(np.abs(sequences) - 1).max() > 1e-12:
        excess = isl - problem.offset  # the identity behind excess_of needs modulus 1
    auto, cross = float(sidelobes.pairs.auto.max()), float(sidelobes.pairs.cross.max())
    peak = max(auto, cross)
    bound = lower_bound(problem)
    depths = stopband_depths(sequences, problem.bands)
    imbalance, by_wrap = imbalance_of(sequences), sidelobes.pairs.peaks.max(axis=2)
    return Metrics(
        M=M,
        N=N,
        cost=excess + problem.offset,
        excess=excess,
        isl=isl,
        cisl=float(sidelobes.summed_energy.sum()),
        psl=peak,
        psl_db=20 * math.log10(peak / N) if peak > 0 else -math.inf,
        peak_auto=auto,
        peak_cross=cross,
        bound=bound.value,
        bound_name=bound.name,
        gap=max(excess - (bound.value - problem.offset), 0.0),
        stopband_db=depths,
        meets_stopbands=meets(depths, problem),
        imbalance=imbalance,
        meets_imbalance=is_within(imbalance, problem.max_imbalance),
        even_odd_peaks=by_wrap.T.ravel().tolist() if len(by_wrap) > 1 else None,
    )


class Scored:
    """Gives anything that has `metrics` the metric keys as attributes of its own."""

    metrics: Metrics

    def __getattr__(self, name: str) -> Any:
        if name not in Metrics.__dataclass_fields__:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return getattr(self.metrics, name)
