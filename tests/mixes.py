"""Random mixes of a problem's fields."""

import numpy as np

from seqfarm import Problem
from tests.oracles import unimodular


def mixed_problem(seed, **given):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    M, N, fixed = pick(1, 2, 3), pick(6, 13, 16, 24, 37, 64), pick(0, 0, 1, 2)
    fields = {
        "objective": pick("isl", "psl"),
        "weights": pick("all", "all", "0-2", "0-1:3,3:0.5"),
        "correlation": pick("aperiodic", "periodic", "even-odd"),
        "max_doppler": pick(0, 0, 0.1, 0.25, 0.7),
        "max_imbalance": pick(None, None, 1, 2.5),
        "cross_weight": pick(1, 0.4, 3) if M + fixed > 1 else 1,
        "beside": unimodular(fixed, N, seed + 1) if fixed else None,
    }
    return Problem(M, N, **fields | given)
