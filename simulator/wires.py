"""The Galerkin thin-wire moment method, with triangle functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from ..waves.constants import Complexes, Integers, Reals
from .geometry import Motion, Rods
from .images import ITSELF, Image
from .sources import Currents, Elements, Source
from .wire_kernels import HIGH, LOW, add_impedances


@dataclass(frozen=True, kw_only=True)
class Wires(Currents):
    """Triangle functions on wire segments. From afar each segment acts as two current elements."""

    segments: Rods
    halves: Integers  # (size, 2), numbered as in `wire_kernels`
    signs: Reals  # (size, 2); 1 where the current runs from the segment's start to its end, 0 for no half

    @classmethod
    def on(cls, segments: Rods, halves: Integers, signs: Reals) -> "Wires":
        along = segments.ends - segments.starts
        points = segments.starts[:, None] + np.array([[LOW], [HIGH]]) * along[:, None]
        elements = Elements(points.reshape(-1, 3), np.repeat(along / 2, 2, axis=0))
        shapes = kron(eye_array(len(along)), np.array([[1 - LOW, LOW], [1 - HIGH, HIGH]]))
        functions = np.repeat(np.arange(len(halves)), 2)
        weights = csr_array(
            shapes @ csr_array((signs.ravel(), (halves.ravel(), functions)), (2 * len(along), len(halves)))
        )
        return cls(elements, weights, segments=segments, halves=halves, signs=signs)

    @property
    def rods(self) -> Rods:
        return self.segments

    def moved(self, motion: Motion) -> Self:
        return replace(super().moved(motion), segments=self.segments.moved(motion))

    def reaction(self, k: float, source: Source, images: Sequence[Image]) -> Complexes:
        """Between wires the mixed-potential form is used, which holds however near they are."""
        if not isinstance(source, Wires):
            return super().reaction(k, source, images)
        matrix, others = np.zeros((self.size, source.size), complex), _packed(source.segments)
        for image in images:
            test, signs = _packed(self.segments.moved(image.motion)), image.electric_weight * self.signs
            add_impedances(matrix, k, test, self.halves, signs, others, source.halves, source.signs)
        return matrix

    def impedance(self, k: float) -> Complexes:
        """The free-space impedance matrix (ohm), (size, size)."""
        return self.reaction(k, self, [ITSELF])


def _packed(segments: Rods) -> Reals:
    along = segments.ends - segments.starts
    length = np.linalg.norm(along, axis=1)
    return np.ascontiguousarray(np.vstack([segments.starts.T, along.T / length, length, segments.radii]))
