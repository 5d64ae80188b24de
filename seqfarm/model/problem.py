"""A design problem: checked once, then frozen and trusted."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from seqfarm.errors import InputError
from seqfarm.model.objectives import OBJECTIVES, Objective
from seqfarm.model.stopbands import Band, check_power_fits, parse_stopbands, stopbands_text
from seqfarm.model.weights import Lags, Weights, canonical_weights, weight_vector, weights_name
from seqfarm.values.alphabet import alphabet_levels, alphabet_name
from seqfarm.values.checks import ComplexArray, FloatArray, as_set, check_size, choice, whole_number

CORRELATIONS = ("aperiodic", "periodic")
DEFAULTS: dict[str, str | None] = {
    "objective": "isl",
    "weights": "all",
    "correlation": "aperiodic",
    "alphabet": "continuous",
    "stopbands": None,
}
FIELDS = ("M", "N", *DEFAULTS)


@dataclass(frozen=True, init=False, slots=True)
class Problem:
    """M sequences of length N and modulus 1, and what makes one such set better than another.

    Two spellings of one problem are equal and have one `key`.

    Args:
        M: Number of sequences, at least 1.
        N: Length, at least 2. M * N is at most 2^24.
        objective: "isl", "complementary" or "psl".
        weights: "all"; lags such as "51-80", "0-9:4,10-49:1" or "0-10%"; a vector with one
            number a lag; or "@file.csv". Lags not named weigh 0.
        correlation: "aperiodic", or "periodic", whose weights cover lags 0 to N // 2.
        alphabet: "continuous", "binary", "qpsk", or "pskL" for any L.
        stopbands: Such as "0.2-0.3:-30": cycles per sample, and a level in dB.
    """

    M: int = field(compare=False)
    N: int = field(compare=False)
    objective: str = field(compare=False)
    weights: Weights = field(compare=False)
    correlation: str = field(compare=False)
    alphabet: str = field(compare=False)
    stopbands: str | None = field(compare=False)
    key: str = field(init=False, repr=False)

    def __init__(
        self,
        M: int,
        N: int,
        objective: str = "isl",
        weights: ArrayLike | Path = "all",
        correlation: str = "aperiodic",
        alphabet: str = "continuous",
        stopbands: str | None = None,
    ) -> None:
        def assign(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        assign("M", whole_number("M", M, 1))
        assign("N", whole_number("N", N, 2))
        check_size(self.M, self.N)
        assign("objective", choice("objective", objective, OBJECTIVES))
        assign("correlation", choice("correlation", correlation, CORRELATIONS))
        assign("weights", canonical_weights(weights, self.lags))
        assign("alphabet", alphabet_name(alphabet_levels(alphabet)))
        bands = parse_stopbands(stopbands)
        if bands:
            check_power_fits(bands, self.N, real=self.levels == 2)
        assign("stopbands", stopbands_text(bands))
        extras = "".join(f" {name}={value}" for name, value in self.variant().items())
        assign("key", f"{self.objective} M={self.M} N={self.N}{extras}")

    def __str__(self) -> str:
        return self.key

    @property
    def kind(self) -> Objective:
        return OBJECTIVES[self.objective]

    @property
    def periodic(self) -> bool:
        return self.correlation == "periodic"

    @property
    def lags(self) -> Lags:
        return Lags(self.N, self.periodic, lag_zero_counts=self.M > 1 and not self.kind.summed)

    @property
    def levels(self) -> int:
        """The number of symbols, or 0 for continuous phase."""
        return alphabet_levels(self.alphabet)

    @property
    def bands(self) -> tuple[Band, ...]:
        return parse_stopbands(self.stopbands)

    @property
    def unweighted(self) -> bool:
        return isinstance(self.weights, str) and self.weights == "all"

    @property
    def plain_isl(self) -> bool:
        """Whether the cost is Psi, whose `excess` is measured from N^2 M (M - 1)."""
        return self.objective == "isl" and self.unweighted

    @property
    def sees_only_the_sum(self) -> bool:
        """Whether the excess depends only on the sum of the autocorrelations."""
        return self.kind.summed or self.plain_isl

    @property
    def offset(self) -> float:
        """`cost` minus `excess`."""
        return float(self.N**2 * self.M * (self.M - 1)) if self.plain_isl else 0.0

    @property
    def constrained(self) -> bool:
        return self.stopbands is not None

    def but(self, **changes: Any) -> "Problem":
        """Return this problem with some fields changed."""
        return Problem(**{name: getattr(self, name) for name in FIELDS} | changes)

    def weight_vector(self) -> FloatArray:
        """Return w_k for k = 0 to N - 1, or to N // 2 if periodic."""
        return weight_vector(self.weights, self.lags)

    def fields(self) -> dict[str, Any]:
        """Return every field as JSON holds it; a weight vector appears by name only."""
        values = {name: getattr(self, name) for name in FIELDS}
        return values | {"weights": weights_name(self.weights)}

    def variant(self) -> dict[str, str]:
        """Return the fields, beyond size and objective, that differ from their defaults."""
        fields = self.fields()
        return {
            name: fields[name]
            for name, default in DEFAULTS.items()
            if name != "objective" and fields[name] != default
        }

    def flags(self) -> str:
        """Return the command-line flags that name this problem."""
        return flags_for(self.fields())

    def fitting(self, values: object, name: str = "the set") -> ComplexArray:
        """Return `values` as a complex array, if it has this problem's shape."""
        sequences = as_set(values, name)
        self.check_shape(sequences, name)
        return sequences

    def check_shape(self, sequences: ComplexArray, name: str) -> None:
        """Refuse a set whose shape is not (M, N)."""
        if sequences.shape != (self.M, self.N):
            hint = " Transpose it." if sequences.shape == (self.N, self.M) else ""
            raise InputError(
                f"{name} has shape {sequences.shape}, but the problem needs "
                f"(M, N) = ({self.M}, {self.N}).{hint}"
            )


def flags_for(fields: Mapping[str, Any]) -> str:
    """Return the command-line flags for a problem's `fields`, as an index row has them."""
    named = {name: fields[name] for name in DEFAULTS if fields[name] != DEFAULTS[name]}
    if named.get("weights", "").startswith("custom-"):
        named["weights"] = "@WEIGHTS.csv"
    words = (f" --{name} {shlex.quote(value)}" for name, value in named.items())
    return f"-M {fields['M']} -N {fields['N']}{''.join(words)}"


def set_and_problem(source: Any, problem: Problem | None) -> tuple[ComplexArray, Problem]:
    """Take an `Entry`, a `Result` or an (M, N) array."""
    sequences = as_set(getattr(source, "sequences", source))
    problem = problem or getattr(source, "problem", None) or Problem(*sequences.shape)
    problem.check_shape(sequences, "the set")
    return sequences, problem
