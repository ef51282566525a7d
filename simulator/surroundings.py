"""Walls and plates that couple bodies by plane waves, where exact images do not serve."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..measurement.progress import track
from ..waves.constants import WAVE_IMPEDANCE, Complexes, Reals
from .geometry import Motion, Wall
from .images import Image
from .sites import Site, sites_of
from .sources import Currents, OutgoingWaves

NEAR = 1.5  # times the sum of two bodies' radii; an image nearer than this is coupled current by current
BLOCK = 2048  # plane waves at a time


class PlaneWaves(NamedTuple):
    """Each field holds the source's end, then the receiver's. Both may be complex."""

    ways: tuple[Complexes, Complexes]  # (Q, 3) unit vectors, pointing away from each end
    fields: tuple[Complexes, Complexes]  # (Q, 2, 3) two polarisations as they leave, and what arrives of them (1/m)


class Link(NamedTuple):
    waves: PlaneWaves
    images: list[tuple[Motion, complex]]  # each takes the receiver to where the source sees it, with a weight


class Surroundings(ABC):
    walls: Sequence[Wall]
    band: tuple[float, ...]  # rad/m, ascending, from the sweep's least wavenumber to its greatest

    @property
    def wavelength(self) -> float:
        """The shortest (m). Bodies are parted for it, so that their sites are the same at every frequency."""
        return 2 * np.pi / self.band[-1]

    def sites(self, k: float, body: Currents | OutgoingWaves, passive: bool) -> list[Site]:
        return sites_of(k, body, self.wavelength, passive)

    @abstractmethod
    def link(self, k: float, source: Site, receiver: Site) -> Link:
        """All that passes between two sites, less the direct path of free space."""

    @abstractmethod
    def notes(self) -> tuple[str, ...]: ...

    @staticmethod
    def rank(point: Reals) -> float:
        """Each pair is linked from its end of lower rank, whichever transmits, so that the result is reciprocal."""
        return float(point @ [1, 0.318, 0.271])

    def reaction(self, k: float, receivers: Sequence[Site], sources: Sequence[Site]) -> Complexes:
        """The reactions (ohm) between two bodies, each given as its sites."""
        out = np.zeros([sum(len(site.columns) for site in sites) for sites in (receivers, sources)], complex)
        for row, receiver in enumerate(track(receivers, "Echoes")):
            for source in sources[row if receivers is sources else 0 :]:
                block = self._between(k, receiver, source)
                out[np.ix_(receiver.columns, source.columns)] = (block + block.T) / 2 if receiver is source else block
                if receivers is sources and receiver is not source:
                    out[np.ix_(source.columns, receiver.columns)] = block.T
        return out

    def _between(self, k: float, receiver: Site, source: Site) -> Complexes:
        backwards = self.rank(receiver.centre) < self.rank(source.centre)
        (ways, fields), images = self.link(k, *((receiver, source) if backwards else (source, receiver)))
        block = np.zeros((receiver.width, source.width), complex)
        for first in range(0, len(ways[0]), BLOCK):
            sent, received = (
                site.pattern(k, ways[end][first : first + BLOCK], fields[end][first : first + BLOCK])
                for site, end in ((source, int(backwards)), (receiver, int(not backwards)))
            )
            block += received.T @ sent
        block = source.expanded(receiver.expanded(block * (-4j * np.pi / (k * WAVE_IMPEDANCE))).T).T
        for motion, weight in images:
            block += weight * receiver.imaged(k, source, Image(motion.inverse if backwards else motion))
        return block
