"""A room with its probe, solved once at one frequency, and its response to anything on the turntable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..waves.constants import Complexes
from .antennas import Solution
from .images import ITSELF, Image
from .physical_optics import Lighting, Plates, Sheet
from .sources import Currents, Source
from .wires import Wires


@dataclass(frozen=True)
class Response:
    """All that a sweep needs to know of a room. For spherical waves these are g and G."""

    to_probe: Complexes  # (size,) the wave out of the probe's port, for each source
    echo: Complexes  # (size, size) the reaction of each source with what comes back from each


class Room:
    """Planes and plates are a background through which the probe and the wire objects couple, by moments.

    With the probe alone, the room is free space.
    """

    def __init__(
        self,
        k: float,
        probe: Solution,
        objects: Wires | None = None,
        images: Sequence[Image] = (),
        sheets: Sequence[Sheet] = (),
    ) -> None:
        self.k, self.probe, self.images = k, probe, images
        self.plates = Plates(k, sheets, images) if sheets else None
        self.bodies: list[Currents] = [probe.currents] if objects is None else [probe.currents, objects]

        # Unknowns: the probe's, then the objects'. An ideal probe carries no current, so it stays out of the system.
        own = probe.currents.size
        self.scatterers = slice(own if probe.impedance is None else 0, None)
        matrix = probe.currents.echo(k, images)
        if objects is not None:
            mutual = probe.currents.reaction(k, objects, [ITSELF, *images])
            matrix = np.block([[matrix, mutual], [mutual.T, objects.echo(k, [ITSELF, *images])]])
        if self.plates:
            lit = [self.plates.light(body) for body in self.bodies]
            self.lighting = Lighting(np.hstack([p.field for p in lit]), np.hstack([p.moments for p in lit]))
            matrix += self.lighting.reaction(self.lighting)
        self.pickup = probe.drive @ matrix[:own, self.scatterers]
        if probe.impedance is not None:
            matrix[:own, :own] += probe.impedance
        self.matrix = matrix[self.scatterers, self.scatterers]

    @cached_property
    def inverse(self) -> Complexes:
        # SciPy's stored LU would do, but it brings a second pool of BLAS threads that fights NumPy's for the cores.
        return np.linalg.inv(self.matrix)

    def respond(self, source: Source, *, repeatedly: bool = False) -> Response:
        """`repeatedly` says that many more sources will follow, which makes an inverse worth its cost."""
        incident = np.vstack([body.reaction(self.k, source, [ITSELF, *self.images]) for body in self.bodies])
        echo = source.echo(self.k, self.images)
        if self.plates:
            lighting = self.plates.light(source)
            incident += self.lighting.reaction(lighting)
            echo += lighting.reaction(lighting)
        excitation = incident[self.scatterers]
        # The matrix is symmetric, and its transpose is already in LAPACK's order.
        currents = -(self.inverse @ excitation if repeatedly else np.linalg.solve(self.matrix.T, excitation))
        received = self.probe.drive @ incident[: self.probe.currents.size] + self.pickup @ currents
        return Response(received / 2, echo + excitation.T @ currents)
