"""Surroundings of walls and plates, solved by rays."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...measurement.errors import AccuracyWarning
from ...measurement.units import decibels
from ...waves.constants import Reals, wavenumber
from ..geometry import Motion, Plate
from ..scene import Scene
from ..sites import Site
from ..surroundings import NEAR, Link, Surroundings
from .beams import Beams
from .bundles import plane_waves, rings_needed
from .paths import Paths
from .scenery import Scenery
from .search import find_paths

DEEPER = 20  # rays are sought this far below the tolerance, to learn what dropping them costs
NUDGE = 1e-7 * np.array([0.71, 0.43, 0.56])  # m; keeps a ray in a symmetric room off the exact edge of a shadow


@dataclass(frozen=True)
class Route:
    """The rays that are kept between two points, strongest first."""

    paths: Paths
    strength: Reals  # (N,) 1/m
    dropped: Reals  # the same of the others that were found
    lost: float  # 1/m, a bound on the strongest ray that could not be sought


class Tracer(Surroundings):
    """Rays are found once and serve every frequency, so a sweep is smooth.

    The weakest are dropped while their power sums to less than `tolerance` of the echoes between turntable and probe.
    Echoes that return to an antenna, or pass by an object, must be scattered again to matter, and are allowed more.
    """

    def __init__(self, scenery: Scenery, turntable: Reals, stand: Reals, tolerance: float) -> None:
        self.scenery, self.walls, self.band = scenery, scenery.walls, scenery.band
        self.routes: dict[tuple[float, ...], Route] = {}
        self.trees: dict[tuple[float, ...], Beams] = {}
        first, second = sorted((turntable, stand), key=self.rank)
        self.echo = 1 / math.dist(first, second)
        for _ in range(4):
            self.budget = tolerance * self.echo
            found = self._find(first, second, self.budget)
            assumed, self.echo = self.echo, max(float(np.linalg.norm(found[1])), self.budget / DEEPER)
            if self.echo > assumed / 2:
                break
        self.budget = tolerance * self.echo
        self.main = self.routes[(*first, *second)] = self._route(*found, self.budget)
        if self.main.lost > self.budget:
            warnings.warn(
                "The room loses too little for its rays to die away. The search stopped at rays of up to "
                f"{decibels(self.main.lost / self.echo):.0f} dB of the echoes.",
                AccuracyWarning,
                stacklevel=2,
            )

    @classmethod
    def of(cls, scene: Scene, plates: Sequence[Plate], tolerance_db: float) -> "Tracer":
        scenery = Scenery.of(scene.walls, plates, wavenumber(scene.frequency[0]), wavenumber(scene.frequency[-1]))
        return cls(scenery, scene.turntable, scene.stand, 10 ** (tolerance_db / 20))

    def _find(self, first: Reals, second: Reals, budget: float) -> tuple[Paths, Reals, float]:
        trees = []
        for point in (first, second + NUDGE):
            if (key := (*point, budget)) not in self.trees:
                self.trees[key] = Beams.of(self.scenery, point, budget / DEEPER)
            trees.append(self.trees[key])
        return *find_paths(*trees, budget / DEEPER, math.dist(first, second) > 1e-6), trees[0].lost

    def _route(self, paths: Paths, strength: Reals, lost: float, budget: float) -> Route:
        order = np.argsort(-strength)
        ranked = strength[order]
        count = int(np.sum(np.sqrt(np.cumsum(ranked[::-1] ** 2)) > budget))
        count = int(np.sum(ranked > 0.999 * ranked[count - 1])) if count else 0  # mirror twins stay together
        return Route(paths[order[:count]], ranked[:count], ranked[count:], lost)

    def link(self, k: float, source: Site, receiver: Site) -> Link:
        key, objects = (*source.centre, *receiver.centre), source.passive + receiver.passive
        if key not in self.routes:
            budget = self.budget * (10 if objects == 2 else 3 if key[:3] == key[3:] else 1)
            self.routes[key] = self._route(*self._find(source.centre, receiver.centre, budget), budget)
        route, size, materials = self.routes[key], source.radius + receiver.radius, self.scenery.materials
        paths = route.paths
        allowed = self.budget * (10 if objects == 2 else 1) / (DEEPER * route.strength)
        rings, close = rings_needed(self.band[-1], paths.length, size, allowed), paths.length < NEAR * size
        imaged = close & ~paths.diffracted
        near = paths[imaged]
        seen = source.centre + near.length[:, None] * near.launch
        motions = [Motion(fold.T, at - (receiver.centre + NUDGE) @ fold) for fold, at in zip(near.fold, seen, strict=True)]
        return Link(
            plane_waves(k, paths[~imaged], np.where(close, 0, rings)[~imaged], materials),
            list(zip(motions, near.image_weights(k, materials), strict=True)),
        )

    def notes(self) -> tuple[str, ...]:
        paths, dropped = self.main.paths, self.main.dropped
        rest = f"{len(dropped):,} weaker ones, together {decibels(np.linalg.norm(dropped) / self.echo):.0f} dB"
        return (
            f"Rays: {len(paths):,} from turntable to probe, up to order {paths.orders.max(initial=0)}, of which "
            f"{paths.diffracted.sum():,} are diffracted. "
            + (f"Dropped {rest} of the echoes." if len(dropped) else "None that was found was dropped."),
        )
