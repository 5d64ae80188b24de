"""The stages that a problem's starts go through."""

import threading

from seqfarm.model.problem import Problem
from seqfarm.solvers.walk import Stage

# Workspaces up to this many elements are kept for the next search of the same problem.
_KEPT_ELEMENTS = 2**16
_recent = threading.local()


def stages_for(problem: Problem, solver: str) -> list[Stage]:
    """Return stages for this thread's own use."""
    if getattr(_recent, "key", None) == (problem, solver):
        return list(_recent.stages)
    stages = _build(problem, solver)
    if problem.M * problem.N <= _KEPT_ELEMENTS:
        _recent.key, _recent.stages = (problem, solver), stages
    return stages


def _build(problem: Problem, solver: str) -> list[Stage]:
    """Import late, so that the paper's solver runs without the compiler."""
    if solver == "mm":
        from seqfarm.solvers.paper.squarem import Squarem

        return [Squarem(problem)]
    from seqfarm.solvers.continuous.stages import descent_stages
    from seqfarm.solvers.discrete.stage import TabuSearch

    if not problem.levels:
        return descent_stages(problem)
    # A fine alphabet keeps much of a continuous design through rounding; a coarse one, little.
    relaxed = descent_stages(problem, final=False) if problem.levels > 4 else []
    return [*relaxed, TabuSearch(problem)]
