"""Reading and writing sweeps, in the format that the extension names."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from .disk import staged
from .errors import InputError
from .netcdf import read_netcdf, write_netcdf
from .sweep import Sweep
from .table import read_csv, write_csv


class Format(NamedTuple):
    read: Callable[[Path], Sweep]
    write: Callable[[Sweep, Path], None]


FORMATS = {".nc": Format(read_netcdf, write_netcdf), ".csv": Format(read_csv, write_csv)}


def format_of(path: Path) -> Format:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the extension must be {' or '.join(FORMATS)}, to tell the format.")
    return FORMATS[path.suffix.lower()]


def read(path: str | PathLike[str]) -> Sweep:
    """Read a sweep from a `.nc` or `.csv` file. An estimate stored as NetCDF comes back as an `Estimate`."""
    return format_of(Path(path)).read(Path(path))


def write(sweep: Sweep, path: str | PathLike[str]) -> None:
    """Write a sweep, whole or not at all. NetCDF (`.nc`) keeps everything; CSV (`.csv`) keeps S21 alone."""
    path = Path(path)
    writer = format_of(path).write
    with staged(path.parent) as scratch:
        writer(sweep, scratch / path.name)
