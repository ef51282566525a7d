"""A scenario: the sweep, the range, three antennas and the room."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, StrictBool, model_validator

from .antennas import Antenna, MeshFile
from .fields import AngleAxis, Direction, File, FrequencyAxis, Number, Point, Rectangle, Table, Turn

MOST_SAMPLES = 50_000_000

Solver = Literal["auto", "rays", "po", "mom"]


def _conducting(material: Any) -> Any:
    if material != "pec":
        raise ValueError(f'{material!r} is not supported: the only material is "pec"')
    return material


Material = Annotated[Literal["pec"], BeforeValidator(_conducting)]


class Axes(Table):
    frequency: FrequencyAxis
    theta: AngleAxis = (90.0,)
    phi: AngleAxis = (0.0,)
    chi: AngleAxis = (0.0,)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (count := math.prod(map(len, (self.frequency, self.theta, self.phi, self.chi)))) > MOST_SAMPLES:
            raise ValueError(f"frequencies times poses is {count:,}, past the limit of {MOST_SAMPLES:,}")
        return self


class Range(Table):
    turntable: Point
    probe: Point

    @model_validator(mode="after")
    def _has_a_heading(self) -> Self:
        if self.turntable[:2] == self.probe[:2]:
            raise ValueError("the probe must stand to one side of the turntable, not on it or straight above or below")
        return self


class Plane(Table):
    """An infinite wall, floor or ceiling."""

    point: Point
    normal: Direction  # into the room
    material: Material = "pec"


class Plate(Table):
    """A thin rectangle."""

    center: Point
    normal: Direction
    size: Rectangle  # width, height
    up: Direction = (0, 0, 1)  # the height runs along this, as projected onto the plate
    material: Material = "pec"

    @model_validator(mode="after")
    def _has_an_up(self) -> Self:
        if abs(sum(a * b for a, b in zip(self.normal, self.up, strict=True))) > 1 - 1e-9:
            raise ValueError(
                "up (+z unless given) lies along the normal. Give a direction in the plate: up = [1, 0, 0]"
            )
        return self


class WireObject(Table):
    """Passive wires from a NEC deck."""

    type: Literal["nec"]
    file: File
    turn: Turn = (0, 0, 0)
    position: Point = (0, 0, 0)


class MeshObject(MeshFile):
    type: Literal["mesh"]
    material: Material = "pec"


class Settings(Table):
    solver: Solver = "auto"
    cells_per_wavelength: Annotated[Number, Field(ge=4, le=200)] = 8.0  # on surfaces, at the highest frequency
    rescattering: StrictBool = True  # whether the turning antenna scatters what the room sends back
    sweep: Literal["auto", "modal", "direct"] = "auto"  # solve once in spherical waves, or pose by pose


class Scenario(Table):
    """A range and what to measure on it. docs/scenarios.md lists the keys."""

    title: str = ""
    sweep: Axes
    range: Range
    aut: Antenna
    reference: Antenna | None = None
    probe: Antenna
    plane: tuple[Plane, ...] = ()
    plate: tuple[Plate, ...] = ()
    object: tuple[Annotated[WireObject | MeshObject, Field(discriminator="type")], ...] = ()
    simulation: Settings = Field(default_factory=Settings)

    _name: str = PrivateAttr("scenario")

    def model_post_init(self, context: Any, /) -> None:
        self._name = (context or {}).get("name", self._name)

    @property
    def files(self) -> list[Path]:
        """The decks and meshes that it names."""
        antennas = [self.aut, self.reference, self.probe]
        platforms = [part for antenna in antennas for part in getattr(antenna, "platform", ())]
        return [file for table in (*antennas, *platforms, *self.object) if (file := getattr(table, "file", None))]

    @property
    def name(self) -> str:
        """What messages call the scenario: its file, or its bundled name."""
        return self._name
