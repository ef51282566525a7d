"""Short ways to build scenarios and sweeps, and to compare them."""

from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import ConvexHull

import quietzone as qz
from quietzone.measurement.poses import grid
from quietzone.scenarios.loader import validated

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests/data/reference"
FREQUENCY = 1.5e9
WAVELENGTH = 299_792_458 / FREQUENCY
K = 2 * np.pi / WAVELENGTH

HERTZIAN, DIPOLE, YAGI = {"type": "hertzian"}, {"type": "dipole"}, {"type": "yagi"}
FLOOR = {"point": [0, 0, 0], "normal": [0, 0, 1]}
WALL = {"point": [0, 1.1, 0], "normal": [0, -1, 0]}
SIDE_PLATE = {"center": [1, 0.7, 1], "normal": [0, -1, 0], "size": [0.5, 0.4]}
BACK_PLATE = {"center": [-0.6, 0, 1], "normal": [1, 0.2, 0], "size": [0.4, 0.4]}


def scenario(sweep=None, turntable=(0, 0, 1), stand=(2, 0, 1), **tables):
    """Hertzian dipoles 2 m apart at 1.5 GHz, and physical optics, unless told otherwise."""
    base = {"aut": HERTZIAN, "probe": HERTZIAN, "range": {"turntable": turntable, "probe": stand}}
    tables["simulation"] = {"solver": "po", **tables.get("simulation", {})}
    return validated({**base, "sweep": {"frequency": FREQUENCY, **(sweep or {})}, **tables}, "lab.toml", Path())


def simulated(*arguments, **tables):
    return qz.simulate(scenario(*arguments, **tables))


def deck(folder, cards, name="deck.nec"):
    path = folder / name
    path.write_text(cards)
    return {"type": "nec", "file": str(path)}


def mesh_file(folder, points, cells, name="mesh.obj", kind="triangle", **keys):
    meshio.write_points_cells(folder / name, np.array(points, float), [(kind, np.array(cells, np.int32))])
    return {"type": "mesh", "file": str(folder / name), **keys}


def sphere(radius, count):
    """Points and triangles, in no consistent orientation, of `count` points spread over a sphere."""
    z = (2 * np.arange(count) + 1) / count - 1
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    points = radius * np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    return points, ConvexHull(points).simplices


def box(size):
    """Points and quadrilaterals, about the origin."""
    points = (np.array(list(np.ndindex(2, 2, 2))) - 0.5) * size
    return points, [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]


def echo(data):
    return data.aut_room.s21 - data.aut_free.s21


def impedance(s11):
    return 50 * (1 + s11) / (1 - s11)


def error_db(found, expected):
    return 20 * np.log10(np.linalg.norm(np.ravel(found) - np.ravel(expected)) / np.linalg.norm(expected) + 1e-300)


def cut(phi, s21, frequency=FREQUENCY, **fields):
    return qz.Sweep(frequency, grid(90, phi, 0), np.atleast_2d(s21), **fields)


def noisy(sweep, level_db, rng):
    """With complex white noise whose RMS is `level_db` from the peak."""
    noise = rng.normal(size=(*sweep.s21.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return replace(sweep, s21=sweep.s21 + noise * np.abs(sweep.s21).max() * 10 ** (level_db / 20))
