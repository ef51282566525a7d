"""Families of sources, and the fields and reactions that every solver is built from.

The reaction of a receiving current J with a source's field E is minus the integral of J . E. For basis functions it
is the mutual impedance, and by reciprocity it is symmetric.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np
from scipy.sparse import csr_array

from ..waves.constants import WAVE_IMPEDANCE, Complexes, Reals
from ..waves.kernels import add_dipole_electric, add_dipole_magnetic
from ..waves.spherical import Modes, hankel, sphere_rule
from .geometry import Motion, Plane, Rods
from .images import Image

BLOCK = 1 << 20  # Green's function values held at a time


@dataclass(frozen=True)
class Elements:
    """Points with a vector each: current elements, or the components in which to read a field."""

    points: Reals  # (T, 3) m
    vectors: Reals  # (T, 3)

    def moved(self, motion: Motion, weight: float = 1.0) -> "Elements":
        return Elements(motion.points(self.points), weight * motion.vectors(self.vectors))


class Source(Protocol):
    """A family of `size` sources."""

    @property
    def size(self) -> int: ...

    def electric(self, k: float, at: Elements) -> Complexes:
        """E . vector (V/m) at each element from each source, (T, size)."""
        ...

    def magnetic(self, k: float, at: Elements) -> Complexes:
        """H . vector (A/m), likewise."""
        ...

    def signed(self, plane: Plane) -> Self:
        """The same, with whatever lies behind the plane reversed."""
        ...

    def echo(self, k: float, images: Sequence[Image]) -> Complexes:
        """The reaction of these sources with their own images, (size, size)."""
        ...


def electric_field(k: float, source: Source, at: Elements, images: Sequence[Image]) -> Complexes:
    """`source.electric`, summed over images."""
    field = np.zeros((len(at.points), source.size), complex)
    for image in images:
        field += source.electric(k, at.moved(image.motion, image.electric_weight))
    return field


@dataclass(frozen=True)
class Currents:
    """Current distributions, each a weighted sum of the same current elements."""

    elements: Elements
    weights: csr_array | Complexes  # (T, size)
    centre: Reals | None = None  # if set, the point that decides on which side of a plate they all lie

    @property
    def size(self) -> int:
        return self.weights.shape[1]  # pyright: ignore[reportOptionalSubscript]

    @property
    def rods(self) -> Rods:
        points = self.elements.points
        return Rods(points, points, np.zeros(len(points)))

    def moved(self, motion: Motion) -> Self:
        centre = None if self.centre is None else motion.points(self.centre)
        return replace(self, elements=self.elements.moved(motion), centre=centre)

    def electric(self, k: float, at: Elements) -> Complexes:
        return self._field(add_dipole_electric, k, at)

    def magnetic(self, k: float, at: Elements) -> Complexes:
        return self._field(partial(add_dipole_magnetic, blur=0.0), k, at)

    def _field(self, kernel: Callable[..., None], k: float, at: Elements) -> Complexes:
        points, moments = np.ascontiguousarray(self.elements.points.T), np.ascontiguousarray(self.elements.vectors.T)
        field = np.empty((len(at.points), self.size), complex)
        rows = max(BLOCK // points.shape[1], 64)
        for first in range(0, len(field), rows):
            block = slice(first, first + rows)
            by_element = np.zeros((len(field[block]), points.shape[1]), complex)
            kernel(by_element, k, at.points[block], at.vectors[block], points, moments)
            field[block] = by_element @ self.weights
        return field

    def signed(self, plane: Plane) -> Self:
        points, vectors = self.elements.points, self.elements.vectors
        side = plane.side(points if self.centre is None else self.centre)
        return replace(self, elements=Elements(points, vectors * side[..., None]))

    def reaction(self, k: float, source: Source, images: Sequence[Image]) -> Complexes:
        """The reaction (ohm) of these currents with the images of a source, (size, source.size)."""
        return -self.weights.T @ electric_field(k, source, self.elements, images)

    def echo(self, k: float, images: Sequence[Image]) -> Complexes:
        return self.reaction(k, self, images)

    def radiated(self, k: float, modes: Modes) -> Complexes:
        """The outgoing waves (sqrt W) about the origin that each current radiates, (modes.size, size)."""
        return -(self.weights.T @ modes.regular(k, self.elements.points, self.elements.vectors).conj()).T


@dataclass(frozen=True)
class OutgoingWaves:
    """Whatever can radiate from within a sphere, as spherical waves."""

    modes: Modes
    centre: Reals  # (3,) m
    radius: float  # m
    sign: float = 1.0

    @property
    def size(self) -> int:
        return self.modes.size

    def scale(self, k: float) -> Reals:
        """Each source is this multiple (size,) of a unit wave, so that all are about as strong on the sphere."""
        strength = np.abs(hankel(self.modes.degree, k * self.radius))
        return (strength[1] / strength)[self.modes.n]

    def electric(self, k: float, at: Elements) -> Complexes:
        return self.modes.outgoing(k, at.points - self.centre, at.vectors, self.sign * self.scale(k))

    def magnetic(self, k: float, at: Elements) -> Complexes:
        return 1j / WAVE_IMPEDANCE * self.electric(k, at)[:, self.modes.dual]

    def signed(self, plane: Plane) -> Self:
        return replace(self, sign=self.sign * float(plane.side(self.centre)))

    def echo(self, k: float, images: Sequence[Image]) -> Complexes:
        """Project the images' tangential E and H on the sphere onto the standing waves.

        E alone would miss a wave wherever its Bessel function has a zero on the sphere; H has its zeros elsewhere.
        """
        if not images:
            return np.zeros((self.size, self.size), complex)
        outward, south, east, weights = sphere_rule(self.modes.degree + 1)
        offsets = np.tile(self.radius * outward, (2, 1))
        tangents = np.vstack([south, east]) * np.sqrt(np.tile(weights, 2))[:, None]
        standing, dual = self.modes.regular(k, offsets, tangents), self.modes.dual
        sphere = Elements(self.centre + offsets, tangents)
        # H is E with the types exchanged, except that it keeps its sign under a mirroring.
        mirrored, turned = (
            standing.T @ electric_field(k, self, sphere, [i for i in images if i.electric_weight * sign > 0])
            for sign in (-1, 1)
        )
        projection = turned + mirrored + (turned - mirrored)[dual][:, dual]
        norm = np.sum(np.abs(standing) ** 2, axis=0)
        return (self.scale(k) / (norm + norm[dual]))[:, None] * projection
