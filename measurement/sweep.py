"""The records that every step passes on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..waves.constants import Complexes, Reals
from .errors import InputError
from .poses import describe, find, within

if TYPE_CHECKING:
    from .pattern import Pattern

MAP_ELEVATION, MAP_AZIMUTH = np.arange(-90.0, 91, 5), np.arange(-180.0, 180, 5)  # degrees, in the range frame
COVERAGE = 2.576  # standard deviations that hold 99 % of a normal distribution


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What a VNA records while an antenna turns: S-parameters between 50 ohm ports, for exp(+j omega t)."""

    frequency: Reals  # (F,) Hz, ascending
    poses: Reals  # (P, 3) theta, phi and chi in degrees
    s21: Complexes  # (F, P)
    s11: Complexes | None = None  # (F, P) at the turning antenna's port
    has_phase: bool = True  # if not, s21 holds linear magnitudes
    scenario: str = ""  # the scenario behind a simulated sweep, as JSON
    name: str = "sweep"  # what messages call it, such as its file

    def __post_init__(self) -> None:
        frequency = self._store("frequency", float, (np.size(self.frequency),))
        poses = self._store("poses", float, (np.size(self.poses) // 3, 3))
        if not frequency.size or not poses.size:
            raise InputError(f"{self.name}: a sweep needs at least one frequency and one pose.")
        if frequency[0] <= 0 or np.any(np.diff(frequency) <= 0):
            raise InputError(f"{self.name}: frequencies must be positive and ascending, with none repeated.")
        distinct, counts = np.unique(poses, axis=0, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"{self.name}: the pose {describe(distinct[counts.argmax()])} is listed twice.")
        self._store("s21", complex, (len(frequency), len(poses)))
        if self.s11 is not None:
            self._store("s11", complex, self.s21.shape)

    def _store(self, key: str, kind: type, shape: tuple[int, ...]) -> np.ndarray:
        """Keep a field as a finite array of the given type and shape."""
        try:
            values = np.atleast_1d(np.asarray(getattr(self, key), dtype=kind))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: {key} is not an array of numbers.") from None
        if values.shape != shape:
            raise InputError(f"{self.name}: {key} has the shape {values.shape}, where {shape} is needed.")
        if not np.isfinite(values).all():
            place = ""
            if kind is complex:
                row, column = np.argwhere(~np.isfinite(values))[0]
                place = f" at {self.frequency[row]:.9g} Hz, {describe(self.poses[column])}"
            raise InputError(f"{self.name}: {key} is NaN or infinite{place}.")
        object.__setattr__(self, key, values)
        return values

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {len(self.frequency)} frequencies, {len(self.poses)} poses>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Sweep):
    """A method's estimate of the free-space sweep, with what the method chose and found."""

    method: str
    choices: Mapping[str, float] = field(default_factory=dict)  # each key ends in its unit, where it has one
    notes: tuple[str, ...] = ()  # the same in words
    error_db: float | None = None  # the E_S that the method expects, found without the truth
    warnings: tuple[str, ...] = ()  # what may make the result wrong, each naming its cause
    valid_band: tuple[float, float] | None = None  # Hz; None where the method holds at every frequency
    valid_angle: float | None = None  # degrees from the boresight; None where it holds in every pose
    room_response: Complexes | None = None  # (F, P) the room's angular response (Zhao 2013, eq. 3.21)
    spread: Reals | None = None  # (F, P) the standard deviation of |S21| over repeated sweeps
    pattern: "Pattern | None" = None  # both polarisations, in every direction
    echo_map: Reals | None = None  # (F, 37, 72) dB from the direct path, by MAP_ELEVATION and MAP_AZIMUTH

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.room_response is not None:
            self._store("room_response", complex, self.s21.shape)
        if self.spread is not None:
            self._store("spread", float, self.s21.shape)
        if self.echo_map is not None:
            self._store("echo_map", float, (len(self.frequency), len(MAP_ELEVATION), len(MAP_AZIMUTH)))

    @property
    def valid(self) -> Sweep:
        """The result in the poses in which it holds."""
        if self.valid_angle is None:
            return self
        kept = within(self.poses, self.valid_angle)
        return Sweep(self.frequency, self.poses[kept], self.s21[:, kept], has_phase=self.has_phase, name=self.name)

    @property
    def bounds(self) -> tuple[Reals, Reals] | None:
        """The least and greatest |S21| (F, P) that hold 99 % of the results from repeated sweeps."""
        if self.spread is None:
            return None
        return np.maximum(np.abs(self.s21) - COVERAGE * self.spread, 0), np.abs(self.s21) + COVERAGE * self.spread

    def quality(self, truth: Sweep) -> Reals:
        """Spirlet's index Q (eq. 10), (F, P), against the truth on the same grid: 1 is perfect, and 0 worthless."""
        if self.spread is None:
            raise InputError(f"{self.name}: Q needs a result from repeated sweeps.")
        if truth.s21.shape != self.s21.shape or (order := find(self.poses, truth.poses)).min() < 0:
            raise InputError(f"{truth.name} and {self.name} are on different grids.")
        found = np.abs(self.s21)
        return 1 - (self.spread + np.abs(np.abs(truth.s21[:, order]) - found)) / np.maximum(2 * found, 1e-300)
