"""Random near-field scans beside plates, strips, floors and point echoes, and how often their error bound holds.

python benchmarks/random_scans.py [COUNT]

benchmarks/calibrate_errors.py fits the error on other scans than these.
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from random_rooms import SEEDS, WALLS, Random

import quietzone as qz


def drawn(random: Random) -> dict[str, Any]:
    """At 1.5 GHz. The probe passes 0.4 m from the antenna, and what reflects stands 0.6 to 1.2 m from it."""

    def place() -> np.ndarray:
        direction = random.normal(size=3)
        return random.uniform(0.6, 1.2) * direction / np.linalg.norm(direction)

    def apart(count: int) -> list[np.ndarray]:
        found = [place() for _ in range(count)]
        return [p for index, p in enumerate(found) if all(np.linalg.norm(p - q) > 0.3 for q in found[:index])]

    antennas = [
        {"type": "yagi", "elements": int(random.integers(2, 4))},
        {"type": "dipole"},
        {"type": "aperture", "size": random.uniform(0.08, 0.14, 2).tolist()},
    ]
    centre, material, count = place(), str(random.choice(["pec", *WALLS[:2]])), int(random.integers(1, 6))
    rooms = [
        {"plate": [{"center": centre.tolist(), "normal": (-centre).tolist(), "size": [random.uniform(0.2, 0.4)] * 2}]},
        {"plane": [{"point": [0, 0, -random.uniform(0.6, 1.2)], "normal": [0, 0, 1], "material": material}]},
        {"echo": [{"position": place().tolist(), "level_db": random.uniform(-20, -3)} for _ in range(count)]},
        {"plate": [{"center": p.tolist(), "normal": (-p).tolist(), "size": [0.03, 0.25]} for p in apart(count + 2)]},
    ]
    return {
        "kind": "near-field",
        "frequency": 1.5e9,
        "scan": {"distance": 0.4, "step": 12, "knows": "nothing", "noise_floor_db": random.uniform(-110, -65)},
        "aut": {**antennas[random.integers(3)], "turn": [random.uniform(-90, 90), 0, random.uniform(-180, 180)]},
        **rooms[random.choice(4, p=[0.35, 0.3, 0.15, 0.2])],
    }


def scans(purpose: str, count: int) -> Iterator[Any]:
    for index in range(count):
        yield qz.simulate(qz.load_scenario(drawn(np.random.default_rng([SEEDS[purpose], index]))))


def judged(data: Any) -> tuple[float, float, float]:
    """A scan's E_S, and the error and the bound that it states, in dB."""
    found: Any = qz.reconstruct(data.aut_room)
    return qz.score(found, data.aut_free)["e_s_db"] or 0.0, found.error_db, found.error_bound_db


if __name__ == "__main__":
    warnings.simplefilter("ignore", qz.AccuracyWarning)
    true, stated, bound = np.array([*map(judged, scans("unseen", int(sys.argv[1]) if sys.argv[1:] else 60))]).T
    print(
        f"{len(true)} scans, median E_S {np.median(true):.1f} dB; over 10 dB worse than stated "
        f"{np.sum(true > stated + 10)}; the bound holds in {np.sum(true <= bound)}, and lies a median of "
        f"{np.median(bound - true):.1f} dB above the truth"
    )
