"""Designing only some sequences of a set, beside the others, which stay."""

from dataclasses import replace

import numpy as np

from seqfarm.model.effort import Effort
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result
from seqfarm.values.alphabet import distance_from_alphabet, project


class Subset:
    """`problem` and `effort` are those of the sequences that the whole effort's `vary` names."""

    def __init__(self, whole: Problem, effort: Effort) -> None:
        assert effort.vary and effort.initial is not None
        self._whole, self._rows = whole, np.array(effort.vary) - 1
        exact = not whole.levels and distance_from_alphabet(effort.initial) < 1e-14
        self._given = effort.initial if exact else project(effort.initial, whole.levels)
        fixed = whole.conditions().rows(np.delete(self._given, self._rows, axis=0))
        beside = fixed if len(fixed) and whole.cross_weight else None
        alone = len(self._rows) == 1 and beside is None
        self.problem = whole.but(
            M=len(self._rows), beside=beside, cross_weight=1 if alone else whole.cross_weight
        )
        self.effort = replace(effort, vary=None, initial=effort.initial[self._rows])

    def whole_set(self, part: Result) -> Result:
        """Return the whole set, with the sequences of `part` in their places."""
        sequences = self._given.copy()
        sequences[self._rows] = part.sequences
        return replace(part, problem=self._whole, sequences=sequences, origin="varied")
