"""Random numbers for kernels: a linear congruence, whose state is one field of a record."""

import numpy as np

from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import Array


@kernel
def random_below(states: Array, count: int) -> int:
    """Advance `states[0].random`, and return a number from 0 to `count` - 1, below 2^31."""
    state = states[0]
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(state.random >> np.uint64(33)) * count) >> 31  # type: ignore[return-value]
