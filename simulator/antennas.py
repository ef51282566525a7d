"""Antennas: their structure, and their solution in free space at one frequency."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import spherical_jn

from ..measurement.errors import InputError
from ..scenarios import antennas as tables
from ..scenarios.nec import read_deck
from ..waves.constants import LIGHT_SPEED, PORT_IMPEDANCE, WAVE_IMPEDANCE, Complexes, Reals
from ..waves.rotations import turned
from .designs import design
from .geometry import Motion
from .sources import Currents, Elements
from .wire_mesh import mesh
from .wires import Wires


@dataclass(frozen=True)
class Solution:
    """An antenna alone in free space. By reciprocity it receives half the reaction of `drive` with any field."""

    currents: Currents
    drive: Complexes  # (size,) the currents for a unit wave into the port
    reflection: complex  # S11
    impedance: Complexes | None  # (size, size) ohm, with the port terminated; None if the antenna scatters nothing


@dataclass(frozen=True)
class Antenna(ABC):
    name: str  # its table in the scenario
    currents: Currents

    @property
    def title(self) -> str:
        return "the test antenna" if self.name == "aut" else f"the {self.name} antenna"

    @abstractmethod
    def solve(self, k: float) -> Solution: ...

    def moved(self, motion: Motion) -> Self:
        return replace(self, currents=self.currents.moved(motion))


@dataclass(frozen=True)
class IdealAntenna(Antenna):
    """Hertzian dipoles with fixed relative currents: matched, lossless, and scattering nothing."""

    def solve(self, k: float) -> Solution:
        """Scale the currents to radiate all of the incident power, by the real part of the Green's function."""
        points, moments = self.currents.elements.points, self.currents.elements.vectors
        weights = self.currents.weights @ np.ones(1)
        power = 0.0
        for point, moment, weight in zip(points, moments, weights, strict=True):
            apart = k * (points - point)
            x = np.maximum(np.linalg.norm(apart, axis=1), 1e-9)
            radial = (apart @ moment) * np.sum(apart * moments, axis=1) / x**2
            mutual = spherical_jn(0, x) * (moments @ moment) + spherical_jn(2, x) * (3 * radial - moments @ moment) / 2
            power += (np.conj(weight) * (mutual @ weights)).real
        if power <= 1e-12 * np.sum(np.abs(weights) ** 2):
            raise InputError(f"{self.name}: the elements cancel, and radiate nothing.")
        return Solution(self.currents, np.array([np.sqrt(6 * np.pi / (WAVE_IMPEDANCE * power)) / k + 0j]), 0j, None)


@dataclass(frozen=True)
class WireAntenna(Antenna):
    currents: Wires
    port: Reals  # (size,) each function's share of the port's current, and of its voltage

    def solve(self, k: float) -> Solution:
        """A unit wave is a source of 2 sqrt(50) volts behind 50 ohms."""
        impedance = self.currents.impedance(k) + PORT_IMPEDANCE * np.outer(self.port, self.port)
        drive = np.linalg.solve(impedance, 2 * np.sqrt(PORT_IMPEDANCE) * self.port)
        return Solution(self.currents, drive, 1 - np.sqrt(PORT_IMPEDANCE) * (self.port @ drive), impedance)


def build_antenna(name: str, spec: tables.Antenna, frequency: Reals) -> Antenna:
    """The antenna as mounted, about the origin, meshed for the highest of the ascending frequencies (Hz)."""
    mount = Motion(turned(spec.turn), np.array(spec.offset, float))
    match spec:
        case tables.Hertzian():
            return _ideal(name, (tables.Element(position=(0, 0, 0)),)).moved(mount)
        case tables.Array():
            return _ideal(name, spec.elements).moved(mount)
        case tables.Deck():
            wires = read_deck(spec.file, driven=True)
        case _:
            wires = design(spec, (frequency[0] + frequency[-1]) / 2, name)
    return WireAntenna(name, *mesh(wires, LIGHT_SPEED / frequency[-1])).moved(mount)


def _ideal(name: str, elements: tuple[tables.Element, ...]) -> IdealAntenna:
    dipoles = Elements(
        np.array([e.position for e in elements], float), np.array([e.direction for e in elements], float)
    )
    weights = np.array([[e.amplitude * np.exp(1j * np.radians(e.phase))] for e in elements])
    return IdealAntenna(name, Currents(dipoles, weights))
