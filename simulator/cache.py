"""Solved antennas, rays and rooms, kept in memory from one case for the next, and on disk between commands.

An entry is a set of named arrays. Its key is a digest of all that it depends on: tables, the contents of the files that
they name, and the solvers' own source. The disk is never needed: what cannot be read or written there is solved again.
"""

import hashlib
import json
import os
import sys
import tempfile
import time
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel

from ..measurement.errors import AccuracyWarning, collected
from ..scenarios.fingerprints import fingerprint

Arrays = dict[str, np.ndarray]
Keeper = Callable[[object, Callable[[], Arrays]], Arrays]  # finds arrays by a key, or makes and keeps them
Built = TypeVar("Built")

MOST_IN_MEMORY, MOST_ON_DISK = 256e6, 2e9  # bytes; what was used longest ago goes first
MOST_FILES, MOST_BUILT = 2000, 48
LATEST = 12  # entries of rooms that are held where rooms never recur; a room has about four
FACTORS, FACTORS_SHARE = "-factors", 0.5  # ends the key of a factored matrix; they are large, and get only so much
WORTH_A_FILE = 0.5  # s of solving, where a run has many things that never recur
ABANDONED = 3600  # s after which an unfinished file belongs to no running command


def folder() -> Path | None:
    """`QUIETZONE_CACHE`, or else the user's cache folder. None if that is `off`, or if there is no home."""
    if chosen := os.environ.get("QUIETZONE_CACHE"):
        return None if chosen.strip().lower() == "off" else Path(os.path.expanduser(chosen))  # noqa: PTH111
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    try:
        return Path(base or Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache"), "quietzone")
    except RuntimeError:
        return None


def digest(*parts: Any) -> str:
    """Of tables, arrays, numbers and text. A path counts by its extension and its contents."""

    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return value.suffix, fingerprint(value)
        if isinstance(value, BaseModel):
            return value.model_dump()
        return (value + 0).tolist()  # which makes -0.0 the same as 0.0

    return hashlib.sha256(_solver_version() + json.dumps(parts, default=plain).encode()).hexdigest()[:40]


@cache
def _solver_version() -> bytes:
    """Any change to the code that reads, builds or solves makes every entry stale."""
    root, whole = Path(__file__).parents[1], hashlib.sha256()
    for name in ("simulator", "waves", "scenarios", "measurement"):
        for path in sorted((root / name).rglob("*.py")):
            whole.update(path.read_bytes())
    return whole.digest()


class _Held(NamedTuple):
    arrays: Arrays
    size: int  # bytes
    is_room: bool


class Store:
    """With `keep_rooms` off, as for a data set's, which never recur, only the latest rooms are held, and only antennas
    that are slow go to the disk.
    """

    def __init__(self, keep_rooms: bool = True) -> None:
        self.keep_rooms, self.folder = keep_rooms, folder()
        self._held, self._lock = OrderedDict[str, _Held](), Lock()
        self._built: dict[str, tuple[Any, tuple[str, ...]]] = {}

    @property
    def shares_rooms(self) -> bool:
        """Whether rooms pass from one command to the next."""
        return self.keep_rooms and self.folder is not None

    def has(self, key: str) -> bool:
        """Whether the disk has such an entry, be it whole or damaged."""
        return self.folder is not None and os.path.exists(self.folder / f"{key}.npz")  # noqa: PTH110  (never raises)

    def load(self, key: str, is_room: bool, suits: Callable[[Arrays], bool] = bool, hold: bool = True) -> Arrays | None:
        """The entry, if there is one that suits. The warnings that were given in making it are given again."""
        with self._lock:
            arrays = self._held[key].arrays if key in self._held else None
        if arrays is None and self.folder and (self.keep_rooms or not is_room):
            arrays = _read(self.folder / f"{key}.npz")
        if arrays is None or not suits(arrays):
            return None
        if hold:
            self._hold(key, arrays, is_room)
        for text in arrays["warnings"].tolist():
            warnings.warn(text, AccuracyWarning, stacklevel=2)
        return arrays

    @contextmanager
    def saving(self, key: str, is_room: bool, hold: bool = True) -> Iterator[Arrays]:
        """An entry to fill in the block. It is kept if that ends well, and leaves it not empty."""
        arrays: Arrays = {}
        started = time.monotonic()
        with collected() as texts:
            yield arrays
        if not arrays:
            return
        arrays["warnings"] = np.array(list(texts), str)
        if hold:
            self._hold(key, arrays, is_room)
        wanted = self.keep_rooms or (not is_room and time.monotonic() - started > WORTH_A_FILE)
        if self.folder and wanted and _size(arrays) < MOST_ON_DISK / 2:
            with suppress(OSError):
                _write(self.folder / f"{key}.npz", arrays)
                _trim(self.folder)

    def kept(self, owner: str, detail: object, make: Callable[[], Arrays], is_room: bool = False) -> Arrays:
        """Something small that belongs with another entry, made only if it is not at hand."""
        if (arrays := self.load(key := digest(owner, detail), is_room)) is None:
            with self.saving(key, is_room) as arrays:
                arrays |= make()
        return arrays

    def built(self, key: str, build: Callable[[], Built]) -> Built:
        """An object that is kept in memory alone, with its warnings."""
        if found := self._built.get(key):
            for text in found[1]:
                warnings.warn(text, AccuracyWarning, stacklevel=2)
        else:
            with collected() as texts:
                thing = build()
            found = thing, tuple(texts)
        with self._lock:
            others = [item for item in self._built.items() if item[0] != key]
            self._built = dict([*others, (key, found)][-MOST_BUILT:])
        return found[0]

    def _hold(self, key: str, arrays: Arrays, is_room: bool) -> None:
        with self._lock:
            self._held[key] = newest = _Held(arrays, _size(arrays), is_room)
            self._held.move_to_end(key)
            if not self.keep_rooms:
                for stale in [key for key, held in self._held.items() if held.is_room][:-LATEST]:
                    del self._held[stale]
            while sum(held.size for held in self._held.values()) - newest.size > MOST_IN_MEMORY:  # however large it is
                self._held.popitem(last=False)


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays.values())


def _read(path: Path) -> Arrays | None:
    """The archive's checksums show any damage, and its last member that none is missing."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        if arrays.pop("contents").tolist() != [path.stem, *arrays]:
            return None
    except Exception:  # damage can surface as nearly any error
        return None
    with suppress(OSError):
        path.touch()
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(".part", path.stem, path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            members: dict[str, Any] = arrays | {"contents": np.array([path.stem, *arrays])}
            np.savez(file, **members)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def _trim(folder: Path) -> None:
    """Only files named as ours are touched, since the user may have chosen a folder that holds others."""
    ours = "[0-9a-f]" * 40
    for path in folder.glob(f"{ours}*.part"):
        if time.time() - path.stat().st_mtime > ABANDONED:
            path.unlink(missing_ok=True)
    factors, others = ([(path.stat(), path) for path in folder.glob(f"{ours}{end}.npz")] for end in (FACTORS, ""))
    _newest(others + _newest(factors, FACTORS_SHARE), 1)


def _newest(entries: list[tuple[os.stat_result, Path]], share: float) -> list[tuple[os.stat_result, Path]]:
    """Those that fit in a share of the folder. The rest are deleted."""
    entries = sorted(entries, key=lambda entry: -entry[0].st_mtime_ns)
    fitting = int(np.sum(np.cumsum([status.st_size for status, _ in entries]) <= share * MOST_ON_DISK))
    for _, path in entries[(count := min(fitting, round(share * MOST_FILES))) :]:
        path.unlink(missing_ok=True)
    return entries[:count]
