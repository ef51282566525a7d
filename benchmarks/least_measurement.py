"""The least measurement that reaches a target E_S in a bundled room: probe positions, rolls and band, cheapest first.

python benchmarks/least_measurement.py SCENARIO [SOLVER [TARGET]]
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import quietzone as qz
from quietzone.scenarios.loader import validated

# In wavelengths from the first position. They rise and fall to change a floor's echo, and step aside for a wall's.
SHIFTS = np.array(
    [
        *([0, 0, 0], [0.25, 0, 0.7], [0, 0.4, -0.4], [0.15, -0.4, 0.3]),
        *([-0.2, 0.7, 0.4], [-0.1, -0.7, -0.6], [0.35, 0.2, -0.9], [-0.35, -0.2, 1]),
    ]
)
BAND, POINTS = 0.04, 5
MOST = {0: 8, BAND: 4}  # positions


def simulated(name: str, solver: str, band: float) -> Any:
    scenario: Any = qz.load_scenario(name)
    tables, (frequency,) = scenario.model_dump(exclude_unset=True), scenario.sweep.frequency
    tables["range"]["probe"] = (np.array(scenario.range.probe) + SHIFTS[: MOST[band]] * 3e8 / frequency).tolist()
    tables["sweep"]["frequency"] = (frequency * (1 + np.linspace(-band, band, POINTS if band else 1) / 2)).tolist()
    if len(scenario.sweep.theta) > 1:
        tables["sweep"]["chi"] = [0, 90]
    return qz.simulate(validated(tables, name, Path()), solver=solver)  # pyright: ignore[reportArgumentType]


def e_s(data: Any, positions: int, rolls: int) -> float:
    """In the first roll, at the middle frequency."""

    def part(sweep: qz.Sweep, count: int = rolls) -> qz.Sweep:
        kept = np.isin(sweep.poses[:, 2], [0, 90][:count])
        return qz.Sweep(sweep.frequency, sweep.poses[kept], sweep.s21[:, kept])

    tests, rooms = ([*map(part, sweeps[:positions])] for sweeps in (data.aut_positions, data.ref_positions))
    estimate = qz.reconstruct(tests, positions=True, reference_room=rooms, reference_free=part(data.ref_free))
    middle = estimate.frequency[len(estimate.frequency) // 2]
    return qz.score(part(estimate, 1), part(data.aut_free, 1), frequencies=[middle])["e_s_db"] or 0.0


def main(name: str, solver: str = "auto", target: str = "-25") -> None:
    """A band costs no more turns of the table, but the antennas must have it, so it is tried last."""
    for band, most in MOST.items():
        data = simulated(name, solver, band)
        rolls = range(1, len(np.unique(data.aut_room.poses[:, 2])) + 1)
        for positions, count in sorted(((p, r) for p in (1, 2, 4, 8) if p <= most for r in rolls), key=np.prod):
            found = e_s(data, positions, count)
            print(f"{name}: {positions} positions, {count} rolls, {band:.0%} of band: {found:.1f} dB", flush=True)
            if found <= float(target):
                return


if __name__ == "__main__":
    warnings.simplefilter("ignore", qz.AccuracyWarning)
    main(*sys.argv[1:])
