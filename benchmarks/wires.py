"""Time `simulate` on the fence with 360 poses beside nec2c on every core, and measure peak memory.

    python benchmarks/wires.py [--every N]

With `--every N`, nec2c solves only every Nth pose, and its time is multiplied by N.
"""

import argparse
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import nec2c
import quietzone as qz
from timing import command, seconds

REFERENCE = Path(__file__).parents[1] / "tests/data/reference"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    every = parser.parse_args().every
    with TemporaryDirectory() as scratch:
        cases = Path(shutil.copytree(REFERENCE, Path(scratch, "cases")))
        fence = cases / "fence/scenario.toml"
        fence.write_text(fence.read_text().replace("stop = 175, step = 5", "stop = 179, step = 1"))
        whole = seconds(partial(command, fence))
        for case in (fence, cases / "floor-and-wall/scenario.toml"):
            print(f"{case.parent.name}: peak memory {command(case):.0f} MB")
        scenario = qz.load_scenario(fence)
        inside = seconds(partial(qz.simulate, scenario))

        data, peer = qz.simulate(scenario), {}
        for name, sweep in data.sweeps.items():
            antenna = scenario.aut if name.startswith("aut") else scenario.reference
            solve = partial(nec2c.solve, scenario, antenna, room=name.endswith("room"))
            started = time.perf_counter()
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                theirs = np.array(list(pool.map(solve, sweep.poses[::every])))[:, 0]
            peer[name] = (time.perf_counter() - started) * every
            difference = np.linalg.norm(sweep.s21[0, ::every] - theirs) / np.linalg.norm(theirs)
            print(
                f"{name}: nec2c {peer[name]:.1f} s; difference {20 * np.log10(difference):.1f} dB with no fitted scale"
            )

    for name, ours in (("whole command", whole), ("inside Python", inside)):
        print(
            f"{name}: {ours:.2f} s; {sum(peer.values()) / ours:.0f} times faster than nec2c for the same four sweeps, "
            f"{peer['aut_room'] / ours:.0f} times for aut_room alone"
        )


if __name__ == "__main__":
    main()
