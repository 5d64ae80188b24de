"""One correlation at a time, of a row with a partner, so that memory does not grow as M^2.

An objective's `spectra` and `pull` have a row for each partner of `model.conditions`. The driver
sees the first M. The others are fixed, or are turned copies, whose pull goes back to their source.
"""

from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.conditions import Conditions, turn
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import forward, frequency_order, inverse
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import Array, conj, filled, load, planes, store
from seqfarm.solvers.objectives.window import from_lags, to_lags


class Partners(NamedTuple):
    """Partner j is row j % `sources` times `turns[j // sources]`. The first `used` count.

    `rows` and `shares` (cross, auto) are as a `Partner` has them.
    """

    sources: int
    used: int
    rows: Array
    shares: Array
    turns: Array


def make_partners(
    conditions: Conditions, M: int, N: int, length: int, dtype: type
) -> tuple[Array, Array, Partners]:
    """Return the spectra, with those of the fixed partners filled in, the pull, and the table."""
    partners, sources = list(conditions.partners(M)), conditions.sources(M)
    spectra, pull = (planes((len(partners),), length, dtype) for _ in range(2))
    turns = planes((len(partners) // sources,), length, dtype)
    for j, (source, shift, *_) in enumerate(partners):
        if shift and not source:
            turns[j // sources] = filled(np.pad(turn(shift, N), (0, length - N)), dtype)
        if conditions.beside is not None and source >= M:
            spectrum = np.fft.fft(conditions.beside[source - M] * turn(shift, N), length)
            spectra[j] = filled(spectrum[frequency_order(length)], dtype)
    rows, shares = np.array([p.rows for p in partners]), [(p.cross, p.auto) for p in partners]
    return spectra, pull, Partners(sources, len(partners), rows, np.array(shares), turns)


@kernel
def turn_partners(objective: Any, points: Array) -> None:
    """Write the spectra of the set's turned copies."""
    partners, plan = objective.partners, objective.plan
    for view in range(1, partners.used // partners.sources):
        for m in range(len(points)):
            row = objective.spectra[view * partners.sources + m]
            for n in range(0, plan.length, WIDTH):
                store(row, n, load(points[m], n) * load(partners.turns[view], n))
            forward(plan, row, row)


@kernel
def gather_pull(objective: Any, M: int) -> None:
    """Add the pull on each turned copy to that on its source."""
    partners, plan, pull = objective.partners, objective.plan, objective.pull
    for m in range(M if partners.used > partners.sources else 0):
        inverse(plan, pull[m])
        for view in range(1, partners.used // partners.sources):
            row = pull[view * partners.sources + m]
            inverse(plan, row)
            for n in range(0, plan.length, WIDTH):
                back = load(row, n) * conj(load(partners.turns[view], n))
                store(pull[m], n, load(pull[m], n) + back)
        forward(plan, pull[m], pull[m])
        for f in range(0, plan.length, WIDTH):
            store(pull[m], f, load(pull[m], f) * (1.0 / plan.length))


@kernel
def correlate(objective: Any, i: int, j: int) -> None:
    """Leave the correlation of row i with partner j in the objective's window."""
    first, second, length = objective.spectra[i], objective.spectra[j], objective.plan.length
    for f in range(0, length, WIDTH):
        store(objective.window.lags, f, load(first, f) * conj(load(second, f)) * (1.0 / length))
    to_lags(objective.plan, objective.window)


@kernel
def add_pull(objective: Any, i: int, j: int, share: float) -> None:
    """Add to the pull on both, given w r in the window, for a correlation that counts `share`."""
    from_lags(objective.plan, objective.window)
    spectra, pull = objective.spectra, objective.pull
    for f in range(0, objective.plan.length, WIDTH):
        response = load(objective.window.lags, f) * (share if i == j else share / 2)
        store(pull[i], f, load(pull[i], f) + response * load(spectra[j], f))
        if i != j:
            store(pull[j], f, load(pull[j], f) + conj(response) * load(spectra[i], f))
