"""Time random-rooms with two workers and with one, and see that memory does not grow with the count.

python benchmarks/datasets.py [CASES FOR THE COMPARISON]
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil


def run(count: int, jobs: int) -> tuple[float, list[str]]:
    """The time (s) and the manifest's lines."""
    with TemporaryDirectory() as scratch:
        line = ["dataset", "random-rooms", "-o", scratch, "--count", str(count), "--jobs", str(jobs)]
        started, sizes = time.perf_counter(), []
        with subprocess.Popen([sys.executable, "-m", "quietzone", *line]) as running:
            while running.poll() is None:
                with suppress(psutil.Error):
                    main = psutil.Process(running.pid)
                    sizes.append(sum(own.memory_info().rss for own in (main, *main.children())) / 2**30)
                time.sleep(0.2)
        seconds, half = time.perf_counter() - started, len(sizes) // 2
        print(f"{jobs} workers: {seconds:.0f} s; {max(sizes[:half]):.2f} GB at first, then {max(sizes[half:]):.2f}")
        return seconds, Path(scratch, "manifest.csv").read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    run(10, 1)  # to compile
    (two, whole), (one, alone) = run(1000, 2), run(count, 1)
    if count != 1000:
        two, whole = run(count, 2)
    print(f"two workers are {one / two:.2f} times as fast as one; equal manifests: {whole == alone}")
