"""The workspaces of the compiled descent, and moving sets in and out of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqfarm.model.bounds import lower_bound
from seqfarm.model.checks import ComplexArray
from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.jit import compiled_for
from seqfarm.solvers.compiled.lanes import padded, planes, zeros
from seqfarm.solvers.continuous.descent import STATE, Rules, Workspace, descend
from seqfarm.solvers.continuous.quasi_newton import make_memory
from seqfarm.solvers.objectives.contract import Phase, random_value, sees_only_the_sum
from seqfarm.solvers.objectives.notch import Notch, make_notch
from seqfarm.solvers.objectives.registry import landscape_for
from seqfarm.solvers.workload import iteration_seconds


class Kit(NamedTuple):
    """A workspace in one precision, with the driver compiled for it."""

    work: Workspace
    notch: Notch | None
    descend: Callable[..., int]


class Rig:
    """What the phases of one problem share. Workspaces are made when first needed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.landscape = landscape_for(problem)
        self.unit = float(problem.weight_vector().max())
        self.scale = random_value(problem)
        self.seconds_each = iteration_seconds(problem)
        by_pairs = not (problem.kind.peak or sees_only_the_sum(problem))
        self.bound = lower_bound(problem).value / self.unit if by_pairs else 0.0
        size = problem.M * padded(problem.N)
        self._gradients, self._memory = zeros((2, size), np.float32), make_memory(size)
        self._kits: dict[type, Kit] = {}

    def kit(self, phase: Phase, penalty: float = 1.0) -> Kit:
        """Return a phase's kit. Stopbands weigh `penalty` times a typical phase's curvature."""
        work, notch, compiled = self._plain_kit(phase.dtype)
        work = work._replace(objective=self.landscape.shaped(work.objective, phase.shape))
        if notch is not None:
            notch = notch._replace(weight=penalty * self.scale / (self.problem.M * self.problem.N))
        return Kit(work, notch, compiled)

    def _plain_kit(self, dtype: type) -> Kit:
        if dtype not in self._kits:
            objective = self.landscape.build(self.problem, dtype)
            points = planes((2, self.problem.M), objective.plan.length, dtype)
            work = Workspace(objective, points, self._gradients, self._memory, np.zeros(1, STATE))
            notch = make_notch(self.problem, dtype)
            example = (work, notch, Rules(0.0, 0.0, 0.0, 0.0, 0), np.empty(0))
            self._kits[dtype] = Kit(work, notch, compiled_for(descend, *example))
        return self._kits[dtype]


def place(work: Workspace, sequences: ComplexArray) -> None:
    """Begin a descent at `sequences`."""
    N = sequences.shape[1]
    work.points[0, :, 0, :N], work.points[0, :, 1, :N] = sequences.real, sequences.imag
    work.state[0]["begun"] = False


def current(work: Workspace, N: int) -> ComplexArray:
    """Return the set that a descent has come to."""
    side = work.state[0]["side"]
    sequences = np.empty((work.points.shape[1], N), np.complex128)
    sequences.real, sequences.imag = work.points[side, :, 0, :N], work.points[side, :, 1, :N]
    sequences *= 1 / np.abs(sequences)
    return sequences
