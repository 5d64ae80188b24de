"""What a set must meet, whatever its cost. A set that meets them all outranks any that does not."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from seqfarm.model.filters import loss_of
from seqfarm.model.problem import Problem
from seqfarm.model.stopbands import stopband_depths
from seqfarm.values.balance import imbalance_of, is_within
from seqfarm.values.checks import ComplexArray


class Constraint(NamedTuple):
    """`measure` gives the metric `level_key`, and `is_met` gives `met_key` from that."""

    name: str
    level_key: str
    met_key: str
    measure: Callable[[Problem, ComplexArray, ComplexArray | None], Any]
    is_met: Callable[[Problem, Any], bool]


def _meets_stopbands(problem: Problem, depths: list[float]) -> bool:
    return all(depth <= band.level_db for depth, band in zip(depths, problem.bands, strict=True))


CONSTRAINTS = (
    Constraint(
        "stopbands",
        "stopband_db",
        "meets_stopbands",
        lambda problem, sequences, filters: stopband_depths(sequences, problem.bands),
        _meets_stopbands,
    ),
    Constraint(
        "imbalance limit",
        "imbalance",
        "meets_imbalance",
        lambda problem, sequences, filters: imbalance_of(sequences),
        lambda problem, imbalance: is_within(imbalance, problem.max_imbalance),
    ),
    Constraint(
        "loss limit",
        "loss_db",
        "meets_loss",
        lambda problem, sequences, filters: (
            None if filters is None else loss_of(sequences, filters)
        ),
        lambda problem, loss: loss is None or is_within(loss, problem.max_loss),
    ),
)


def constraint_metrics(
    problem: Problem, sequences: ComplexArray, filters: ComplexArray | None
) -> dict[str, Any]:
    """Return each constraint's level, and whether it is met."""
    metrics: dict[str, Any] = {}
    for constraint in CONSTRAINTS:
        level = constraint.measure(problem, sequences, filters)
        metrics |= {
            constraint.level_key: level,
            constraint.met_key: constraint.is_met(problem, level),
        }
    return metrics


def missed(metrics: Mapping[str, Any]) -> str:
    """Return the constraints that a set misses, given its metrics: "" if none."""
    return " and ".join(each.name for each in CONSTRAINTS if not metrics[each.met_key])
