"""Redraw the README's picture: python docs/picture.py"""

from pathlib import Path

import quietzone as qz
from quietzone.plots.cuts import pattern

results = qz.run(qz.load_scenario("one-plate"))
sweeps = {
    "truth": results.data.aut_free,
    "raw": results.data.aut_room,
    "deconvolution": results.estimates["deconvolution"],
}
figure = pattern(results.data.aut_free.poses[:, 1], {name: sweep.s21[0] for name, sweep in sweeps.items()})
figure.savefig(Path(__file__).parent / "one-plate.png", dpi=80, bbox_inches="tight")
