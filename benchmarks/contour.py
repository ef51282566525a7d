"""Time the 275 square wavelengths of contour.toml, and see how much a finer mesh changes the echo.

python benchmarks/contour.py
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import quietzone as qz
from timing import command


def main() -> None:
    echoes = []
    for cells in (8, 11):
        with TemporaryDirectory() as scratch:
            text = Path(__file__).with_name("contour.toml").read_text() + f"cells_per_wavelength = {cells}\n"
            (scenario := Path(scratch, "contour.toml")).write_text(text)
            started = time.perf_counter()
            memory = command(scenario)
            print(f"{cells} cells per wavelength: {time.perf_counter() - started:.0f} s, {memory / 1024:.1f} GB")
            s21 = {path.stem: qz.read(path).s21 for path in Path(scratch, "out").iterdir()}
        echoes.append([s21[f"{antenna}_room"] - s21[f"{antenna}_free"] for antenna in ("aut", "ref")])
    for name, coarse, fine in zip(("Yagi", "horn"), *echoes, strict=True):
        change = np.linalg.norm(coarse - fine) / np.linalg.norm(fine)
        print(f"{name}: refining changes the echo by {20 * np.log10(change):.1f} dB")


if __name__ == "__main__":
    main()
