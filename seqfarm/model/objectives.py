"""The objectives, as the model scores them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqfarm.model.correlation import Sidelobes
from seqfarm.values.checks import FloatArray


class Objective(NamedTuple):
    """How an objective turns a set's sidelobes, each lag's weight and the cross weight into a cost.

    `summed` objectives see only the sum of the autocorrelations; `peak` ones, only the largest
    weighted sidelobe.
    """

    cost: Callable[[Sidelobes, FloatArray, float], float]
    summed: bool = False
    peak: bool = False


def _isl(sidelobes: Sidelobes, weights: FloatArray, cross_weight: float) -> float:
    auto, cross = sidelobes.pairs.energies
    return float((weights * (auto + cross_weight * cross)).sum())


def _complementary(sidelobes: Sidelobes, weights: FloatArray, cross_weight: float) -> float:
    return float((weights * sidelobes.summed_energy).sum())


def _psl(sidelobes: Sidelobes, weights: FloatArray, cross_weight: float) -> float:
    levels = np.maximum(sidelobes.pairs.auto, cross_weight * sidelobes.pairs.cross)
    return float((weights * levels).max())


OBJECTIVES = {
    "isl": Objective(_isl),
    "complementary": Objective(_complementary, summed=True),
    "psl": Objective(_psl, peak=True),
}
