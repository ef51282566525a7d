"""The error of `rays` and `po` against `mom`, by the size of a square plate and where it stands.

python benchmarks/plates.py
"""

import warnings
from pathlib import Path

import numpy as np

import quietzone as qz
from quietzone.scenarios.loader import validated

WAVELENGTH = 0.2  # m
# The antennas are at x = -1.5 and 1.5 m. Each entry is the plate's centre, given its side, and its normal.
PLACES = {
    "mirror": lambda side: ([0.1 * side, 1.5, 0.05 * side], [0, 1, 0]),
    "off the mirror point": lambda side: ([0.5 * side + 0.6, 1.5, 0.1], [0, 1, 0]),
    "grazing": lambda side: ([0.1 * side, 0.3, 0.05 * side], [0, 1, 0]),
    "screen": lambda side: ([0.2, 0.1 * side, 0.05 * side], [1, 0.2, 0]),
}


def sweeps(place: str, side: float, solver: str) -> tuple[np.ndarray, np.ndarray]:
    """S21 in the room, and in free space."""
    center, normal = PLACES[place](side)
    tables = {
        "sweep": {"frequency": 299_792_458 / WAVELENGTH, "theta": [60, 90], "phi": [0, 100, 220], "chi": [0, 90]},
        "range": {"turntable": [-1.5, 0, 0], "probe": [1.5, 0, 0]},
        "aut": {"type": "hertzian", "offset": [0.03, 0, 0]},
        "probe": {"type": "hertzian", "turn": [45, 0, 0]},
        "plate": [{"center": center, "normal": normal, "size": [side, side]}],
        "simulation": {"solver": solver},
    }
    data = qz.simulate(validated(tables, place, Path()))
    return data.aut_room.s21, data.aut_free.s21


def main() -> None:
    print("| Side (λ) | " + " | ".join(PLACES) + " |   each: rays / po, in dB of the echo")
    for waves in (0.5, 1, 2, 3, 5, 10):
        cells = []
        for place in PLACES:
            (truth, free), *others = (sweeps(place, waves * WAVELENGTH, solver) for solver in ("mom", "rays", "po"))
            errors = (np.linalg.norm(room - truth) / np.linalg.norm(truth - free) for room, _ in others)
            cells.append(" / ".join(f"{20 * np.log10(error):.0f}" for error in errors))
        print(f"| {waves:g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qz.AccuracyWarning)
    main()
