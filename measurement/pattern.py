"""An antenna's far field, as the spherical waves that it radiates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..waves.constants import WAVE_IMPEDANCE, Complexes, Reals
from ..waves.spherical import Modes, fit_far_field, unit_vectors
from .columns import Columns, first_gap, read_columns
from .errors import InputError
from .poses import SAME_ANGLE, grid, wrapped
from .sweep import Sweep
from .units import band, hertz

MOST_DEGREE = 60
NEGLIGIBLE = 1e-6  # of the power; the degrees that together hold less are dropped
_FIELD = ("theta_deg", "phi_deg", "e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
_WAVES = ("degree", "order", "te_re", "te_im", "tm_re", "tm_im")


@dataclass(frozen=True, eq=False, repr=False)
class Pattern:
    """An antenna's far field in every direction and both polarisations."""

    frequency: Reals | None  # (F,) Hz, ascending; None if one pattern serves at every frequency
    waves: Complexes  # (F, size) in the order of `Modes`, in the antenna's frame, at any level
    name: str

    @property
    def modes(self) -> Modes:
        return Modes.holding(self.waves.shape[1])

    def at(self, frequency: float) -> Complexes:
        """The waves (size,), taken linearly between the stored frequencies."""
        if self.frequency is None:
            return self.waves[0]
        if not self.frequency[0] * (1 - 1e-6) <= frequency <= self.frequency[-1] * (1 + 1e-6):
            raise InputError(f"{self.name}: has the pattern at {band(self.frequency)}, but not at {hertz(frequency)}.")
        place = float(np.interp(frequency, self.frequency, np.arange(len(self.frequency))))
        first, second = self.waves[int(place)], self.waves[int(np.ceil(place))]
        # A feed's delay turns the whole pattern's phase, which must not cancel between two samples.
        turn, part = np.angle(np.vdot(first, second)), place % 1
        return ((1 - part) * first + part * second * np.exp(-1j * turn)) * np.exp(1j * part * turn)

    def field(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The theta and phi components (F, N, 2) at N angles in degrees. Their power sums to the directivity."""
        outward, south, east = unit_vectors(*np.radians(np.broadcast_arrays(np.ravel(theta), np.ravel(phi))))
        waves = self.waves.T * np.sqrt(4 * np.pi / WAVE_IMPEDANCE) / np.linalg.norm(self.waves, axis=1)
        parts = np.array_split(np.arange(len(outward)), 1 + len(outward) * self.modes.size // 4_000_000)
        both = np.stack([south, east], axis=1) + 0j
        return np.vstack([self.modes.far(outward[part], both[part]) @ waves for part in parts]).transpose(2, 0, 1)

    @property
    def directivity_db(self) -> Reals:
        """The peak directivity (F,) in dBi."""
        step, peaks = min(60 / self.modes.degree, 5), []
        everywhere = grid(np.arange(0, 180 + step, step), np.arange(0, 360, step), 0)[:, :2]
        near = grid(np.linspace(-step, step, 17), np.linspace(-step, step, 17), 0)[:, :2]
        for row, field in enumerate(self.field(*everywhere.T)):
            around = everywhere[np.linalg.norm(field, axis=1).argmax()] + near
            peaks.append(np.linalg.norm(Pattern(None, self.waves[[row]], "").field(*around.T), axis=2).max())
        return 20 * np.log10(peaks)

    def sweep(self, frequency: Reals, poses: Reals) -> Sweep:
        """What a far, vertical probe would record at ascending frequencies (Hz), at the level of `field`."""
        chi = np.radians(poses[:, 2])
        field = Pattern(frequency, np.array([self.at(value) for value in frequency]), "").field(*poses[:, :2].T)
        return Sweep(frequency, poses, field[..., 0] * np.cos(chi) - field[..., 1] * np.sin(chi), name=self.name)

    def __repr__(self) -> str:
        return f"<Pattern {self.name}: {len(self.waves)} frequencies, degree {self.modes.degree}>"


def write_pattern(pattern: Pattern, path: Path) -> None:
    """Write the far field as CSV, on a grid that holds every wave."""
    angles = grid(*sampling(pattern), 0)[:, :2]
    field = np.ascontiguousarray(pattern.field(*angles.T)).view(float).reshape(-1, 4)
    columns, names = [np.tile(angles, (len(pattern.waves), 1)), field], _FIELD
    if pattern.frequency is not None:
        columns, names = [np.repeat(pattern.frequency, len(angles)), *columns], ("frequency_hz", *names)
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=",".join(names), comments="")


def sampling(pattern: Pattern) -> tuple[Reals, Reals]:
    """Round values of theta and phi (degrees) that are close enough for the pattern's degree."""
    step = next(step for step in (5.0, 3.0, 2.0, 1.0) if 180 / step > pattern.modes.degree + 1)
    return np.arange(0, 181, step), np.arange(0, 360, step)


def read_pattern(path: Path) -> Pattern:
    """A CSV file of the far field over a whole sphere, or of spherical-wave coefficients."""
    table = read_columns(path, ("frequency_hz", *_FIELD, *_WAVES), f"{','.join(_FIELD)} or {','.join(_WAVES)}")
    names = _WAVES if "degree" in table.values else _FIELD
    table.require(*names)
    if extra := set(table.values) - {"frequency_hz", *names}:
        raise InputError(f"{path}, line {table.header}: the column '{min(extra)}' does not go with '{names[0]}'.")
    first, second, *parts = (table.values[name] for name in names)
    values = np.column_stack([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]])
    frequency, row = table.frequencies() if "frequency_hz" in table.values else (None, np.zeros(len(first), int))
    waves = (_listed if names is _WAVES else _fitted)(table, row, first, second, values)
    power = np.abs(waves) ** 2
    if not power.any(axis=1).all():
        raise InputError(f"{path}: the pattern is zero everywhere.")
    beyond = np.cumsum((power / power.sum(axis=1, keepdims=True))[:, ::-1], axis=1)[:, ::-1].max(axis=0)
    degree = int(Modes.holding(waves.shape[1]).n[beyond > NEGLIGIBLE].max())
    return Pattern(frequency, waves[:, : Modes(degree).size], str(path))


def _listed(table: Columns, row: np.ndarray, n: Reals, m: Reals, values: Complexes) -> Complexes:
    if (wrong := (n % 1 != 0) | (m % 1 != 0) | (n < 1) | (n > MOST_DEGREE) | (np.abs(m) > n)).any():
        cause = f"the degree must be a whole number from 1 to {MOST_DEGREE}, and the order one no larger in size."
        raise table.refusal(wrong.argmax(), cause)
    waves = np.zeros((row.max() + 1, Modes(int(n.max())).size // 2, 2), complex)
    place = (n * (n + 1) + m - 1).astype(int)
    table.order(row * waves.shape[1] + place, "wave")
    waves[row, place] = values
    return waves.reshape(len(waves), -1)


def _fitted(table: Columns, row: np.ndarray, theta: Reals, phi: Reals, values: Complexes) -> Complexes:
    (thetas, down), (phis, around) = np.unique(theta, return_inverse=True), np.unique(phi, return_inverse=True)
    shape = (row.max() + 1, len(thetas), len(phis))
    cells = np.ravel_multi_index((row, down, around), shape)
    order = table.order(cells, "direction")
    if (gap := first_gap(cells[order])) < np.prod(shape):
        _, i, j = np.unravel_index(gap, shape)
        raise InputError(f"{table.path}: a row is missing at theta {thetas[i]:g}, phi {phis[j]:g}. A grid is needed.")
    count = len(phis) - bool(len(phis) > 1 and abs(wrapped(phis[-1] - phis[0])) < SAME_ANGLE)
    if count < 3 or np.abs(phis[:count] - phis[0] - np.arange(count) * 360 / count).max() > 7 / count:
        raise InputError(f"{table.path}: phi must make one whole turn in equal steps, in degrees.")
    widest = np.diff([-thetas[0], *thetas, 360 - thetas[-1]]).max()
    if thetas[0] < 0 or thetas[-1] > 180 or widest > min(3 * 180 / len(thetas), 90):
        raise InputError(f"{table.path}: theta must run from 0 to 180 degrees with no gap.")
    degree = min(int(180 / widest + 1e-3) - 1, (count - 1) // 2, MOST_DEGREE)
    field = values[order].reshape(*shape, 2)[:, :, :count]
    waves, misfit = fit_far_field(Modes(degree), np.radians(thetas), np.radians(phis[0]), field)
    if misfit > 0.1:
        raise InputError(
            f"{table.path}: spherical waves to degree {degree} miss the pattern by {100 * misfit:.0f} %. Sample it "
            "more finely, and check that e_theta and e_phi are the spherical components, at the poles too."
        )
    return waves
