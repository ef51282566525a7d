"""Finite PEC plates by physical optics, iterated over bounces.

A source induces J = 2 n x H on a plate, with n facing the source. No ray is traced for shadows: behind a plate, the
field of its own current cancels the incident one, so the next bounce puts in each shadow with its diffracted edge.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..measurement.errors import AccuracyWarning, InputError
from ..measurement.progress import track
from ..measurement.units import decibels
from ..waves.constants import Complexes, Reals
from ..waves.kernels import add_dipole_magnetic
from .geometry import Rectangle
from .images import ITSELF, Image
from .sources import Elements, Source, electric_field

TOLERANCE = 1e-4  # of the first bounce's current: weaker bounces, and weaker patterns within one, are dropped
MOST_BOUNCES = 100
MOST_POINTS = 200_000  # on one plate
MOST_STORED = 1 << 30  # bytes of coupling between plates; past this it is computed afresh for each bounce
BLOCK = 1 << 24  # values of it computed at a time


@dataclass(frozen=True)
class Sheet:
    """A plate sampled at Gauss points, each listed twice: for current along the width, then along the height."""

    rectangle: Rectangle
    elements: Elements  # unit vectors
    areas: Reals  # (T,) m^2

    @classmethod
    def sampled(cls, name: str, rectangle: Rectangle, wavelength: float, clearance: float) -> "Sheet":
        """Enough points for a product of two grazing waves, and for a source `clearance` (m) away."""
        density = max(3.4 / wavelength, 3 / max(clearance, wavelength / 4))
        counts = [math.ceil(side * density) + 4 for side in rectangle.size]
        if math.prod(counts) > MOST_POINTS or max(counts) > 4000:
            width, height = rectangle.size / wavelength
            raise InputError(
                f"{name} is {width:.0f} by {height:.0f} wavelengths, too large for physical optics. "
                "Check the units of length and frequency, or make it a [[plane]]."
            )
        (u, u_weights), (v, v_weights) = (np.polynomial.legendre.leggauss(count) for count in counts)
        local = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2) * rectangle.size / 2
        points = rectangle.plane.point + local @ rectangle.sides
        areas = np.outer(u_weights, v_weights).ravel() * rectangle.size.prod() / 4
        elements = Elements(np.tile(points, (2, 1)), np.repeat(rectangle.sides, len(points), axis=0))
        return cls(rectangle, elements, np.tile(areas, 2))

    @property
    def pickups(self) -> Elements:
        """The components of H that give each element's moment, for a source on the normal's side."""
        across = np.cross(self.elements.vectors, self.rectangle.plane.normal)
        return Elements(self.elements.points, 2 * self.areas[:, None] * across)

    def induced(self, k: float, source: Source, images: Sequence[Image]) -> Complexes:
        """The moments (A m) of the elements, (T, source.size), lit by the images of a source."""
        moments = np.zeros((len(self.areas), source.size), complex)
        for image in images:
            facing = source.signed(self.rectangle.plane.moved(image.motion))
            moments += facing.magnetic(k, self.pickups.moved(image.motion, image.weight))
        return moments

    def coupling(self, k: float, other: "Sheet", images: Sequence[Image]) -> Iterator[Complexes]:
        """`induced` by each of another sheet's elements, in blocks of rows and in single precision."""
        points, pickups = other.elements.points, self.pickups
        blur = 0.25 * math.sqrt(other.areas.mean())  # keeps the sum finite where plates meet or cross
        step = max(BLOCK // len(points), 64)
        for first in range(0, len(self.areas), step):
            rows = Elements(pickups.points[first : first + step], pickups.vectors[first : first + step])
            block = np.zeros((len(rows.points), len(points)), np.complex64)
            for image in images:
                at, side = rows.moved(image.motion, image.weight), self.rectangle.plane.moved(image.motion).side(points)
                moments = other.elements.vectors * side[:, None]
                add_dipole_magnetic(block, k, at.points, at.vectors, points.T.copy(), moments.T.copy(), blur)
            yield block


@dataclass(frozen=True)
class Lighting:
    """What a family of sources does to the plates. Each array is (all the sheets' elements, sources)."""

    field: Complexes  # the incident E
    moments: Complexes  # the currents, summed over bounces

    def reaction(self, other: "Lighting") -> Complexes:
        """The reaction between two families by way of the plates.

        Physical optics gives one answer for each direction of travel. Their mean is reciprocal.
        """
        forward = self.field.T @ other.moments
        return -(forward + (forward.T if other is self else self.moments.T @ other.field)) / 2


class Plates:
    """A room's plates at one frequency, with their images in its planes."""

    def __init__(self, k: float, sheets: Sequence[Sheet], images: Sequence[Image]) -> None:
        self.k, self.sheets, self.images = k, sheets, images
        self.pairs = [pair for pair in product(range(len(sheets)), repeat=2) if images or pair[0] != pair[1]]
        size = 8 * sum(len(sheets[i].areas) * len(sheets[j].areas) for i, j in self.pairs)
        self.stored = {pair: list(self._coupling(*pair)) for pair in self.pairs} if size <= MOST_STORED else {}

    def _coupling(self, target: int, source: int) -> Iterator[Complexes]:
        images = self.images if target == source else [ITSELF, *self.images]
        return self.sheets[target].coupling(self.k, self.sheets[source], images)

    def light(self, source: Source) -> Lighting:
        everywhere = [ITSELF, *self.images]
        field = np.vstack([electric_field(self.k, source, sheet.elements, everywhere) for sheet in self.sheets])
        moments = np.vstack([sheet.induced(self.k, source, everywhere) for sheet in self.sheets])
        return Lighting(field, self._with_bounces(moments) if self.pairs and moments.any() else moments)

    def _with_bounces(self, moments: Complexes) -> Complexes:
        """The first bounce's moments (elements, sources), with those of every later bounce added."""
        first, remaining = _strength(moments), 1.0
        latest, mixing = _patterns(moments / first)
        later = np.zeros_like(latest)
        for _ in track(range(MOST_BOUNCES), "Bounces"):
            latest = self._bounced(latest)
            later += latest
            if not TOLERANCE < (remaining := _strength(latest)) < 100:
                break
        if remaining > 0.1:
            raise InputError("the bounces between the plates do not die away: physical optics cannot model a cavity.")
        if remaining > TOLERANCE:
            warnings.warn(
                f"After {MOST_BOUNCES} bounces the plates' current is still changing by {decibels(remaining):.0f} dB.",
                AccuracyWarning,
                stacklevel=2,
            )
        return moments + first * later @ mixing

    def _bounced(self, moments: Complexes) -> Complexes:
        """One bounce. Hundreds of sources leave only tens of distinct patterns on a plate, so those are sent on."""
        bounds = np.cumsum([len(sheet.areas) for sheet in self.sheets])[:-1]
        factors = [[part.astype(np.complex64) for part in _patterns(sheet)] for sheet in np.split(moments, bounds)]
        following = np.zeros_like(moments)
        for target, source in self.pairs:
            patterns, mixing = factors[source]
            if patterns.size:
                blocks = self.stored.get((target, source)) or self._coupling(target, source)
                np.split(following, bounds)[target] += np.vstack([block @ patterns for block in blocks]) @ mixing
        return following


def _strength(moments: Complexes) -> float:
    """The norm of the strongest column."""
    return float(np.linalg.norm(moments, axis=0).max())


def _patterns(moments: Complexes) -> tuple[Complexes, Complexes]:
    """Factors (T, rank) and (rank, sources) of `moments` without its singular values below the tolerance.

    The first carries the size; the second has orthonormal rows.
    """
    if moments.shape[0] < moments.shape[1]:
        left, sizes, right = np.linalg.svd(moments, full_matrices=False)
        return (left * sizes)[:, sizes > TOLERANCE], right[sizes > TOLERANCE]
    powers, vectors = np.linalg.eigh(moments.conj().T @ moments)
    kept = vectors[:, powers > TOLERANCE**2]
    return moments @ kept, kept.conj().T
