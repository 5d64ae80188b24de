"""Exact balance on a fine alphabet.

Symbols sum to exactly zero only in regular polygons: for 2^k symbols, in opposite pairs. Rounding
a free design into polygons would ruin it, so this stage ties the elements into polygons first, and
descends the angle of each.
"""

import math
from dataclasses import dataclass

import numpy as np

from seqfarm.solvers.continuous.descent import NO_STOP
from seqfarm.solvers.continuous.rig import Rig, place
from seqfarm.solvers.walk import STALLED, Leg, Stage, Walk
from seqfarm.values.alphabet import symbol_values
from seqfarm.values.balance import Polygons, is_within, polygons_near, with_fewest_changes
from seqfarm.values.checks import ComplexArray, FloatArray

_MOST_STEPS, _MOST_SECONDS = 1500, 5.0


@dataclass
class PolygonDescent(Stage):
    """It takes one leg, through the descents of the objective's route."""

    rig: Rig

    def prepare(self) -> None:
        for phase in self.rig.landscape.route(self.rig.problem):
            self.rig.kit(phase)

    def decisive(self, walk: Walk) -> bool:
        return False

    def wanted(self, walk: Walk) -> bool:
        """It is needed only if changing a few symbols cannot meet the limit."""
        limit, levels = self.rig.problem.max_imbalance or 0.0, self.rig.problem.levels
        sums = (abs(with_fewest_changes(x, limit, levels).sum()) for x in walk.sequences)
        return not all(is_within(total, limit) for total in sums)

    repairs = wanted

    def advance(self, walk: Walk, leg: Leg) -> int:
        from scipy.optimize import minimize

        rig, problem = self.rig, self.rig.problem
        rows = [polygons_near(x, problem.levels) for x in walk.sequences]
        tied = [row for row in rows if row]
        if len(tied) < problem.M:
            return STALLED
        members = [row.members + m * (row.members.max() + 1) for m, row in enumerate(tied)]
        polygons = Polygons(np.concatenate(members), np.concatenate([row.corners for row in tied]))
        corners = symbol_values(problem.levels)[polygons.corners]
        angles = np.angle(polygons.sums(walk.sequences.ravel() * corners.conj()))

        def sequences(angles: FloatArray) -> ComplexArray:
            chips: ComplexArray = np.exp(1j * angles)[polygons.members] * corners
            return chips.reshape(problem.M, problem.N)

        def value_and_slope(angles: FloatArray) -> tuple[float, FloatArray]:
            place(kit.work, sequences(angles), walk.filters)
            kit.descend(kit.work, kit.notch, NO_STOP, np.empty(0))
            slopes = kit.work.gradients[0, : problem.M * kit.work.width].reshape(problem.M, -1)
            slopes = slopes[:, : problem.N]
            return float(kit.work.state[0]["value"]), polygons.sums(slopes.ravel().astype(float))

        def stop_if_late(intermediate_result: object) -> None:
            if leg.clock.now() >= leg.deadline:
                raise StopIteration

        route = [phase for phase in rig.landscape.route(problem) if not phase.heat]
        steps = math.ceil(min(_MOST_STEPS, _MOST_SECONDS / rig.seconds_each) / len(route))
        for phase in route:
            kit, options = rig.kit(phase), {"maxiter": steps, "ftol": 0.0, "gtol": 0.0}
            angles = minimize(  # type: ignore[call-overload]
                value_and_slope,
                angles,
                jac=True,
                method="L-BFGS-B",
                callback=stop_if_late,
                options=options,
            ).x
        walk.sequences = sequences(angles)
        return STALLED
