"""From a scenario to its sweeps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..measurement.errors import InputError, suggestion
from ..measurement.progress import track
from ..measurement.sweep import Sweep
from ..scenarios.schema import Scenario, Solver
from ..waves.constants import wavenumber
from .plan import Plan
from .scene import Scene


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
    """Compute S21 and S11 at every frequency and pose. `solver` overrides the scenario's choice for surfaces."""
    with planned(scenario, solver) as plan:
        scene = plan.scene
        values = np.stack([plan.solve(wavenumber(f)) for f in track(scene.frequency, "Frequencies")], axis=-2)
    stored = scenario.model_copy(update={"simulation": plan.settings}).model_dump_json(exclude_none=True)
    sweeps = {
        f"{role}_{place}": Sweep(scene.frequency, scene.poses, s21, s11, scenario=stored, name=f"{role}_{place}")
        for role, places in zip(("aut", "ref"), values, strict=False)
        for place, (s21, s11) in zip(("room", "free"), places, strict=True)
    }
    return Simulation(**sweeps, notes=plan.notes())


@contextmanager
def planned(scenario: Scenario, solver: Solver | None) -> Iterator[Plan]:
    """The scenario's plan. Bad input found in making it, or in the block, is named after the scenario."""
    try:
        if solver not in (None, *get_args(Solver)):
            raise InputError(f"unknown solver '{solver}'. {suggestion(str(solver), get_args(Solver))}")
        settings = scenario.simulation.model_copy(update={"solver": solver or scenario.simulation.solver})
        yield Plan.of(Scene.of(scenario), settings)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None
