"""From a scenario to its sweeps."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from ..measurement.errors import InputError, suggestion
from ..measurement.progress import track
from ..measurement.sweep import Sweep
from ..scenarios.schema import Scenario, Settings, Solver
from ..waves.constants import LIGHT_SPEED, Complexes, Reals, wavenumber
from ..waves.spherical import Modes, degree_needed
from . import clearance
from .antennas import Antenna
from .images import Mirrors
from .physical_optics import Sheet
from .room import Room
from .scene import Scene
from .sources import OutgoingWaves
from .turntable import ModalAntenna, direct_sweep, modal_sweep

TRUNCATION = 1e-3  # of the spherical expansion
MOST_DEGREES = 40  # past this, solving pose by pose is the lighter way


@dataclass(frozen=True)
class Simulation:
    """The test antenna (aut) and the reference (ref), each in the room and in free space with the same probe."""

    aut_room: Sweep
    aut_free: Sweep
    ref_room: Sweep | None = None
    ref_free: Sweep | None = None
    notes: tuple[str, ...] = ()  # which solvers were used

    @property
    def sweeps(self) -> dict[str, Sweep]:
        """Those that the scenario has, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, Sweep)}


def simulate(scenario: Scenario, *, solver: Solver | None = None) -> Simulation:
    """Compute S21 and S11 at every frequency and pose. `solver` overrides the scenario's choice for plates."""
    if solver is not None:
        settings = scenario.simulation.model_copy(update={"solver": solver})
        scenario = scenario.model_copy(update={"simulation": settings})
    try:
        _check_solver(scenario)
        plan = Plan.of(Scene.of(scenario), scenario.simulation)
        scene = plan.scene
        values = np.stack([plan.solve(wavenumber(f)) for f in track(scene.frequency, "Frequencies")], axis=-2)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None
    stored = scenario.model_dump_json(exclude_none=True)
    sweeps = {
        f"{role}_{place}": Sweep(scene.frequency, scene.poses, s21, s11, scenario=stored, name=f"{role}_{place}")
        for role, places in zip(("aut", "ref"), values, strict=False)
        for place, (s21, s11) in zip(("room", "free"), places, strict=True)
    }
    return Simulation(**sweeps, notes=plan.notes())


def _check_solver(scenario: Scenario) -> None:
    solver = scenario.simulation.solver
    if solver not in get_args(Solver):
        raise InputError(f"unknown solver '{solver}'. {suggestion(solver, get_args(Solver))}")
    if scenario.plate and solver not in ("auto", "po"):
        raise InputError(f"the solver '{solver}' is not available for plates. Use 'po' or 'auto'.")


@dataclass(frozen=True)
class Plan:
    """What is settled before the first frequency."""

    scene: Scene
    settings: Settings
    mirrors: Mirrors
    sheets: list[Sheet]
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
        sheets = []
        for number, plate in enumerate(scene.plates, 1):
            gaps = [plate.gap(body.rods) for body in (scene.probe.currents, scene.objects) if body]
            nearest = min(*gaps, float(plate.distance(scene.turntable)) - max(radii.values()))
            sheets.append(Sheet.sampled(f"plate {number}", plate, LIGHT_SPEED / scene.frequency[-1], nearest))
        return cls(scene, settings, Mirrors.of(scene.planes), sheets, free_radius, modal)

    def waves(self, k: float) -> OutgoingWaves:
        """The waves that the antennas share. A point source gets a small sphere on which to project the echoes."""
        radius = max(*self.modal.values(), min(0.1 / k, self.free_radius / 10))
        degree = _degree(k, radius, self.free_radius) or MOST_DEGREES
        return OutgoingWaves(Modes(degree), self.scene.turntable, radius)

    def solve(self, k: float) -> Complexes:
        """(antennas, room and free space, S21 and S11, poses) at one wavenumber (rad/m)."""
        scene, probe = self.scene, self.scene.probe.solve(k)
        points = np.vstack([motion.points(scene.fixed_points) for motion in self.mirrors.corner])
        images = self.mirrors.images(k, float(np.linalg.norm(np.ptp(points, axis=0))))
        rooms = Room(k, probe, scene.objects, images, self.sheets), Room(k, probe)
        responses = [room.respond(self.waves(k)) for room in rooms] if self.modal else []
        results = []
        for antenna in scene.turning:
            solution = antenna.solve(k)
            if not self.settings.rescattering:
                solution = replace(solution, impedance=None)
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
        if scene.plates:
            notes.append("Plates: physical optics, iterated over bounces.")
        if scene.objects:
            notes.append(f"Objects: wire moment method, {scene.objects.size:,} unknowns.")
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
    # A rough measure of the two costs. Plates would have to be lit afresh in every pose.
    return bool(scene.plates) or Modes(degree).size ** 2 < 30 * len(scene.poses) * (len(rods.radii) + 50)


def _centred(scene: Scene, antenna: Antenna, origin: Reals, position: Reals) -> Antenna:
    """An antenna that is clear of the plates lights one side of each as a whole, the way its spherical waves do."""
    radius = antenna.currents.rods.reach(origin)
    if any(plate.distance(position) <= radius for plate in scene.plates):
        return antenna
    return replace(antenna, currents=replace(antenna.currents, centre=origin))
