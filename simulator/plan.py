"""How a scene will be solved, and its solution at one frequency."""

from dataclasses import dataclass, replace

import numpy as np

from ..measurement.errors import InputError
from ..scenarios.schema import Settings
from ..waves.constants import Complexes, Reals, wavenumber
from ..waves.spherical import Modes, degree_needed
from . import clearance
from .antennas import Antenna, Solution
from .furniture import Furniture, furnish
from .geometry import Rods
from .images import Mirrors
from .room import Room
from .scene import Scene
from .sources import OutgoingWaves
from .turntable import ModalAntenna, direct_sweep, modal_sweep

TRUNCATION = 3e-4  # of the spherical expansion
MOST_DEGREES = 40  # past this, solving pose by pose is the lighter way


@dataclass(frozen=True)
class Plan:
    """What is settled before the first frequency."""

    scene: Scene
    settings: Settings
    mirrors: Mirrors
    furniture: Furniture
    free_radius: float  # m, about the turntable
    modal: dict[str, float]  # the antennas that are swept in spherical waves, with their radii (m)

    @classmethod
    def of(cls, scene: Scene, settings: Settings) -> "Plan":
        clearance.check(scene)
        scene = replace(
            scene,
            turning=[_centred(scene, antenna, np.zeros(3), scene.turntable) for antenna in scene.turning],
            probe=_centred(scene, scene.probe, scene.stand, scene.stand),
        )
        free_radius = clearance.free_radius(scene)
        radii = {antenna.name: antenna.currents.rods.reach() for antenna in scene.turning}
        modal = {a.name: radii[a.name] for a in scene.turning if _is_modal(scene, settings, a, free_radius)}
        sources = [
            Modes(_degree(wavenumber(scene.frequency[-1]), modal[a.name], free_radius) or 0).size
            if a.name in modal
            else a.currents.size
            for a in scene.turning
        ]
        return cls(
            scene, settings, Mirrors.of(scene.planes), furnish(scene, settings, max(sources)), free_radius, modal
        )

    def waves(self, k: float) -> OutgoingWaves:
        """The waves that the antennas share. A point source gets a small sphere on which to project the echoes."""
        radius = max(*self.modal.values(), min(0.1 / k, self.free_radius / 10))
        degree = _degree(k, radius, self.free_radius) or MOST_DEGREES
        return OutgoingWaves(Modes(degree), self.scene.turntable, radius)

    def room(self, k: float, probe: Solution) -> Room:
        images = []
        if self.scene.planes:
            points = np.vstack([motion.points(self.scene.fixed_points) for motion in self.mirrors.corner])
            images = self.mirrors.images(k, float(np.linalg.norm(np.ptp(points, axis=0))))
        return Room(k, probe, self.furniture.parts, images, self.furniture.sheets)

    def turning(self, antenna: Antenna, k: float) -> Solution:
        solution = antenna.solve(k)
        return solution if self.settings.rescattering else replace(solution, loading=None)

    def solve(self, k: float) -> Complexes:
        """(antennas, room and free space, S21 and S11, poses) at one wavenumber (rad/m)."""
        scene, probe = self.scene, self.scene.probe.solve(k)
        rooms = self.room(k, probe), Room(k, probe)
        responses = [room.respond(self.waves(k)) for room in rooms] if self.modal else []
        results = []
        for antenna in scene.turning:
            solution = self.turning(antenna, k)
            if antenna.name in self.modal:
                expanded = ModalAntenna.of(k, solution, self.waves(k))
                results.append([modal_sweep(expanded, response, scene.rotations) for response in responses])
            else:
                results.append([direct_sweep(solution, room, scene.rotations, scene.turntable) for room in rooms])
        return np.array(results)

    def notes(self) -> tuple[str, ...]:
        scene, notes = self.scene, []
        if scene.planes:
            notes.append("Planes: exact images.")
        notes += self.furniture.notes
        for antenna in scene.turning:
            if antenna.name in self.modal:
                degree = self.waves(wavenumber(scene.frequency[-1])).modes.degree
                how = f"solved once, in spherical waves to degree {degree}"
            else:
                how = "solved pose by pose"
            notes.append(f"{antenna.title.capitalize()}: {how}.")
        if not self.settings.rescattering:
            notes.append("Re-scattering is off: the turning antenna keeps its free-space current.")
        return tuple(notes)


def _degree(k: float, radius: float, free_radius: float) -> int | None:
    return degree_needed(k * radius, k * free_radius, TRUNCATION, MOST_DEGREES)


def _is_modal(scene: Scene, settings: Settings, antenna: Antenna, free_radius: float) -> bool:
    """Whether to sweep an antenna in spherical waves: they must converge, and unless asked for, be quicker."""
    rods = antenna.currents.rods
    degree = rods.reach() < free_radius and _degree(wavenumber(scene.frequency[-1]), rods.reach(), free_radius)
    if settings.sweep == "modal" and not degree:
        raise InputError(
            f"{antenna.title} (radius {rods.reach():.3g} m, with the room {free_radius:.3g} m from the "
            'turntable) is too large for a modal sweep. Set sweep = "auto".'
        )
    if not degree or settings.sweep != "auto":
        return settings.sweep == "modal"
    # A rough measure of the two costs. Surfaces would have to be lit afresh in every pose.
    return bool(scene.surfaces) or Modes(degree).size ** 2 < 30 * len(scene.poses) * (len(rods.radii) + 50)


def _centred(scene: Scene, antenna: Antenna, origin: Reals, position: Reals) -> Antenna:
    """An antenna that is clear of the plates lights one side of each as a whole, the way its spherical waves do."""
    radius = antenna.currents.rods.reach(origin)
    if any(surface.gap(Rods.point(position)) <= radius for surface in scene.surfaces.values()):
        return antenna
    return replace(antenna, currents=replace(antenna.currents, centre=origin))
