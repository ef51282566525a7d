"""What a method is given, and how it declines."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..measurement.calibration import aligned
from ..measurement.errors import InputError
from ..measurement.sweep import Sweep
from ..waves.constants import Reals

if TYPE_CHECKING:
    from ..measurement.pattern import Pattern


class Unsuitable(InputError):
    """The data are sound, but this method cannot work on them."""


def length(value: Any, key: str, name: str) -> float:
    """An option that is a size in metres."""
    if value is None:
        raise InputError(f"{name}: the {key} is needed, and the file does not hold it. Give {key}, in metres.")
    if not isinstance(value, int | float | np.number) or not 0 < value < np.inf:
        raise InputError(f"{name}: {key} must be a length above zero, not {value!r}.")
    return float(value)


def vectors(value: Any, key: str) -> Reals:
    """An option that is a list of points or directions, (N, 3)."""
    with suppress(TypeError, ValueError):
        array = np.array(value, float).reshape(len(value), 3)
        if np.isfinite(array).all() and array.any(axis=1).all():
            return array
    raise InputError(f"{key} must be a list of vectors, each three numbers that are not all zero.")


class Known(NamedTuple):
    """A reference antenna, at the test antenna's frequencies."""

    room: Sweep
    free: "Sweep | Pattern"

    def on_grid_of(self, sweep: Sweep) -> tuple[Sweep, Sweep]:
        """Both as sweeps in the poses of another. A pattern is brought to the level that it has in the room."""
        room = aligned(self.room, sweep)
        if isinstance(self.free, Sweep):
            return room, aligned(self.free, sweep)
        return room, self.free.like(room)


@dataclass(frozen=True, eq=False)
class Measurement:
    """The test antenna in the room, and any references."""

    room: Sweep
    references: tuple[Known, ...] = ()

    def require_reference(self, method: str) -> None:
        if not self.references:
            raise Unsuitable(
                f"{self.room.name}: {method} needs a reference antenna's sweeps, in the room and in free space."
            )
