"""What passes between a file's reader and its interpretation."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from seqfarm.errors import InputError
from seqfarm.values.checks import MAX_ELEMENTS, ComplexArray

MAX_FILE_BYTES = 2**30


@dataclass(frozen=True)
class Hints:
    """What the user has said of a file; `load` describes the fields."""

    values: str | None = None
    layout: str | None = None
    variable: str | None = None
    decimal: str | None = None
    M: int | None = None
    N: int | None = None


@dataclass
class Raw:
    """A file's numbers as they stand, and what the file itself says of them.

    Attributes:
        values, layout, M: As in `Hints`, where the file settles them.
        usual_layout: How this kind of file is usually laid out.
        is_stream: The numbers are sequences end to end, so their count cannot be guessed.
    """

    array: NDArray[Any]
    notes: list[str] = field(default_factory=list)
    values: str | None = None
    layout: str | None = None
    M: int | None = None
    usual_layout: str = "rows"
    is_stream: bool = False


@dataclass(frozen=True, eq=False)
class Loaded:
    """A set from a file: `sequences` is complex (M, N), and `notes` say how it was read."""

    sequences: ComplexArray = field(repr=False)
    notes: list[str]


def check_claimed_shape(shape: tuple[int, ...]) -> None:
    """Refuse an array by its header, before it is loaded. I/Q takes two numbers an element."""
    if math.prod(shape) > 2 * MAX_ELEMENTS:
        raise InputError(
            f"holds an array of shape {tuple(shape)}, but M * N must be at most "
            f"2^24 = {MAX_ELEMENTS:,}."
        )
