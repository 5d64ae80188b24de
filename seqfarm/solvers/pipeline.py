"""The stages that a problem's walks go through."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from seqfarm.model.problem import Problem
from seqfarm.solvers.walk import Stage
from seqfarm.solvers.workload import is_invertible_code, is_single, relaxes

# Workspaces up to this many elements are kept for the next search of the same problem.
_KEPT_ELEMENTS = 2**16
_recent = threading.local()


@dataclass
class Pipeline:
    """Every walk takes the `descent`. One that reaches zero excess may go on to the `polish`."""

    problem: Problem
    descent: list[Stage]
    ladder: Callable[[Problem], list[Stage]] | None = None

    @cached_property
    def polish(self) -> list[Stage]:
        """A ladder to a low peak, and then the descent again, back to zero excess."""
        return [*self.ladder(self.problem), *self.descent] if self.ladder else []


def pipeline_for(problem: Problem, solver: str) -> Pipeline:
    """Return stages for this thread's own use."""
    if getattr(_recent, "key", None) == (problem, solver):
        return _recent.pipeline  # type: ignore[no-any-return]
    pipeline = _build(problem, solver)
    if problem.M * problem.N <= _KEPT_ELEMENTS:
        _recent.key, _recent.pipeline = (problem, solver), pipeline
    return pipeline


def _build(problem: Problem, solver: str) -> Pipeline:
    """Import late, so that the paper's solver runs without the compiler."""
    if solver == "mm":
        from seqfarm.solvers.paper.squarem import Squarem

        return Pipeline(problem, [Squarem(problem)])
    from seqfarm.solvers.continuous.stages import descent_stages, ladder_stages
    from seqfarm.solvers.single.stage import single_stages

    if is_single(problem):
        return Pipeline(problem, single_stages(problem))
    if not problem.levels:
        return Pipeline(problem, descent_stages(problem), ladder_stages)
    return Pipeline(problem, _alphabet_stages(problem))


def _alphabet_stages(problem: Problem) -> list[Stage]:
    from seqfarm.solvers.continuous.stages import descent_stages, filter_stages
    from seqfarm.solvers.discrete.spectrum import SpectrumSearch
    from seqfarm.solvers.discrete.stage import TabuSearch
    from seqfarm.solvers.relaxed.stage import Relaxation

    fitting = filter_stages(problem) if problem.filter_length else []
    tabu: list[Stage] = [TabuSearch(problem)]
    if problem.levels > 4:
        # A fine alphabet keeps much of a continuous design through rounding; a coarse one, little.
        # The tabu search sees no filters, so with them it is only for meeting constraints.
        finish = [] if fitting and not problem.constrained else tabu
        return [*descent_stages(problem, final=False), *finish, *fitting]
    if is_invertible_code(problem):
        return [SpectrumSearch(problem), *fitting]
    matched = problem.keeping(*TabuSearch.HANDLED, "pulse") if fitting else problem
    return [*([Relaxation(matched)] if relaxes(problem) else []), *tabu, *fitting]
