"""Seeded random rooms of metal plates, and the error of one solver's echo against another's."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import quietzone as qz
from quietzone.scenarios.kinds import AnyScenario
from quietzone.scenarios.loader import validated

WAVELENGTH = 0.2  # m
KINDS = ("open", "facing", "joined", "on a floor", "open")
CLEAR = 0.35  # m, the least from either antenna to a plate
Table = dict[str, Any]


def room(seed: int, most_area: float = 130, kind: str = "") -> AnyScenario:
    """A room of a kind, or else of `KINDS[seed % 5]`, with at most `most_area` square wavelengths of plate."""
    kinds = {"open": _open, "facing": _facing, "joined": _joined, "on a floor": _on_a_floor, "enclosed": _enclosed}
    random = np.random.default_rng([seed, 12])
    while True:
        distance = random.uniform(0.8, 3.5)
        tables = kinds[kind or KINDS[seed % len(KINDS)]](random, distance)
        ends = np.array([[0, 0, 0], [distance, 0, 0]])
        area = sum(np.prod(plate["size"]) for plate in tables["plate"]) / WAVELENGTH**2
        if area < most_area and all(_distances(plate, ends).min() > CLEAR for plate in tables["plate"]):
            break
    aut, probe = random.choice(["hertzian", "hertzian", "dipole", "yagi"], 2)
    sweep = {"frequency": 299_792_458 / WAVELENGTH, "phi": {"start": 0, "stop": 340, "step": 20}}
    tables |= {
        "sweep": sweep | ({"theta": [60, 90], "chi": [0, 70]} if random.random() < 0.5 else {}),
        "range": {"turntable": ends[0].tolist(), "probe": ends[1].tolist()},
        "aut": {"type": str(aut), "offset": [random.uniform(0, 0.08), 0, 0]},
        "probe": {"type": str(probe), "turn": [int(random.choice([0, 0, 45, 90])), 0, 0]},
    }
    return validated(tables, f"room {seed}", Path())


def solved(scenario: AnyScenario, solver: Any) -> tuple[np.ndarray, float]:
    """The echo, and its stated error in dB."""
    with warnings.catch_warnings(action="ignore", category=qz.AccuracyWarning):
        data: Any = qz.simulate(scenario, solver=solver)
    return data.aut_room.s21 - data.aut_free.s21, getattr(data, "echo_error_db", 0)


def error_db(echo: np.ndarray, truth: np.ndarray) -> float:
    return float(20 * np.log10(np.linalg.norm(echo - truth) / np.linalg.norm(truth)))


def _distances(plate: Table, points: np.ndarray) -> np.ndarray:
    normal = np.array(plate["normal"]) / np.linalg.norm(plate["normal"])
    across = np.cross(plate.get("up", [0, 0, 1]), normal)
    across /= np.linalg.norm(across)
    local = np.abs((points - plate["center"]) @ np.array([across, np.cross(normal, across), normal]).T)
    return np.linalg.norm(np.maximum(local - np.append(plate["size"], 0) / 2, 0), axis=1)


def _sides(random: np.random.Generator, count: int) -> np.ndarray:
    return WAVELENGTH * np.exp(random.uniform(np.log(0.8), np.log(12), count))


def _open(random: np.random.Generator, distance: float) -> Table:
    """One to three plates, apart. Half of them roughly mirror the range; the rest face anywhere, and some screen it."""
    plates, spheres, count = [], [], random.integers(1, 4)
    while len(plates) < count:
        size = _sides(random, 2)
        centre = random.uniform([-1, -1.6, -0.6], [distance + 1, 1.6, 0.6]) * (
            1 if random.random() < 0.8 else [1, 0.2, 0.2]
        )
        towards = [end - centre for end in np.array([[0, 0, 0], [distance, 0, 0]])]
        normal = sum(v / np.linalg.norm(v) for v in towards)
        normal = normal / np.linalg.norm(normal) + random.normal(size=3) * random.choice([0.15, 2])
        up = Rotation.random(rng=random).apply([0, 0, 1]).tolist() if random.random() < 0.4 else [0, 0, 1]
        if all(np.linalg.norm(centre - other) > radius + np.linalg.norm(size) / 2 for other, radius in spheres):
            spheres.append((centre, np.linalg.norm(size) / 2))
            plates.append({"center": centre.tolist(), "normal": normal.tolist(), "size": size.tolist(), "up": up})
        else:
            plates, spheres = [], []
    return {"plate": plates}


def _facing(random: np.random.Generator, distance: float) -> Table:
    """Two plates either side of the range or at its two ends, parallel or nearly."""
    beside, tilt, plates = random.random() < 0.6, random.choice([0, 0.1]), []
    for sign in (-1, 1):
        gap, shift = random.uniform(0.4, 1.4), random.normal(size=2) * 0.2
        centre = (
            [distance / 2 + shift[0], sign * gap, shift[1]]
            if beside
            else [distance / 2 + sign * (distance / 2 + gap), *shift]
        )
        normal = np.eye(3)[int(beside)] + tilt * random.normal(size=3) * [1, 1, 0]
        plates.append({"center": list(centre), "normal": normal.tolist(), "size": (_sides(random, 2) + 0.2).tolist()})
    return {"plate": plates}


def _strips(corners: np.ndarray, low: float, high: float) -> list[Table]:
    """Upright plates from each corner (N, 2) to the next."""
    return [
        {
            "center": [*((a + b) / 2).tolist(), (low + high) / 2],
            "normal": [float(b[1] - a[1]), float(a[0] - b[0]), 0],
            "size": [float(np.linalg.norm(b - a)), high - low],
        }
        for a, b in zip(corners, corners[1:], strict=False)  # noqa: RUF007
    ]


def _outline(random: np.random.Generator, distance: float) -> np.ndarray:
    """Part or all of a rectangle round the range, or a corner of any angle near it."""
    if random.random() < 0.5:
        left, right, front, back = random.uniform(0.4, 1, 4)
        corners = np.array([[-left, -front], [distance + right, -front], [distance + right, back], [-left, back]])
        return corners[(random.integers(4) + np.arange(random.choice([3, 4, 5, 5]))) % 4]
    apex = random.uniform([-1, -1.6], [distance + 1, 1.6])
    first = random.uniform(0, 2 * np.pi)
    angles = first + np.array([0, np.pi / 2 if random.random() < 0.4 else random.uniform(0.9, 2.8)])
    arms = (_sides(random, 2) + 0.1)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.array([apex + arms[0], apex, apex + arms[1]])


def _joined(random: np.random.Generator, distance: float) -> Table:
    height, middle = float(_sides(random, 1)[0]), random.normal() * 0.1
    return {"plate": _strips(_outline(random, distance), middle - height / 2, middle + height / 2)}


def _enclosed(random: np.random.Generator, distance: float) -> Table:
    """Four joined plates round the range, so tall that mirror rays crowd out the diffracted ones."""
    left, right, front, back = random.uniform(0.4, 1.2, 4)
    corners = np.array([[-left, -front], [distance + right, -front], [distance + right, back], [-left, back]])
    height, middle = WAVELENGTH * random.uniform(4, 10), random.normal() * 0.1
    return {"plate": _strips(corners[np.arange(5) % 4], middle - height / 2, middle + height / 2)}


def _on_a_floor(random: np.random.Generator, distance: float) -> Table:
    """One or more plates that stand on a metal plane, or hover over it."""
    floor, corners = -random.uniform(0.35, 1.2), _outline(random, distance)
    low = floor + random.choice([0, 0, random.uniform(0.05, 0.6)])
    plates = _strips(corners[: random.choice([2, 2, len(corners)])], low, low + float(_sides(random, 1)[0]) + 0.3)
    return {"plate": plates, "plane": [{"point": [0, 0, floor], "normal": [0, 0, 1]}]}
