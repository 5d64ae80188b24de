"""Which compiled objective serves a problem."""

from seqfarm.model.problem import Problem
from seqfarm.solvers.objectives.contract import Landscape
from seqfarm.solvers.objectives.energy import PAIR_ENERGY, SUMMED_ENERGY
from seqfarm.solvers.objectives.flat import FLAT
from seqfarm.solvers.objectives.peak import PEAK

# Cheapest first: the first that applies is used.
LANDSCAPES = (FLAT, SUMMED_ENERGY, PAIR_ENERGY, PEAK)


def landscape_for(problem: Problem) -> Landscape:
    """Return the cheapest objective that can serve `problem`."""
    return next(landscape for landscape in LANDSCAPES if landscape.applies(problem))
