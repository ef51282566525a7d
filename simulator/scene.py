"""A scenario's antennas and room, built and put in their places."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..measurement import poses
from ..scenarios.nec import Wire, read_deck
from ..scenarios.schema import Object, Scenario
from ..waves.constants import LIGHT_SPEED, Reals
from ..waves.rotations import about, turned
from .antennas import Antenna, build_antenna
from .geometry import Motion, Plane, Rectangle
from .wire_mesh import mesh
from .wires import Wires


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
    objects: Wires | None  # all of them as one structure, so that they join where they touch

    @classmethod
    def of(cls, scenario: Scenario) -> "Scene":
        frequency = np.array(scenario.sweep.frequency)
        angles = poses.grid(scenario.sweep.theta, scenario.sweep.phi, scenario.sweep.chi)
        turntable, stand = np.array(scenario.range.turntable, float), np.array(scenario.range.probe, float)
        heading = math.degrees(math.atan2(stand[1] - turntable[1], stand[0] - turntable[0]))
        tables = {"aut": scenario.aut, "reference": scenario.reference}
        planes = [Plane(np.array(plane.point, float), np.array(plane.normal, float)) for plane in scenario.plane]
        wires = [wire for table in scenario.object for wire in _placed(table)]
        return cls(
            frequency=frequency,
            poses=angles,
            rotations=about("z", heading) @ poses.rotations(angles),
            turntable=turntable,
            stand=stand,
            turning=[build_antenna(name, table, frequency) for name, table in tables.items() if table],
            probe=build_antenna("probe", scenario.probe, frequency).moved(Motion(about("z", heading + 180), stand)),
            planes=planes,
            plates=[
                Rectangle.upright(*(np.array(v, float) for v in (plate.center, plate.normal, plate.up, plate.size)))
                for plate in scenario.plate
            ],
            objects=mesh(wires, LIGHT_SPEED / frequency[-1], planes)[0] if wires else None,
        )

    @property
    def fixed_points(self) -> Reals:
        """The turntable, and the extremities of everything finite that stands still, (N, 3)."""
        bodies = [body.rods.tips.reshape(-1, 3) for body in (self.probe.currents, self.objects) if body]
        return np.vstack([self.turntable, *bodies, *(plate.corners for plate in self.plates)])


def _placed(table: Object) -> list[Wire]:
    motion = Motion(turned(table.turn), np.array(table.position, float))
    wires = read_deck(table.file, driven=False)
    return [replace(wire, start=motion.points(wire.start), end=motion.points(wire.end)) for wire in wires]
