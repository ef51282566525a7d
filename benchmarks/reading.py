"""Time reading and reconstructing at the size of a real wideband sweep, and at ten times that, beside numpy.loadtxt.

python benchmarks/reading.py
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import quietzone as qz
from quietzone.measurement.poses import grid

MEASURE = """
import resource, sys, time, warnings, numpy, quietzone as qz
warnings.simplefilter("ignore")
qz.read, qz.reconstruct
def timed(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started
sweep, reading = timed(lambda: qz.read(sys.argv[1]))
report = f"read in {reading:.1f} s and {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB"
if sys.argv[1].endswith(".csv"):
    report += f", {reading / timed(lambda: numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1))[1]:.1f} times loadtxt"
    for method in ("time-gate", "auto"):
        report += f"; {method} {timed(lambda: qz.reconstruct(sweep, method))[1]:.1f} s"
    report += f"; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB in all"
print(report)
"""


def main() -> None:
    frequency, random = np.linspace(2.5e9, 11.5e9, 1801), np.random.default_rng(0)
    for count in (72, 720):
        phi = np.arange(count) * 360 / count
        s21 = random.normal(0, 1e-3, (len(frequency), count, 2)) @ [1, 1j]
        for delay, level, turn in ((8e-9, 1, 0), (13e-9, 0.5, 70), (21e-9, 0.3, 180)):
            s21 += level * np.outer(np.exp(-2j * np.pi * frequency * delay), 1.1 + np.cos(np.radians(phi + turn)))
        with TemporaryDirectory() as scratch:
            for written, source in (("a.csv", "a.csv"), ("poses/a.s2p", "poses")):
                qz.write(qz.Sweep(frequency, grid(90, phi, 0), s21), Path(scratch, written))
                print(f"{s21.size:,} rows, {Path(written).suffix}: ", end="", flush=True)
                subprocess.run([sys.executable, "-c", MEASURE, source], cwd=scratch, check=True)


if __name__ == "__main__":
    main()
