"""How far a run is, and that in words."""

from dataclasses import dataclass, field

from seqfarm.catalog.record import Record


@dataclass
class Progress:
    """What a run passes to its `progress` callback. It is one object, changed in place.

    Attributes:
        starts, starts_done: The starts that this run has to do, and has done.
        fraction: The share of this run's work that is done, by its estimated time.
        saved_before: The share of the whole sweep that earlier runs had saved.
        stored: How many sets have been stored.
        best: The best set so far of the problem that reported last.
        slots: How many workers there are. `waiting` says why, while there is none.
        lost, replaced: How many workers have gone, and how many came in their place.
        compiling: Whether a worker is compiling the solver at this moment.
        failures: A message for each problem that has failed.
    """

    starts: int
    starts_done: int = 0
    fraction: float = 0.0
    stored: int = 0
    slots: int = 0
    waiting: str | None = None
    failures: dict[str, str] = field(default_factory=dict)
    saved_before: float = 0.0
    best: Record | None = None
    lost: int = 0
    replaced: int = 0
    compiling: bool = False

    @property
    def saved(self) -> float:
        """The share of the whole sweep that is saved."""
        return self.saved_before + (1 - self.saved_before) * self.fraction
