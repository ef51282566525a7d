"""What a method is given, and how it declines."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..measurement.calibration import aligned
from ..measurement.errors import InputError
from ..measurement.sweep import Sweep

if TYPE_CHECKING:
    from ..measurement.pattern import Pattern


class Unsuitable(InputError):
    """The data are sound, but this method cannot work on them."""


class Known(NamedTuple):
    """A reference antenna, at the test antenna's frequencies."""

    room: Sweep
    free: "Sweep | Pattern"

    def on_grid_of(self, sweep: Sweep) -> tuple[Sweep, Sweep]:
        """Both as sweeps in the poses of another. A pattern is brought to the level that it has in the room."""
        room = aligned(self.room, sweep)
        if isinstance(self.free, Sweep):
            return room, aligned(self.free, sweep)
        free = self.free.sweep(sweep.frequency, sweep.poses)
        level = np.sum(room.s21 * free.s21.conj(), axis=1) / np.maximum(np.sum(np.abs(free.s21) ** 2, axis=1), 1e-200)
        return room, replace(free, s21=free.s21 * level[:, None])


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
