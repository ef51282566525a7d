"""Physical constants and the names of array types."""

import numpy as np
from numpy.typing import NDArray

LIGHT_SPEED = 299_792_458.0  # m/s
WAVE_IMPEDANCE = 376.730313412  # ohm
PORT_IMPEDANCE = 50.0  # ohm

# One precision-free name for each kind of array. Shapes and units are in the docstrings.
Reals = NDArray[np.floating]
Complexes = NDArray[np.inexact]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def wavenumber(frequency: float) -> float:
    """The free-space wavenumber (rad/m) at a frequency in Hz."""
    return 2 * np.pi * frequency / LIGHT_SPEED
