"""Factored matrices of the room and the probe, kept on disk for whatever antenna is swept next.

A room's response is kept too, but holds only the spherical waves that it was asked about. With the factors at hand, a
larger antenna, or one that is swept pose by pose, costs only its own right-hand sides.
"""

import json
import time
from collections.abc import Callable
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from . import cache
from .cache import Arrays, Store, digest

Solved = TypeVar("Solved")

WORTH_A_FILE = 0.02  # s of filling and factoring
MOST_IN_A_RUN = 200  # files
HEADERS = 1000  # bytes; more than an archive adds to each array


class Factorisations:
    """Those of one run, which are too large to be held in memory as well.

    No more are kept than the cache has room for, or a long band would push out its own beginning.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.lock = store, Lock()
        self.reused: set[str] = set()  # the titles of those that an earlier run had left
        self.bytes_left, self.files_left = cache.FACTORS_SHARE * cache.MOST_ON_DISK, MOST_IN_A_RUN

    def has(self, key: str, detail: object) -> bool:
        return self.store.shares_rooms and self.store.has(digest(key, detail) + cache.FACTORS)

    def kept(self, title: str, key: str, detail: object, solve: Callable[[], Solved], *kinds: type) -> Solved:
        """What `solve` gives: arrays and numbers, in lists, tuples, dictionaries and objects of the given `kinds`."""
        if not self.store.shares_rooms:
            return solve()
        if (
            arrays := self.store.load(key := digest(key, detail) + cache.FACTORS, is_room=True, hold=False)
        ) is not None:
            self._fits(arrays)
            self.reused.add(title)
            return _unpacked(json.loads(arrays["layout"].tobytes()), arrays, kinds)
        started = time.monotonic()
        with self.store.saving(key, is_room=True, hold=False) as entry:
            solved = solve()
            if time.monotonic() - started > WORTH_A_FILE and self._fits(arrays := _packed(solved)):
                entry |= arrays
        return solved

    def _fits(self, arrays: Arrays) -> bool:
        size = sum(array.nbytes + HEADERS for array in arrays.values())
        with self.lock:
            if fits := size < self.bytes_left and self.files_left >= 1:
                self.bytes_left, self.files_left = self.bytes_left - size, self.files_left - 1
        return fits


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


def _packed(whole: object) -> Arrays:
    """The arrays under numbers, and under "layout" the JSON of where each belongs."""
    arrays: Arrays = {}
    text = json.dumps(_layout(whole, arrays))
    return arrays | {"layout": np.frombuffer(text.encode(), np.uint8)}


def _layout(value: Any, arrays: Arrays) -> Any:
    """Not a closure: one that calls itself is a cycle, and would hold the arrays until garbage is collected."""
    match value:
        case np.ndarray():
            arrays[str(number := len(arrays))] = value
            return ["array", number]
        case None | int() | float() | str():
            return value
        case complex():
            parts = value.real, value.imag
        case list() | tuple():
            parts = value
        case _:
            parts = (value if isinstance(value, dict) else vars(value)).items()
    return [_name(complex if isinstance(value, complex) else type(value)), [_layout(part, arrays) for part in parts]]


def _unpacked(layout: Any, arrays: Arrays, kinds: tuple[type, ...]) -> Any:
    """Only the kinds that the caller names are made."""
    if not isinstance(layout, list):
        return layout
    if layout[0] == "array":
        return arrays[str(layout[1])]
    kind: Any = {_name(kind): kind for kind in (complex, list, tuple, dict, *kinds)}[layout[0]]
    parts = [_unpacked(part, arrays, kinds) for part in layout[1]]
    if kind in (list, tuple, dict):
        return kind(parts)
    if kind is complex or issubclass(kind, tuple):
        return kind(*parts)
    vars(made := object.__new__(kind)).update(parts)
    return made
