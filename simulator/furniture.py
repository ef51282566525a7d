"""Choosing the solver for a room's plates and meshes, and preparing them for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..measurement.errors import InputError
from ..scenarios.schema import Settings
from ..waves.constants import LIGHT_SPEED, Integers
from . import memory
from .facets import Facets
from .geometry import TOUCHING, Rods
from .mending import mended
from .metal import Metal, build_metal
from .plate_mesh import plate_meshes
from .refinement import estimated_unknowns, for_currents
from .scene import Scene
from .sheets import Sheet, mesh_sheet, plate_sheet
from .surfaces import clusters

NARROW = 2.0  # wavelengths; physical optics is poor for anything narrower
QUICK, QUICK_SWEEP = 15_000, 40_000  # unknowns, and those times frequencies, that moments solve within a minute
SLOW_SWEEP = 2_000_000  # unknowns times frequencies that are worth solving where physical optics is poor


@dataclass(frozen=True)
class Furniture:
    whole: Metal | None  # for the moment method
    sheets: list[Sheet]  # for physical optics
    notes: tuple[str, ...]

    @cached_property
    def blocks(self) -> list[Integers]:
        """The unknowns of each part in which the conductor is solved."""
        if self.whole is None:
            return []
        if self.whole.size <= memory.MOST_DENSE or self.sheets:
            return [np.arange(self.whole.size)]
        count = round(self.whole.size / memory.block_size(self.whole.size))
        return [np.sort(block) for block in clusters(self.whole.positions, count)]

    @cached_property
    def parts(self) -> list[Metal]:
        if self.whole is None:
            return []
        return [self.whole.only(block) for block in self.blocks] if len(self.blocks) > 1 else [self.whole]


def furnish(scene: Scene, settings: Settings, sources: int) -> Furniture:
    """`sources` is how many sources the room will be asked about at a time."""
    if not scene.plates and not scene.meshes:
        return _by_optics(scene, sources, ())
    if settings.solver == "rays":
        raise InputError("the solver 'rays' is not available. Use 'mom', 'po' or 'auto'.")
    cell = LIGHT_SPEED / scene.frequency[-1] / settings.cells_per_wavelength
    unknowns = _unknowns(scene, cell)
    solver, reason = (
        _choice(scene, unknowns, memory.moments(unknowns, sources))
        if settings.solver == "auto"
        else (settings.solver, "")
    )
    notes = (f"Chose the solver '{solver}': {reason}.",) if reason else ()
    if solver == "po":
        return _by_optics(scene, sources, notes)
    _require_memory(scene, unknowns, sources)
    try:
        return _by_moments(scene, cell, sources, notes)
    except InputError as error:
        if settings.solver != "auto" or _touching(scene):
            raise
        return _by_optics(scene, sources, (f"Chose the solver 'po', because for 'mom' {error}",))


def _require_memory(scene: Scene, unknowns: int, sources: int) -> None:
    if memory.fits(size := memory.moments(unknowns, sources)):
        return
    try:
        optics = memory.gigabytes(_optics_size(_sheets(scene), scene, sources))
        mend = f"The solver 'po' would fit, in about {optics}."
    except InputError as error:
        mend = f"Nor would the solver 'po' fit: {error}"
    memory.require(size, f"the solver 'mom' needs about {round(unknowns, -2):,} unknowns for this room", mend)


def _choice(scene: Scene, unknowns: int, size: float) -> tuple[str, str]:
    work, count = unknowns * len(scene.frequency), f"about {round(unknowns, -2):,} unknowns"
    if name := _touching(scene):
        return "mom", f"a wire is joined to {name}"
    if not memory.fits(size):
        return "po", f"'mom' would need {count} and {memory.gigabytes(size)}"
    if unknowns <= QUICK and work <= QUICK_SWEEP:
        return "mom", f"{count} are quick to solve"
    if (name := _narrow(scene, scene.frequency[len(scene.frequency) // 2])) and work <= SLOW_SWEEP:
        return "mom", f"{name} is too narrow for physical optics"
    each = f" at each of {len(scene.frequency)} frequencies" if len(scene.frequency) > 1 else ""
    return "po", f"'mom' would be slow, with {count}{each}"


def _unknowns(scene: Scene, cell: float) -> int:
    """An estimate, made before anything is meshed."""
    count = sum(3 * np.prod(plate.size / cell + 2.2) for plate in scene.plates)
    count += sum(estimated_unknowns(facets, cell) for facets in scene.meshes.values())
    return round(count) + sum(body.size for body in (scene.objects, scene.probe.currents) if body)


def _narrow(scene: Scene, frequency: float) -> str | None:
    """The name of the first surface that is too narrow for physical optics at a frequency (Hz)."""
    widths = {f"plate {number}": plate.size.min() for number, plate in enumerate(scene.plates, 1)}
    for name, facets in scene.meshes.items():
        axes = np.linalg.eigh(np.cov(facets.vertices.T))[1]
        widths[name] = np.median(np.ptp(facets.vertices @ axes, axis=0))
    return next((name for name, width in widths.items() if width < NARROW * LIGHT_SPEED / frequency), None)


def _touching(scene: Scene) -> str | None:
    """The name of the first surface that a wire touches."""
    if scene.objects is None:
        return None
    return next((name for name, surface in scene.surfaces.items() if surface.gap(scene.objects.rods) <= TOUCHING), None)


def _by_moments(scene: Scene, cell: float, sources: int, notes: tuple[str, ...]) -> Furniture:
    parts = plate_meshes(scene.plates, cell) + [for_currents(facets, cell) for facets in scene.meshes.values()]
    facets = mended(Facets.joined(parts), "the room") if len(parts) > 1 else parts[0]
    metal, _ = build_metal(scene.wires, facets, LIGHT_SPEED / scene.frequency[-1], scene.planes)
    _require_memory(scene, metal.size, sources)
    how = ", compressed" if metal.size > memory.MOST_DENSE else ""
    return Furniture(metal, [], (*notes, f"Surfaces: moment method, {metal.size:,} unknowns{how}."))


def _by_optics(scene: Scene, sources: int, notes: tuple[str, ...]) -> Furniture:
    if name := _touching(scene):
        raise InputError(f"{name} touches an object, and physical optics cannot join them. Use the solver 'mom'.")
    if sheets := _sheets(scene):
        memory.require(_optics_size(sheets, scene, sources), "the surfaces are too large", "Check the units.")
        notes += ("Surfaces: physical optics, iterated over bounces.",)
        if name := _narrow(scene, scene.frequency[0]):
            notes += (f"Caution: {name} is less than {NARROW:g} wavelengths wide, where physical optics is poor.",)
    if scene.objects:
        memory.require(memory.dense(scene.objects.size), "the objects have too many wires", "Check the units.")
        notes += (f"Objects: wire moment method, {scene.objects.size:,} unknowns.",)
    return Furniture(scene.objects, sheets, notes)


def _optics_size(sheets: list[Sheet], scene: Scene, sources: int) -> float:
    """Bytes: a few arrays of every element by every source."""
    columns = sources + sum(body.size for body in (scene.objects, scene.probe.currents) if body)
    return 80.0 * sum(len(sheet.areas) for sheet in sheets) * columns


def _sheets(scene: Scene) -> list[Sheet]:
    wavelength, sheets = LIGHT_SPEED / scene.frequency[-1], []
    reach = max(antenna.currents.rods.reach() for antenna in scene.turning)
    for name, surface in scene.surfaces.items():
        gaps = [surface.gap(body.rods) for body in (scene.probe.currents, scene.objects) if body]
        nearest = min(*gaps, surface.gap(Rods.point(scene.turntable)) - reach)
        if isinstance(surface, Facets):
            sheets += [
                mesh_sheet(name, p, wavelength, nearest, scene.planes, scene.turntable) for p in surface.pieces()
            ]
        else:
            sheets.append(plate_sheet(name, surface, wavelength, nearest))
    return sheets
