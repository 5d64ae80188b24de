"""How hard to search. Effort is provenance: it is never part of a problem's key."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from seqfarm.errors import InputError
from seqfarm.model.metrics import content_hash
from seqfarm.model.problem import Problem
from seqfarm.values.checks import ComplexArray, as_set, choice, real_number, switch, whole_number

SOLVERS = ("auto", "mm")
MAX_STARTS = 10**9
MAX_KEEP = 1000
# A time limit is counted in units of so many seconds.
TICK = 1e-3
_FEWEST_TICKS = 200


@dataclass(frozen=True, eq=False)
class Effort:
    """The settings of a search; `seqfarm.design` describes them."""

    starts: int = 8
    seed: int = 0
    keep: int = 3
    solver: str = "auto"
    target: float | None = None
    time_limit: float | None = None
    max_iterations: int | None = None
    tolerance: float | None = None
    constructions: bool = True
    refine: bool = False
    initial: ComplexArray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "starts": whole_number("starts", self.starts, 1, MAX_STARTS),
            "seed": whole_number("seed", self.seed, 0, 2**64 - 1),
            "keep": whole_number("keep", self.keep, 1, MAX_KEEP),
            "solver": choice("solver", self.solver, SOLVERS),
            "constructions": switch("constructions", self.constructions),
            "refine": switch("refine", self.refine),
        }
        for name in ("target", "time_limit", "tolerance"):
            if getattr(self, name) is not None:
                checked[name] = real_number(
                    name, getattr(self, name), positive=name == "time_limit"
                )
        if self.max_iterations is not None:
            checked["max_iterations"] = whole_number("max_iterations", self.max_iterations, 0)
        if self.initial is not None:
            checked |= {"initial": as_set(self.initial, "initial"), "constructions": False}
        vars(self).update(checked)

    @property
    def timed(self) -> bool:
        return self.time_limit is not None

    @property
    def units(self) -> int:
        """How much work it is: so many starts, or under a time limit so many ticks."""
        if self.time_limit is None:
            return self.starts
        return max(1, round(min(self.time_limit / TICK, 2**53)))

    def starts_in(self, units: int) -> int:
        """Return the starts that so many units stand for, rounded up."""
        return -(-self.starts * units // self.units)

    def parts(self, units: int, wanted: int) -> int:
        """Return into how many parts, up to `wanted`, so many units are worth splitting."""
        return max(1, min(wanted, units // (_FEWEST_TICKS if self.timed else 1)))

    def check(self, problem: Problem) -> None:
        """Refuse settings that cannot work on `problem`."""
        if self.initial is not None:
            problem.check_shape(self.initial, "initial")
        if self.solver == "mm":
            beyond = {k: v for k, v in problem.variant().items() if k != "weights"}
            if problem.kind.peak:
                beyond["objective"] = problem.objective
            for name, value in beyond.items():
                raise InputError(
                    f'solver "mm" is the paper\'s method, which has no step for {name} '
                    f'"{value}". Use solver "auto".'
                )

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Everything but the problem and the start number that decides what a start finds."""
        optional = ("target", "time_limit", "max_iterations", "tolerance")
        settings = {"solver": self.solver, "seed": self.seed, "constructions": self.constructions}
        settings |= {n: getattr(self, n) for n in optional if getattr(self, n) is not None}
        if self.refine:
            settings["refine"] = True
        if self.initial is not None:
            settings["initial"] = content_hash(self.initial)
        return settings

    @cached_property
    def key(self) -> str:
        """Names the settings: units done under one key need not be done again.

        A time limit is no part of it, so raising one spends only the difference.
        """
        if self.timed and not self.refine:
            return _digest(self.settings | {"time_limit": "ticks"})
        return _digest(self.settings | ({"ticks": True} if self.timed else {}))

    @cached_property
    def starts_key(self) -> str:
        """The key under which a catalog may count a timed search in starts, as format 1 allows."""
        return _digest(self.settings)


def _digest(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
