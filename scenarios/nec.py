"""NEC-2 decks: straight wires and one source."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..measurement.disk import read_text
from ..measurement.errors import InputError
from ..waves.constants import Reals

# These ask for output or set the frequency, which the scenario does; none changes the structure.
_IGNORED = {"CM", "CE", "FR", "RP", "XQ", "NE", "NH", "PT", "PQ", "KH", "EK"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([EeDd][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Wire:
    """A straight wire, cut into equal segments."""

    start: Reals  # (3,) m
    end: Reals  # (3,) m
    radius: float  # m
    segments: int
    place: str  # for messages
    feed: int | None = None  # the segment with the port, from 0; current is positive from start to end


def read_deck(path: Path, *, driven: bool) -> list[Wire]:
    """The wires of a deck. An antenna (`driven`) has exactly one source; an object's sources are short circuits."""
    wires: list[Wire] = []
    tags: list[int] = []
    sources: list[tuple[str, list[float]]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        place, line = f"{path}, line {number}", re.split(r"['!#]", line)[0].strip()
        card = line[:2].upper()
        if not card or card in _IGNORED:
            continue
        if card == "EN":
            break
        if card not in ("GW", "GS", "GE", "GN", "EX"):
            raise InputError(f"{place}: the {card} card is not supported, and skipping it could change the answer.")
        fields = _numbers(line[2:], place)
        if card == "GW":
            wires.append(_wire(fields, place))
            tags.append(int(fields[0]))
        elif card == "GS":
            if len(fields) != 3 or any(fields[:2]) or fields[2] <= 0:
                raise InputError(f"{place}: a GS card reads GS 0 0 FACTOR, with a factor above zero.")
            factor = fields[2]
            wires = [replace(w, start=w.start * factor, end=w.end * factor, radius=w.radius * factor) for w in wires]
        elif card == "EX":
            sources.append((place, fields))
        elif (fields or [0])[0] != (0 if card == "GE" else -1):
            raise InputError(f"{place}: this {card} card asks for a ground. Put a [[plane]] in the scenario instead.")
    if not wires:
        raise InputError(f"{path}: the deck has no wires (GW cards).")
    if not driven:
        return wires
    if not sources:
        raise InputError(f"{path}: an antenna needs a port. Add a card such as EX 0 TAG SEGMENT 0 1.")
    if len(sources) > 1:
        raise InputError(f"{sources[1][0]}: a second EX card. An antenna has one port.")
    return _with_port(wires, tags, *sources[0])


def _numbers(text: str, place: str) -> list[float]:
    numbers = []
    for word in filter(None, re.split(r"[\s,]+", text)):
        if not _NUMBER.fullmatch(word) or not abs(number := float(word.upper().replace("D", "E"))) < 1e12:
            raise InputError(f"{place}: '{word}' is not a number that this card can take.")
        numbers.append(number)
    return numbers


def _wire(fields: list[float], place: str) -> Wire:
    if len(fields) != 9:
        raise InputError(f"{place}: a GW card has 9 numbers (tag, segments, two ends, radius), not {len(fields)}.")
    _, segments, *ends, radius = fields
    if segments < 1 or segments % 1:
        raise InputError(f"{place}: the number of segments must be a whole number above zero, not {segments:g}.")
    if radius <= 0:
        raise InputError(f"{place}: the radius must be above zero. Tapered wires are not supported.")
    if ends[:3] == ends[3:]:
        raise InputError(f"{place}: the wire's two ends are the same point.")
    return Wire(np.array(ends[:3]), np.array(ends[3:]), radius, int(segments), place)


def _with_port(wires: list[Wire], tags: list[int], place: str, fields: list[float]) -> list[Wire]:
    """NEC counts a source's segment through the wires that share its tag, or through all of them for tag 0."""
    if len(fields) < 3 or fields[0] not in (0, 5):
        raise InputError(f"{place}: the source must be a voltage source, EX 0 TAG SEGMENT.")
    tag, segment = fields[1], fields[2] - 1
    for index, wire in enumerate(wires):
        if tag in (0, tags[index]):
            if 0 <= segment < wire.segments and not segment % 1:
                return [*wires[:index], replace(wire, feed=int(segment)), *wires[index + 1 :]]
            segment -= wire.segments
    raise InputError(f"{place}: no wire with tag {tag:g} has a segment {fields[2]:g}.")
