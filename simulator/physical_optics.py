"""Finite PEC plates by physical optics, iterated over bounces.

A source induces J = 2 n x H on a plate, with n facing the source. No ray is traced for shadows: behind a plate, the
field of its own current cancels the incident one, so the next bounce puts in each shadow with its diffracted edge.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..measurement.errors import AccuracyWarning, InputError
from ..measurement.progress import track
from ..measurement.units import decibels
from ..waves.constants import Complexes, Reals
from .geometry import Rectangle
from .images import ITSELF, Image
from .sources import Currents, Elements, Source, electric_field

TOLERANCE = 1e-4  # of the first bounce's current: weaker bounces, and weaker patterns within one, are dropped
MOST_BOUNCES = 60
MOST_POINTS = 200_000  # on one plate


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

    def induced(self, k: float, source: Source, images: Sequence[Image]) -> Complexes:
        """The moments (A m) of the elements, (T, source.size), lit by the images of a source."""
        plane = self.rectangle.plane
        pickups = Elements(self.elements.points, 2 * self.areas[:, None] * np.cross(self.elements.vectors, plane.normal))
        moments = np.zeros((len(self.areas), source.size), complex)
        for image in images:
            moments += source.signed(plane.moved(image.motion)).magnetic(k, pickups.moved(image.motion, image.weight))
        return moments

    def carrying(self, moments: Complexes) -> Currents:
        """The plate as a source. The blur keeps the sum finite where another plate meets or crosses it."""
        return Currents(self.elements, moments, blur=0.25 * math.sqrt(self.areas.mean()))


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


def light(k: float, sheets: Sequence[Sheet], source: Source, images: Sequence[Image]) -> Lighting:
    """Light the plates with a source and its images in the room's planes."""
    if not sheets:
        return Lighting(*np.zeros((2, 0, source.size), complex))
    everywhere = [ITSELF, *images]
    field = np.vstack([electric_field(k, source, sheet.elements, everywhere) for sheet in sheets])
    moments = [sheet.induced(k, source, everywhere) for sheet in sheets]
    if len(sheets) > 1 or images:
        _add_bounces(k, sheets, moments, images)
    return Lighting(field, np.vstack(moments))


def _add_bounces(k: float, sheets: Sequence[Sheet], total: list[Complexes], images: Sequence[Image]) -> None:
    """Add every later bounce to the first one's moments, in place.

    Hundreds of sources leave only tens of distinct patterns on a plate, and fewer with each bounce, so only those
    patterns are sent on.
    """
    first = _strength(total)
    latest, remaining = total, 1.0
    for _ in track(range(MOST_BOUNCES), "Bounces"):
        factors = [_patterns(moments, TOLERANCE * first) for moments in latest]
        if not any(len(mixing) for _, mixing in factors):
            return
        sources = [(sheet, sheet.carrying(part)) for sheet, (part, _) in zip(sheets, factors, strict=True) if part.size]
        mixing = np.vstack([mixing for _, mixing in factors])
        latest = [
            np.hstack([sheet.induced(k, lit, images if lit_sheet is sheet else [ITSELF, *images]) for lit_sheet, lit in sources])
            @ mixing
            for sheet in sheets
        ]
        for summed, moments in zip(total, latest, strict=True):
            summed += moments
        if (remaining := _strength(latest) / first) > 10:
            break
    if remaining > 0.1:
        raise InputError("the bounces between the plates do not die away: physical optics cannot model a closed cavity.")
    warnings.warn(
        f"After {MOST_BOUNCES} bounces the plates' current is still changing by {decibels(remaining):.0f} dB.",
        AccuracyWarning,
        stacklevel=2,
    )


def _strength(moments: list[Complexes]) -> float:
    """The norm of the strongest source's moments."""
    return float(np.sqrt(np.max(sum(np.sum(np.abs(part) ** 2, axis=0) for part in moments))))


def _patterns(moments: Complexes, floor: float) -> tuple[Complexes, Complexes]:
    """Factors (T, rank) and (rank, sources) whose product is `moments` without its singular values below `floor`."""
    if moments.shape[0] < moments.shape[1]:
        mixing, patterns = _patterns(moments.T, floor)
        return patterns.T, mixing.T
    powers, vectors = np.linalg.eigh(moments.conj().T @ moments)
    kept = vectors[:, powers > floor**2]
    return moments @ kept, kept.conj().T
