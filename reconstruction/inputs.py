"""What a method is given, and how it declines."""

from dataclasses import dataclass, replace

import numpy as np

from ..measurement import poses
from ..measurement.errors import InputError
from ..measurement.sweep import Sweep
from ..measurement.units import band, hertz

SAME_FREQUENCY = 1e-6  # relative; files round their frequencies


class Unsuitable(InputError):
    """The data are sound, but this method cannot work on them."""


@dataclass(frozen=True)
class Measurement:
    """The test antenna in the room and, if there is one, a reference antenna on the same frequencies and poses."""

    room: Sweep
    reference_room: Sweep | None
    reference_free: Sweep | None

    @classmethod
    def checked(cls, room: Sweep, reference_room: Sweep | None, reference_free: Sweep | None) -> "Measurement":
        for sweep in (room, reference_room, reference_free):
            if sweep is not None and not sweep.has_phase:
                raise InputError(f"{sweep.name}: has magnitudes only, and reconstruction needs the phase of S21.")
            if sweep is not None and not (heard := sweep.s21.any(axis=1)).all():
                raise InputError(
                    f"{sweep.name}: S21 is zero in every pose at {hertz(sweep.frequency[heard.argmin()])}."
                )
        if reference_room is None or reference_free is None:
            if given := reference_room or reference_free:
                raise InputError(f"{given.name}: the reference is needed both in the room and in free space.")
            return cls(room, None, None)
        return cls(room, _aligned(reference_room, room), _aligned(reference_free, room))


def _aligned(sweep: Sweep, model: Sweep) -> Sweep:
    """`sweep` with its poses in the order of `model`'s. Each must have all of the other's."""
    start = f"{sweep.name} and {model.name} are on different grids"
    if len(sweep.frequency) != len(model.frequency):
        first, second = (f"{len(s.frequency)} ({band(s.frequency)})" for s in (sweep, model))
        raise InputError(f"{start}: their frequencies number {first} and {second}.")
    if (differs := np.abs(sweep.frequency / model.frequency - 1) > SAME_FREQUENCY).any():
        first, second = (f"{s.frequency[differs.argmax()]:.10g} Hz" for s in (sweep, model))
        raise InputError(f"{start}: one has {first} where the other has {second}.")
    if np.array_equal(sweep.poses, model.poses):
        return sweep
    for one, other in ((model, sweep), (sweep, model)):
        if (absent := poses.find(one.poses, other.poses) < 0).any():
            raise InputError(f"{start}: {other.name} lacks the pose {poses.describe(one.poses[absent.argmax()])}.")
    return replace(sweep, poses=model.poses, s21=sweep.s21[:, poses.find(model.poses, sweep.poses)], s11=None)
