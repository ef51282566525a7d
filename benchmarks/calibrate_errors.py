"""Fit the weights of the error model on the calibration rooms, and write reconstruction/uncertainty/fitted.py.

python benchmarks/calibrate_errors.py FOLDER [FAMILY ...]

Rooms that FOLDER lacks are simulated, which takes about a quarter of an hour in all. benchmarks/methods.py judges the
result on other rooms.
"""

import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from random_rooms import Case, cases
from random_scans import scans
from scipy.optimize import least_squares

import quietzone as qz
from quietzone.reconstruction.gathering import gathered
from quietzone.reconstruction.inputs import Unsuitable
from quietzone.reconstruction.registry import chosen
from quietzone.reconstruction.result import power_db
from quietzone.reconstruction.uncertainty import fitted
from quietzone.reconstruction.uncertainty.error_model import Weights, distance, likely, signs

COUNTS = {"calibration": 300, "wideband": 48, "off-axis": 60, "spheres": 48, "positions": 90, "dipoles": 120}
COUNTS |= {"reflectors": 90, "mirrors": 90, "noisy": 90}
SCANS = 80  # near-field scans, which are not kept
HOLDS = 92  # percent of the calibration rooms, so that the bound holds in 90 % of others
SURPRISES = 0.035  # of the calibration rooms may be over 10 dB worse than stated
FAINTEST_DB = -60  # a smaller error is the simulator's as much as the method's


def whole(case: Case) -> Any:
    known = case.references
    rooms, frees = known.get("reference_room"), known.get("reference_free")
    return gathered(case.sweeps, rooms, frees, positions=len(case.sweeps) > 1).mean


def one_position(case: Case) -> Any:
    return gathered(case.room, case.references["reference_room"][0], case.references["reference_free"]).mean


def alone(case: Case) -> Any:
    return gathered(case.room, None, None).mean


def magnitudes(case: Case) -> Any:
    room = case.room
    return gathered(qz.Sweep(room.frequency, room.poses, np.abs(room.s21), has_phase=False), None, None).mean


class Family(NamedTuple):
    method: str
    data: Callable[[Case], Any]
    sets: tuple[str, ...]
    terms: tuple[str, ...]
    circumstances: tuple[str, ...] = ()


CUT = ("variance", "stray", "slanted", "bias", "level", "change")
BAND = ("breadth", "ripple", "narrowness")
# In order: a fit across the band starts from the stated error of the fit before it.
FAMILIES = {
    "raw": Family("none", alone, ("calibration",), ("always",)),
    "band": Family("wiener-gate", alone, ("calibration", "wideband"), ("variance", "change"), BAND),
    "magnitudes": Family(
        "wiener-gate", magnitudes, ("calibration", "wideband"), ("variance", "change", "outweighed"), BAND
    ),
    "mode filter": Family("mode-filter", alone, ("off-axis",), ("clutter", "change")),
    "cut": Family("deconvolution", one_position, ("calibration", "dipoles", "reflectors", "mirrors", "noisy"), CUT),
    "positions": Family("deconvolution", whole, ("positions", "mirrors"), CUT),
    "torus": Family("deconvolution", whole, ("spheres",), ("bias", "change")),
    "sphere": Family("test-zone", whole, ("spheres",), ("variance", "guessed", "change")),
    "reference and band": Family(
        "deconvolution+time-gate", whole, ("calibration", "wideband"), ("variance", "unresolved", "removed"), BAND
    ),
}


def observations(folder: Path, name: str) -> Iterator[tuple[dict[str, float], float]]:
    """Each room's signs of error, and its true E_S in dB."""
    family = FAMILIES[name]
    for case in (case for purpose in family.sets for case in cases(folder, purpose, COUNTS[purpose])):
        with suppress(Unsuitable):
            result: Any = chosen(family.method, {})(data := family.data(case))
            if result.family == name:
                yield signs(result, data.room), max(power_db(distance(result, case.truth)), FAINTEST_DB)


def fit(family: Family, rows: list[tuple[dict[str, float], float]]) -> tuple[Weights, np.ndarray]:
    """By least squares in dB, robustly. Also returns how much worse than stated each room is."""
    count, more = len(family.terms), len(family.circumstances)

    def weights(x: np.ndarray, keep: Callable[[float], float] = float) -> Weights:
        terms, exponents = map(keep, 10 ** x[:count]), map(keep, x[count:-3])
        named = (dict(zip(*pair, strict=True)) for pair in ((family.terms, terms), (family.circumstances, exponents)))
        return Weights(*named, [*map(keep, x[-3:])], 0.0)

    def misses(x: np.ndarray) -> np.ndarray:
        return np.array([true - power_db(likely(weights(x), terms)) for terms, true in rows])

    bounds, start = (
        ([-5] * count + [0] * (more + 3), [2] * count + [1] * more + [0.7, 0.7, 0.9]),
        [-1] * count + [0.2] * (more + 3),
    )
    x = least_squares(misses, start, bounds=bounds, loss="soft_l1", f_scale=6, ftol=1e-4).x
    for _ in range(60):  # where the scatter is wide, the figure errs on the safe side
        x[:count] += 0.02 * (np.mean(misses(x) > 10) > SURPRISES)
    margin = round(float(np.percentile(misses(x), HOLDS)), 1)
    return weights(x, lambda value: float(f"{round(value, 5):.2g}"))._replace(margin_db=margin), misses(x)


def margin_of_scans() -> float:
    """A near-field scan states its own likely error, so only the margin to its bound is fitted."""
    misses = [true - stated for true, stated, _ in scans("calibration", SCANS)]
    print(f"near field: {SCANS} scans, worse than stated by {np.round(np.sort(misses)).tolist()} dB")
    return round(float(np.percentile(misses, HOLDS)), 1)


def main(folder: Path, names: list[str]) -> None:
    for name in names:
        if name == "near field":
            fitted.FITTED[name] = {"margin_db": margin_of_scans()}
            continue
        fitted.FITTED[name] = Weights({}, {}, (0, 0, 0), 0.0)._asdict()  # the old weights may name other terms
        weights, misses = fit(FAMILIES[name], list(observations(folder, name)))
        fitted.FITTED[name] = weights._asdict()
        scatter = f"{np.median(misses):+.1f} dB in the median, {misses.std():.1f} dB in scatter"
        print(f"{name}: {len(misses)} rooms, worse than stated by {scatter}; {weights}", flush=True)
    head = '"""The weights of the error model. benchmarks/calibrate_errors.py writes this file."""\n\n'
    head += "from typing import Any\n\n"
    Path(fitted.__file__).write_text(f"{head}FITTED: dict[str, dict[str, Any]] = {json.dumps(fitted.FITTED)}\n")
    subprocess.run([sys.executable, "-m", "ruff", "format", "-q", fitted.__file__], check=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qz.AccuracyWarning)
    main(Path(sys.argv[1]), sys.argv[2:] or [*FAMILIES, "near field"])
