"""How well `auto` chooses in the bundled scenarios, and how well it knows its own error in random rooms.

python benchmarks/methods.py bundled
python benchmarks/methods.py random [ROOMS OF EACH KIND]
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import quietzone as qz
from quietzone.scenarios.loader import bundled, validated

PHI = {"start": 0, "stop": 350, "step": 10}
KINDS = ("cut", "sphere", "wideband")


def antenna(random: np.random.Generator, is_reference: bool) -> dict[str, Any]:
    """Corner reflectors and Yagis; under test also dipoles, and arrays with no symmetry."""
    places, phases = random.uniform(-0.1, 0.1, (4, 3)).tolist(), random.uniform(0, 360, 4).tolist()
    choices = [
        {"type": "corner-reflector", "angle": random.uniform(70, 120)},
        {"type": "yagi", "elements": int(random.integers(5, 8) if is_reference else random.integers(2, 7))},
        {"type": "dipole"},
        {"type": "array", "elements": [{"position": p, "phase": a} for p, a in zip(places, phases, strict=True)]},
    ]
    choice = random.choice(4, p=[0.67, 0.33, 0, 0] if is_reference else [0.25, 0.45, 0.15, 0.15])
    return {**choices[choice], "offset": random.uniform(-0.05, 0.05, 3).tolist()}


def plates(random: np.random.Generator, count: int, ends: np.ndarray) -> list[dict[str, Any]]:
    """Plates that face about halfway between the antennas, half of them above or below the antennas' plane."""
    found = []
    while len(found) < count:
        angle, distance, rise = random.uniform(0, 2 * np.pi), random.uniform(1, 2.5), random.normal(0, 0.4)
        centre = ends[0] + [distance * np.cos(angle), distance * np.sin(angle), max(rise, -0.4) * random.integers(2)]
        lengths = np.linalg.norm(ends - centre, axis=1)
        if lengths.min() > 1 and (centre[0] < 0 or abs(centre[1]) > 0.8):
            normal = (ends - centre).T @ (1 / lengths) + random.normal(0, 0.05, 3)
            found.append(
                {"center": centre.tolist(), "normal": normal.tolist(), "size": random.uniform(0.3, 0.8, 2).tolist()}
            )
    return found


def room(kind: str, index: int) -> Any:
    random = np.random.default_rng([2026, KINDS.index(kind), index])
    length, height, half = random.uniform(2, 4), random.uniform(1, 1.8), random.uniform(0.15e9, 0.6e9)
    ends, material = np.array([[0, 0, height], [length, 0, height]]), str(random.choice(["concrete", "brick", "wood"]))
    size = [length + random.uniform(2, 4), random.uniform(3.5, 6), 3]
    floor = {"point": [0, 0, 0], "normal": [0, 0, 1], "material": str(random.choice([material, "pec"], p=[0.75, 0.25]))}
    surroundings = [
        {"plate": plates(random, int(random.integers(1, 4)), ends)},
        {"plane": [floor], "plate": plates(random, int(random.integers(2)), ends)},
        {"box": {"center": [length / 2, random.uniform(-0.5, 0.5), 1.5], "size": size, "material": material}},
    ][random.choice(3, p=[0.5, 0.25, 0.25])]
    sweep = {
        "cut": {"phi": {"start": 0, "stop": 359, "step": 1}},
        "sphere": {"theta": {**PHI, "stop": 180}, "chi": [0, 90, 180, 270][: 2 ** int(random.integers(3))]},
        "wideband": {"frequency": {"start": 1.5e9 - half, "stop": 1.5e9 + half, "points": 41}},
    }[kind]
    tables = {
        "sweep": {"frequency": 1.5e9, "phi": PHI, **sweep},
        "range": {"turntable": ends[0].tolist(), "probe": ends[1].tolist()},
        "aut": antenna(random, False),
        "reference": antenna(random, True),
        "probe": {"type": str(random.choice(["yagi", "dipole", "corner-reflector"]))},
        "instrument": {"noise_floor_db": random.uniform(-110, -65), "seed": index},
        "simulation": {"solver": "auto" if "box" in surroundings else "po", "tolerance_db": -40},
    }
    return validated({**tables, **surroundings}, f"{kind} {index}", Path())


def random_rooms(count: int) -> None:
    misses = []
    for kind in KINDS:
        rows = []
        for index in range(count):
            data = qz.simulate(room(kind, index))
            estimate = qz.reconstruct(data.aut_room, reference_room=data.ref_room, reference_free=data.ref_free)
            raw, true = (qz.score(sweep, data.aut_free)["e_s_db"] for sweep in (data.aut_room, estimate))
            rows.append((estimate.error_db - true, raw, true, true > raw and not estimate.warnings))
        miss, raw, true, silent = np.transpose(rows)
        misses += miss.tolist()
        print(
            f"{kind}: within 6 dB in {np.sum(abs(miss) < 6)} of {count}, median miss {np.median(miss):+.1f} dB; median "
            f"E_S {np.median(raw):.1f} to {np.median(true):.1f} dB; worse than raw, unwarned, in {silent.sum():.0f}",
            flush=True,
        )
    print(f"all: within 6 dB in {np.sum(np.abs(misses) < 6)} of {len(misses)}")


def bundled_rooms() -> None:
    for name in bundled():
        results = qz.run(qz.load_scenario(name))
        if auto := results.estimates.get("auto"):
            e_s = {method: scores["e_s_db"] for method, scores in results.scores.items()}
            raw, found = e_s.pop("none"), e_s.pop("auto")
            print(
                f"{name}: raw {raw:.1f}, auto ({auto.method}) {found:.1f}, best {min(e_s.values()):.1f}, "
                f"expected {auto.error_db:.1f} dB, {len(auto.warnings)} warnings",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qz.AccuracyWarning)
    bundled_rooms() if sys.argv[1] == "bundled" else random_rooms(int(sys.argv[2]) if sys.argv[2:] else 50)
