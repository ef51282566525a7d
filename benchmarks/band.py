"""Time a band beside Sionna RT and beside the last release, another antenna in a room that was kept, and the demo.

python benchmarks/band.py sionna PYTHON JOB SCENARIO   the Python that has sionna-rt, its timing job, and the same room
python benchmarks/band.py office RELEASE               a folder that holds the release's `quietzone`
python benchmarks/band.py again
python benchmarks/band.py demo                         `run demo` with nothing compiled, and then warm
"""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import quietzone as qz
import timing  # noqa: F401  (it turns the cache off)

ROUNDS = 5  # of each in turn, since a machine's speed drifts and one run of either scatters by a third


def error_db(found: np.ndarray, expected: np.ndarray) -> float:
    return 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def command(scenario: str, out: Path, name: str = "simulate", **environment: str) -> tuple[float, float]:
    """The seconds of processor and of wall time that a command takes."""
    line, started = [sys.executable, "-m", "quietzone", name, scenario, "-o", out], time.perf_counter()
    running = subprocess.Popen(line, stdout=subprocess.DEVNULL, cwd=out.parent, env=os.environ | environment)
    _, status, usage = os.wait4(running.pid, 0)
    if status:
        raise SystemExit(f"{name} failed on {scenario}")
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - started


def sionna(scratch: Path, python: str, job: str, source: str) -> None:
    """The peer gets one thread of BLAS: with more, the idle ones spin, and count against it."""
    line, one = [python, job, "5", "7", "100000", scratch / "peer.npy", "twice"], {"OPENBLAS_NUM_THREADS": "1"}
    scenario, rounds = qz.load_scenario(source), []
    data = qz.simulate(scenario)  # to compile
    for _ in range(ROUNDS):
        said, started = subprocess.check_output(line, text=True, env=os.environ | one), time.process_time()
        qz.simulate(scenario)
        peer = sum(map(float, re.findall(r"again .* trace (\S+) reweigh (\S+)", said)[0]))
        rounds.append((time.process_time() - started, peer))
    print("each round:", ", ".join(f"{ours:.2f} and {theirs:.2f} s" for ours, theirs in rounds))
    (ours, theirs), (free, room) = np.median(rounds, axis=0), np.load(scratch / "peer.npy")
    scale = np.linalg.norm(data.aut_free.s21, axis=1) / np.linalg.norm(free, axis=1)
    scale = scale * np.exp(1j * np.angle(np.vdot(free, data.aut_free.s21)))
    print(f"{ours:.2f} s of processor, Sionna RT {theirs:.2f} s: {ours / theirs:.2f} of its time")
    print(f"the two agree to {error_db(scale[:, None] * room, data.aut_room.s21):.1f} dB")


def office(scratch: Path, release: str) -> None:
    (small := scratch / "small.toml").write_text(
        'include = "office"\nsweep.frequency = 2.5e9\nsimulation = { tolerance_db = -30, solver = "rays" }'
    )
    times = []
    for name, environment in (("now", {}), ("release", {"PYTHONPATH": str(Path(release).resolve())})):
        command(str(small), scratch / name, **environment)  # to compile
        times.append(command("office", scratch / name, **environment, QUIETZONE_CACHE=str(scratch / "cache")))
        print(f"{name}: {times[-1][0]:.1f} s of processor, {times[-1][1]:.1f} s in all", flush=True)
    print("{:.1f} times as fast in processor time, {:.1f} times in all".format(*np.divide(times[1], times[0])))
    for name in ("aut_room", "ref_room", "aut_free", "ref_free"):
        now, before = (qz.read(scratch / folder / f"{name}.nc").s21 for folder in ("now", "release"))
        print(f"{name}: the same to {error_db(now, before):.1f} dB")


def again(scratch: Path) -> None:
    antennas = {"a dipole": 'type = "dipole"', "a Yagi of 10 elements": 'type = "yagi", elements = 10'}
    for room in ("office", "strips"):
        for title, table in {"its own antenna": "", **antennas}.items():
            (file := scratch / "room.toml").write_text(f'include = "{room}"\n' + f"aut = {{ {table} }}" * bool(table))
            kept, afresh = (command(str(file), scratch / "out", QUIETZONE_CACHE=c)[0] for c in (f"{scratch}/c", "off"))
            print(f"{room}, {title}: {kept:.1f} s of processor, and {afresh:.1f} s with no cache", flush=True)


def demo(scratch: Path) -> None:
    empty = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "MPLCONFIGDIR": str(scratch / "fonts")}
    cold, *warm = (
        command("demo", scratch / "out", "run", **empty, QUIETZONE_CACHE=str(scratch / f"cache-{number}"))
        for number in range(1 + ROUNDS)
    )
    for title, (processor, wall) in {"with nothing compiled": cold, "warm": np.median(warm, axis=0)}.items():
        print(f"{title}: {wall:.1f} s, and {processor:.1f} s of processor")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        {"sionna": sionna, "office": office, "again": again, "demo": demo}[sys.argv[1]](Path(folder), *sys.argv[2:])
