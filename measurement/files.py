"""Reading and writing sweeps, calibrations and patterns, in the format that the extension names."""

import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .calibration import Calibration
from .disk import read_bytes, staged
from .errors import InputError
from .netcdf import read_netcdf, write_netcdf
from .sweep import Sweep
from .table import read_csv, write_csv

if TYPE_CHECKING:
    from .pattern import Pattern

EXTENSIONS = {"Sweep": (".nc", ".csv"), "Calibration": (".nc",), "Pattern": (".csv",)}
_PATTERN_COLUMN = re.compile(rb"(?im)^[^#!\n]*\b(e_theta_re|te_re)\b")


def extension(path: Path, kind: str = "Sweep") -> str:
    if path.suffix.lower() not in EXTENSIONS[kind]:
        raise InputError(f"{path}: the extension must be {' or '.join(EXTENSIONS[kind])}, for a {kind.lower()}.")
    return path.suffix.lower()


def read(path: str | PathLike[str]) -> Any:
    """Read the `Sweep`, `Estimate`, `Calibration` or `Pattern` that a file holds."""
    path = Path(path)
    if extension(path) == ".nc":
        return read_netcdf(path)
    if _PATTERN_COLUMN.search(read_bytes(path, 1 << 16).replace(b"\0", b"")):
        from .pattern import read_pattern  # it loads the compiler, which a sweep does not need

        return read_pattern(path)
    return read_csv(path)


def write(record: "Sweep | Calibration | Pattern", path: str | PathLike[str]) -> None:
    """Write a file, whole or not at all. Of a sweep, NetCDF (`.nc`) keeps everything, and CSV (`.csv`) S21 alone."""
    path = Path(path)
    suffix = extension(path, "Sweep" if isinstance(record, Sweep) else type(record).__name__)
    with staged(path.parent) as scratch:
        if isinstance(record, Sweep) and suffix == ".csv":
            write_csv(record, scratch / path.name)
        elif isinstance(record, Sweep | Calibration):
            write_netcdf(record, scratch / path.name)
        else:
            from .pattern import write_pattern

            write_pattern(record, scratch / path.name)
