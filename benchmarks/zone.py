"""Time test-zone on nec2c's floor and wall, and at degree 30 beside one dense least-squares solve of the same size.

python benchmarks/zone.py
"""

import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import quietzone as qz
from timing import seconds

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from plane_waves import ROOM, array, measured, references, sphere
from support import REFERENCE, error_db


def main() -> None:
    paths = [REFERENCE / f"floor-and-wall/{name}.csv" for name in ("aut_room", "ref_room", "ref_free")]
    room, known, free = map(qz.read, paths)
    inside = seconds(lambda: qz.reconstruct(room, "test-zone", reference_room=known, reference_free=free))
    with TemporaryDirectory() as scratch:
        line = [sys.executable, "-m", "quietzone", "reconstruct", paths[0], "--method", "test-zone", "-o", "out.nc"]
        line += ["--reference-room", paths[1], "--reference-free", paths[2]]
        whole = seconds(lambda: subprocess.run(line, check=True, capture_output=True, cwd=scratch), 3)
    print(f"floor-and-wall: {inside:.2f} s, and {whole:.2f} s for the whole command")

    poses, antenna = sphere(step=5), array(1, 21, 200)
    given, room = references([array(2, 21, 400)], poses), measured(antenna, poses, ROOM)
    started = time.perf_counter()
    estimate = qz.reconstruct(room, "test-zone", **given)
    taken, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    degree, error = round(estimate.choices["degree"]), error_db(estimate.s21, measured(antenna, poses).s21)
    print(f"degree {degree}, {len(poses):,} poses: {taken:.1f} s, {memory:.2f} GB, error {error:.0f} dB")

    matrix = np.random.default_rng(0).normal(size=(len(poses), 4 * degree * (degree + 2))).view(complex)
    started = time.perf_counter()
    np.linalg.lstsq(matrix, room.s21[0])
    dense = time.perf_counter() - started
    print(f"one dense solve takes {dense:.1f} s; the three plain fits would take {3 * dense / taken:.1f} times as long")


if __name__ == "__main__":
    main()
