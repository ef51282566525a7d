"""Arrays of short dipoles in rooms of plane waves, in closed form and with no spherical waves."""

import numpy as np

import quietzone as qz
from quietzone.measurement.poses import grid, rotations
from support import FREQUENCY, K

DIRECT = [(0, 0, 1, 0)]  # azimuth and elevation (degrees), and the vertical and horizontal amplitudes
ROOM = [*DIRECT, (-55, 10, 0.5j, 0.1), (20, -50, -0.3, 0), (160, 30, 0, 0.2)]


def sphere(chi=(0, 90, 180, 270), step=10):
    return grid(np.arange(0, 181, step), np.arange(0, 360, step), chi)


def array(seed, size=3.0, count=12, centre=(0, 0, 0)):
    """Points within k r = `size` of a centre (m), and their complex moments."""
    random = np.random.default_rng(seed)
    points = random.normal(size=(count, 3))
    points *= (size / K * random.uniform(0.5, 1, count) / np.linalg.norm(points, axis=1))[:, None]
    return points + centre, random.normal(size=(count, 3, 2)) @ [1, 1j]


def field(antenna, ways):
    points, moments = antenna
    whole = np.exp(1j * K * ways @ points.T) @ moments
    return whole - ways * np.sum(whole * ways, axis=1, keepdims=True)


def measured(antenna, poses, waves=DIRECT, name="sweep"):
    turns, s21 = rotations(poses), 0
    for azimuth, elevation, vertical, horizontal in waves:
        (sa, se), (ca, ce) = np.sin(np.radians([azimuth, elevation])), np.cos(np.radians([azimuth, elevation]))
        along = vertical * np.array([-se * ca, -se * sa, ce]) + horizontal * np.array([-sa, ca, 0])
        s21 = s21 + np.sum(field(antenna, np.array([ce * ca, ce * sa, se]) @ turns) * (along @ turns), axis=1)
    return qz.Sweep(FREQUENCY, poses, s21[None], name=name)


def references(antennas, poses, waves=ROOM):
    return {
        "reference_room": [measured(antenna, poses, waves) for antenna in antennas],
        "reference_free": [measured(antenna, poses) for antenna in antennas],
    }
