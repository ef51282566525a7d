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
CONCRETE = {**FLOOR, "material": {"eps_r": 5.2, "sigma": 0.06}}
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


def paired(first, second):
    return np.stack([first, second], axis=-1).reshape(len(first), -1)


def other(kind, **tables):
    return validated({"kind": kind, "frequency": FREQUENCY, **tables}, "lab.toml", Path())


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


def plate(center, normal, size, **keys):
    return {"center": center, "normal": normal, "size": size, **keys}


def link(source, moment, observer=(2, 0, 1), along=(0, 0, 1)):
    """S21 between two matched short dipoles, near field included."""
    apart = np.subtract(observer, source)
    x = K * np.linalg.norm(apart)
    radial = np.dot(apart, moment) * np.dot(apart, along) / np.dot(apart, apart)
    both = np.dot(moment, along)
    return 0.75j * np.exp(-1j * x) / x * (both - radial - (both - 3 * radial) * (1j / x + 1 / x**2))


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


ARRAY = {
    "type": "array",
    "elements": [
        {"position": [0.05, 0, 0], "direction": [0, 0, 1]},
        {"position": [-0.04, 0.03, 0.02], "direction": [0, 1, 0], "phase": 70, "amplitude": 0.6},
    ],
}


def far_field(theta, phi, k=K):
    """The theta and phi components (N, 2) that ARRAY radiates, at angles in degrees."""
    (st, sp), (ct, cp) = np.sin(np.radians([theta, phi])), np.cos(np.radians([theta, phi]))
    outward, basis = np.array([st * cp, st * sp, ct]), np.array([[ct * cp, ct * sp, -st], [-sp, cp, 0 * sp]])
    return (
        -1j
        * sum(
            e.get("amplitude", 1)
            * np.exp(1j * np.radians(e.get("phase", 0)) + 1j * k * (e["position"] @ outward))
            * (e["direction"] @ basis)
            for e in ARRAY["elements"]
        ).T
    )


def pattern_file(folder, theta=range(0, 181, 10), phi=range(0, 360, 10), field=far_field):
    angles = grid(theta, phi, 0)[:, :2]
    table = np.column_stack([angles, np.ascontiguousarray(field(*angles.T)).view(float)])
    header = "theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
    np.savetxt(folder / "pattern.csv", table, delimiter=",", header=header, comments="")
    return {"type": "pattern", "file": str(folder / "pattern.csv")}
