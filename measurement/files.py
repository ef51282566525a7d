"""Reading and writing sweeps, calibrations and patterns, in the format that the extension names."""

import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .calibration import Calibration
from .disk import read_bytes, staged
from .errors import InputError
from .netcdf import read_netcdf, write_netcdf
from .readings import Readings
from .readings_table import read_readings, write_readings
from .sweep import Estimate, Sweep
from .table import read_csv, write_csv

if TYPE_CHECKING:
    from .pattern import Pattern

EXTENSIONS = {"Sweep": (".nc", ".csv"), "Readings": (".nc", ".csv"), "Calibration": (".nc",), "Pattern": (".csv",)}
_READINGS = re.compile(rb"(?im)^[^#!\n]*\b(state|y_m)\b.*\bs[12]1_|^\W*# setup:")
_PATTERN_COLUMN = re.compile(rb"(?im)^[^#!\n]*\b(e_theta_re|te_re)\b")


def extension(path: Path, kind: str = "Sweep") -> str:
    if path.suffix.lower() not in EXTENSIONS[kind]:
        raise InputError(f"{path}: the extension must be {' or '.join(EXTENSIONS[kind])}, for a {kind.lower()}.")
    return path.suffix.lower()


def read(path: str | PathLike[str]) -> Any:
    """Read the `Sweep`, `Estimate`, `Readings`, `Calibration` or `Pattern` that a file holds."""
    path = Path(path)
    if extension(path) == ".nc":
        return read_netcdf(path)
    head = read_bytes(path, 1 << 16).replace(b"\0", b"")
    if _READINGS.search(head):
        return read_readings(path)
    if _PATTERN_COLUMN.search(head):
        from .pattern import read_pattern  # it loads the compiler, which a sweep does not need

        return read_pattern(path)
    return read_csv(path)


def write(record: "Sweep | Readings | Calibration | Pattern", path: str | PathLike[str]) -> None:
    """Write a file, whole or not at all. Of a sweep, NetCDF (`.nc`) keeps everything, and CSV (`.csv`) S21 alone."""
    path = Path(path)
    suffix = extension(path, "Sweep" if isinstance(record, Sweep) else type(record).__name__)
    with staged(path.parent) as scratch:
        if isinstance(record, Sweep) and suffix == ".csv":
            write_csv(record.valid if isinstance(record, Estimate) else record, scratch / path.name)
        elif isinstance(record, Readings) and suffix == ".csv":
            write_readings(record, scratch / path.name)
        elif isinstance(record, Sweep | Readings | Calibration):
            write_netcdf(record, scratch / path.name)
        else:
            from .pattern import write_pattern

            write_pattern(record, scratch / path.name)
