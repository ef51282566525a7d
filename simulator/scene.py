"""A scenario's antennas and room, built and put in their places."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..measurement import poses
from ..measurement.errors import InputError
from ..scenarios.nec import Wire, read_deck
from ..scenarios.schema import MeshObject, Scenario, WireObject
from ..waves.constants import LIGHT_SPEED, Reals
from ..waves.rotations import about, turned
from .antennas import Antenna
from .facets import Facets
from .geometry import Motion, Plane, Rectangle
from .metal import Metal, build_metal
from .surfaces import on_planes
from .workshop import build_antenna, load_mesh


@dataclass(frozen=True)
class Scene:
    frequency: Reals  # (F,) Hz
    poses: Reals  # (P, 3) degrees
    rotations: Reals  # (P, 3, 3) from the antenna's frame to the room's
    turntable: Reals  # (3,) m
    stand: Reals  # (3,) m, where the probe is mounted
    turning: list[Antenna]  # about the origin: the test antenna, then the reference if there is one
    probe: Antenna  # in its place
    planes: list[Plane]
    plates: list[Rectangle]
    meshes: dict[str, Facets]  # by their names in messages
    wires: list[Wire]
    objects: Metal | None  # the wires alone, as one structure, so that they join where they touch

    @classmethod
    def of(cls, scenario: Scenario) -> "Scene":
        frequency = np.array(scenario.sweep.frequency)
        angles = poses.grid(scenario.sweep.theta, scenario.sweep.phi, scenario.sweep.chi)
        turntable, stand = np.array(scenario.range.turntable, float), np.array(scenario.range.probe, float)
        heading = math.degrees(math.atan2(stand[1] - turntable[1], stand[0] - turntable[0]))
        tables = {"aut": scenario.aut, "reference": scenario.reference}
        planes = [Plane(np.array(plane.point, float), np.array(plane.normal, float)) for plane in scenario.plane]
        wires = [wire for table in scenario.object if isinstance(table, WireObject) for wire in _placed(table)]
        build = partial(
            build_antenna, frequency=frequency, cells_per_wavelength=scenario.simulation.cells_per_wavelength
        )
        return cls(
            frequency=frequency,
            poses=angles,
            rotations=about("z", heading) @ poses.rotations(angles),
            turntable=turntable,
            stand=stand,
            turning=[build(name, table) for name, table in tables.items() if table],
            probe=build("probe", scenario.probe).moved(Motion(about("z", heading + 180), stand)),
            planes=planes,
            plates=[
                Rectangle.upright(*(np.array(v, float) for v in (plate.center, plate.normal, plate.up, plate.size)))
                for plate in scenario.plate
            ],
            meshes={
                f"object {number}": _standing(table, planes)
                for number, table in enumerate(scenario.object, 1)
                if isinstance(table, MeshObject)
            },
            wires=wires,
            objects=build_metal(wires, None, LIGHT_SPEED / frequency[-1], planes)[0] if wires else None,
        )

    @property
    def surfaces(self) -> dict[str, Rectangle | Facets]:
        """The plates and meshes, by their names in messages."""
        return {f"plate {number}": plate for number, plate in enumerate(self.plates, 1)} | self.meshes

    @property
    def fixed_points(self) -> Reals:
        """The turntable, and the extremities of everything finite that stands still, (N, 3)."""
        bodies = [body.rods.tips.reshape(-1, 3) for body in (self.probe.currents, self.objects) if body]
        return np.vstack(
            [self.turntable, *bodies, *(surface.corners.reshape(-1, 3) for surface in self.surfaces.values())]
        )


def _standing(table: MeshObject, planes: list[Plane]) -> Facets:
    """A mesh without the faces that lie in a plane, such as the bottom of a box on the floor: they carry no current."""
    facets = load_mesh(table)
    if (flat := on_planes(facets, facets.triangles, planes)).all():
        raise InputError(f"{table.file}: the whole mesh lies in a plane of the room. Give it a position.")
    return facets.only(~flat) if flat.any() else facets


def _placed(table: WireObject) -> list[Wire]:
    motion = Motion(turned(table.turn), np.array(table.position, float))
    wires = read_deck(table.file, driven=False)
    return [replace(wire, start=motion.points(wire.start), end=motion.points(wire.end)) for wire in wires]
