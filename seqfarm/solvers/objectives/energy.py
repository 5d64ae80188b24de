"""Weighted sidelobe energy: `isl` over all pairs, and `complementary` over their sum."""

from typing import NamedTuple

from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import Plan, make_plan
from seqfarm.solvers.compiled.jit import implements
from seqfarm.solvers.compiled.lanes import (
    Array,
    load,
    pair,
    planes,
    power,
    spread,
    store,
)
from seqfarm.solvers.objectives.contract import Landscape, score, sees_only_the_sum, summed_share
from seqfarm.solvers.objectives.pairs import add_pull, correlate
from seqfarm.solvers.objectives.window import Window, make_window, weigh, weigh_sum, window_length


class PairEnergy(NamedTuple):
    plan: Plan
    spectra: Array
    pull: Array
    window: Window


class SummedEnergy(NamedTuple):
    plan: Plan
    spectra: Array
    pull: Array
    window: Window
    share: float


def _parts(problem: Problem, dtype: type) -> tuple[Plan, Array, Window]:
    length, weights = window_length(problem), problem.weight_vector()
    window = make_window(problem, weights / weights.max(), dtype)
    return make_plan(length, dtype), planes((problem.M,), length, dtype), window


def _build_pairs(problem: Problem, dtype: type) -> PairEnergy:
    plan, spectra, window = _parts(problem, dtype)
    return PairEnergy(plan, spectra, planes((problem.M,), plan.length, dtype), window)


def _build_summed(problem: Problem, dtype: type) -> SummedEnergy:
    plan, spectra, window = _parts(problem, dtype)
    return SummedEnergy(plan, spectra, spectra, window, summed_share(problem))


@implements(score, PairEnergy)
def _score_pairs(objective: PairEnergy) -> tuple[float, float, float]:
    window, length = objective.window, objective.plan.length
    objective.pull[:] = 0
    value = 0.0
    for i in range(len(objective.spectra)):
        for j in range(i + 1):
            correlate(objective, i, j)
            energy = weigh(window.lags, window.auto if i == j else window.cross, length)
            value += energy if i == j else 2 * energy
            add_pull(objective, i, j)
    return value, value, 1.0


@implements(score, SummedEnergy)
def _score_summed(objective: SummedEnergy) -> tuple[float, float, float]:
    plan, spectra, window = objective.plan, objective.spectra, objective.window
    zero = spread(spectra, 0.0)
    for f in range(0, plan.length, WIDTH):
        summed = zero
        for m in range(len(spectra)):
            summed += power(load(spectra[m], f))
        store(window.lags, f, pair(summed * (1.0 / plan.length), zero))
    value = weigh_sum(plan, window, spectra)
    return value, value * objective.share, 1.0


SUMMED_ENERGY = Landscape(sees_only_the_sum, _build_summed)
PAIR_ENERGY = Landscape(lambda problem: problem.objective == "isl", _build_pairs)
