"""The antenna tables of a scenario. Each is in the antenna frame: boresight +x, vertical +z."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .fields import Angle, Count, Direction, File, Frequency, Number, Point, Size, Table, Turn


class Mounted(Table):
    turn: Turn = (0, 0, 0)  # degrees about the fixed x, y and z axes, in that order
    offset: Point = (0, 0, 0)  # applied after the turn


class Hertzian(Mounted):
    """An ideal short dipole along +z: matched, and scattering nothing."""

    type: Literal["hertzian"]


class Element(Table):
    position: Point
    direction: Direction = (0, 0, 1)
    amplitude: Number = 1.0
    phase: Angle = 0.0


class Array(Mounted):
    """Hertzian dipoles with fixed currents on one matched port."""

    type: Literal["array"]
    elements: Annotated[tuple[Element, ...], Field(min_length=1)]


class Deck(Mounted):
    type: Literal["nec"]
    file: File


class Designed(Mounted):
    """An antenna of rods, whose missing dimensions follow from a wavelength."""

    design_frequency: Frequency | None = None  # the middle of the sweep unless given
    radius: Size | None = None


class Dipole(Designed):
    type: Literal["dipole"]
    length: Size | None = None


class Yagi(Designed):
    """From the back: a reflector, the driven element, then directors."""

    type: Literal["yagi"]
    elements: Annotated[Count, Field(ge=2)] | None = None
    lengths: Annotated[tuple[Size, ...], Field(min_length=2)] | None = None
    spacings: Annotated[tuple[Size, ...], Field(min_length=1)] | None = None

    @property
    def count(self) -> int:
        return self.elements or len(self.lengths or ()) or (len(self.spacings) + 1 if self.spacings else 3)

    @model_validator(mode="after")
    def _counts_agree(self) -> Self:
        for key, values, needed in ("lengths", self.lengths, self.count), ("spacings", self.spacings, self.count - 1):
            if values and len(values) != needed:
                raise ValueError(f"{self.count} elements need {needed} {key}, not {len(values)}")
        return self


class CornerReflector(Designed):
    """A dipole in a corner of parallel rods."""

    type: Literal["corner-reflector"]
    length: Size | None = None  # of the dipole
    angle: Annotated[Angle, Field(gt=0, le=180)] = 90.0
    spacing: Size | None = None  # from the apex to the dipole
    side: Size | None = None  # from the apex to the last rod
    height: Size | None = None  # of the rods
    rods: Count = 5  # on each side, besides the one in the apex


Antenna = Annotated[Hertzian | Array | Deck | Dipole | Yagi | CornerReflector, Field(discriminator="type")]
