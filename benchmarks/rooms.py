"""Time the bundled rooms, and see how the office grows with frequencies and with poses.

python benchmarks/rooms.py
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from quietzone.scenarios.loader import bundled
from timing import command


def timed(name: str, *changes: tuple[str, str]) -> float:
    text = bundled()[name].read_text()
    for old, new in changes:
        if old not in text:
            raise SystemExit(f"{name} no longer has '{old}'")
        text = text.replace(old, new)
    with TemporaryDirectory() as scratch:
        (scenario := Path(scratch, "room.toml")).write_text(text)
        started = time.perf_counter()
        memory, seconds = command(scenario), time.perf_counter() - started
    print(f"{', '.join([name, *(new for _, new in changes)])}: {seconds:.1f} s, {memory / 1024:.2f} GB", flush=True)
    return seconds


def main() -> None:
    print("First, to compile:")
    for name in ("concrete-room", "concrete-room", "chamber", "metal-box"):
        timed(name)
    fewer = ("points = 201", "points = 20")
    whole, part = timed("office"), timed("office", fewer)
    print(f"ten times the frequencies: {whole / part:.1f} times the time")
    print(f"ten times the poses: {timed('office', fewer, ('179, step = 1', '179.9, step = 0.1')) / part:.1f} times")


if __name__ == "__main__":
    main()
