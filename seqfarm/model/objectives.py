"""The objectives, as the model scores them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqfarm.model.correlation import Sidelobes
from seqfarm.values.checks import FloatArray


class Objective(NamedTuple):
    """How an objective turns a set's sidelobes, and a weight for each lag, into a cost.

    `summed` objectives see only the sum of the autocorrelations; `peak` ones, only the largest
    weighted sidelobe.
    """

    cost: Callable[[Sidelobes, FloatArray], float]
    summed: bool = False
    peak: bool = False


def _isl(sidelobes: Sidelobes, weights: FloatArray) -> float:
    return float((weights * sidelobes.pairs.energy).sum())


def _complementary(sidelobes: Sidelobes, weights: FloatArray) -> float:
    return float((weights * sidelobes.summed_energy).sum())


def _psl(sidelobes: Sidelobes, weights: FloatArray) -> float:
    return float((weights * np.maximum(sidelobes.pairs.auto, sidelobes.pairs.cross)).max())


OBJECTIVES = {
    "isl": Objective(_isl),
    "complementary": Objective(_complementary, summed=True),
    "psl": Objective(_psl, peak=True),
}
