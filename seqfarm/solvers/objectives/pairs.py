"""One pair's correlation at a time, so that memory is O(MN).

r_ji mirrors r_ij, so objectives visit only j <= i and count the cross pairs twice.
"""

from typing import Any

from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import conj, load, store
from seqfarm.solvers.objectives.window import from_lags, to_lags


@kernel
def correlate(objective: Any, i: int, j: int) -> None:
    """Leave r_ij in the objective's window."""
    first, second, length = objective.spectra[i], objective.spectra[j], objective.plan.length
    for f in range(0, length, WIDTH):
        store(objective.window.lags, f, load(first, f) * conj(load(second, f)) * (1.0 / length))
    to_lags(objective.plan, objective.window)


@kernel
def add_pull(objective: Any, i: int, j: int) -> None:
    """Add to the gradient of both sequences, given w r_ij in the window."""
    from_lags(objective.plan, objective.window)
    spectra, pull = objective.spectra, objective.pull
    for f in range(0, objective.plan.length, WIDTH):
        response = load(objective.window.lags, f)
        store(pull[i], f, load(pull[i], f) + response * load(spectra[j], f))
        if i != j:
            store(pull[j], f, load(pull[j], f) + conj(response) * load(spectra[i], f))
