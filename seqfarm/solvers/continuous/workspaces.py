"""The workspaces of the compiled descent, and moving sets in and out of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqfarm.model.bounds import lower_bound
from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.jit import compiled_for
from seqfarm.solvers.compiled.lanes import padded, planes, zeros
from seqfarm.solvers.continuous.descent import STATE, Rules, Workspace, descend
from seqfarm.solvers.continuous.quasi_newton import make_memory
from seqfarm.solvers.continuous.taps import filters_at, make_taps, place_filters, variable_count
from seqfarm.solvers.objectives.contract import BoundScore, DescentSpec, Formulation, random_value
from seqfarm.solvers.objectives.notch import Notch, make_notch
from seqfarm.solvers.objectives.registry import Scorers, formulation_for
from seqfarm.solvers.walk import Walk
from seqfarm.solvers.workload import iteration_seconds
from seqfarm.values.checks import ComplexArray

_ANY_RULES = Rules(0.0, 0.0, 0.0, 0.0, 0)
_IMBALANCE_WEIGHT = 10


class Driver(NamedTuple):
    """A workspace in one precision, with the driver compiled for it."""

    work: Workspace
    notch: Notch | None
    descend: Callable[..., int]


class Workspaces:
    """What the descents of one formulation share. Workspaces are made when first needed."""

    def __init__(self, problem: Problem, formulation: Formulation | None = None) -> None:
        self.problem = problem
        self.formulation = formulation or formulation_for(problem)
        self.unit = problem.heaviest
        self.scale = random_value(problem)
        self.seconds_each = iteration_seconds(problem)
        by_pairs = not (problem.kind.peak or problem.sees_only_the_sum)
        self.bound = lower_bound(problem).value / self.unit if by_pairs else 0.0
        size = problem.M * padded(problem.N) + variable_count(problem)
        self._gradients, self._memory = zeros((2, size), np.float32), make_memory(size)
        self._scorers = Scorers(problem, self.formulation)
        self._drivers: dict[type, Driver] = {}

    def driver(self, spec: DescentSpec, penalty: float = 1.0) -> Driver:
        """Return a descent's driver. Constraints weigh `penalty` times a typical curvature."""
        problem, dtype = self.problem, spec.dtype
        objective = self._scorers.get(dtype, spec.shape)
        if dtype not in self._drivers:
            self._drivers[dtype] = self._first_driver(objective, dtype)
        work, notch, compiled = self._drivers[dtype]
        weight = penalty * self.scale / (problem.M * problem.N)
        if notch is not None:
            notch = notch._replace(weight=weight)
        if problem.max_imbalance is not None:
            weight *= _IMBALANCE_WEIGHT / problem.N
            work = work._replace(imbalance=problem.max_imbalance, imbalance_weight=weight)
        return Driver(work._replace(objective=objective), notch, compiled)

    def _first_driver(self, objective: BoundScore, dtype: type) -> Driver:
        M, taps = self.problem.M, make_taps(self.problem, dtype)
        points = planes((2, 2 * M if taps else M), objective.plan.length, dtype)
        # Annealing is always in single precision. Without noise, it is compiled out.
        state, noise = np.zeros(1, STATE), np.empty(0, dtype) if dtype is np.float32 else None
        arrays = (points, self._gradients, self._memory, state, noise)
        work = Workspace(objective, *arrays, taps, M, padded(self.problem.N))
        notch = make_notch(self.problem, dtype)
        return Driver(work, notch, compiled_for(descend, work, notch, _ANY_RULES, np.empty(0)))


def place(work: Workspace, sequences: ComplexArray, filters: ComplexArray | None = None) -> None:
    """Begin a descent at `sequences`."""
    M, N = sequences.shape
    work.points[0, :M, 0, :N], work.points[0, :M, 1, :N] = sequences.real, sequences.imag
    if work.taps:
        place_filters(work.taps, sequences, filters)
    work.state[0]["begun"] = False


def take(work: Workspace, walk: Walk) -> None:
    """Move a walk to where its descent has come."""
    points, (M, N) = work.points[work.state[0]["side"]], walk.sequences.shape
    if work.mobility:
        sequences = np.empty((M, N), np.complex128)
        sequences.real, sequences.imag = points[:M, 0, :N], points[:M, 1, :N]
        sequences *= 1 / np.abs(sequences)
        walk.sequences = sequences
    if work.taps:
        walk.filters = filters_at(work.taps, points)
