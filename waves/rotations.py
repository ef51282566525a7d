"""Rotations of space."""

import numpy as np
from numpy.typing import ArrayLike

from .constants import Reals


def about(axis: str, degrees: ArrayLike) -> Reals:
    """Right-handed rotation matrices (..., 3, 3) about the axis "x", "y" or "z"."""
    angle = np.radians(np.asarray(degrees, dtype=float))
    i = "xyz".index(axis)
    j, k = (i + 1) % 3, (i + 2) % 3
    matrix = np.zeros((*angle.shape, 3, 3))
    matrix[..., i, i] = 1
    matrix[..., j, j] = matrix[..., k, k] = np.cos(angle)
    matrix[..., k, j], matrix[..., j, k] = np.sin(angle), -np.sin(angle)
    return matrix


def turned(degrees: tuple[float, float, float]) -> Reals:
    """The rotation (3, 3) about the fixed x, y and z axes, in that order."""
    return about("z", degrees[2]) @ about("y", degrees[1]) @ about("x", degrees[0])
