"""Sweeps as CSV: one row for each frequency and pose."""

import re
from pathlib import Path

import numpy as np

from ..waves.constants import Reals
from .disk import read_text
from .errors import InputError, suggestion
from .poses import describe
from .sweep import Sweep
from .units import LOWEST_FREQUENCY, decibels

_AXES = ("frequency_hz", "theta_deg", "phi_deg", "chi_deg")
_DEFAULTS = {"theta_deg": 90.0, "chi_deg": 0.0}
_FORMS = ({"s21_re", "s21_im"}, {"s21_db", "s21_phase_deg"}, {"s21_db"})
_COLUMNS = (*_AXES, "s21_re", "s21_im", "s21_db", "s21_phase_deg")
# Neither empty nor a comment. A spreadsheet's #N/A or #DIV/0! starts like a comment, but marks a row of data.
_HAS_CONTENT = re.compile(r"""[\s,;"]*([^\s,;"#!]|#(N/A|[A-Z/0]+[!?]|#+[,;\t]))""")


def write_csv(sweep: Sweep, path: Path) -> None:
    """Write S21 with every digit. A sweep without phase gets one column, `s21_db`."""
    s21 = sweep.s21
    values = {"s21_re": s21.real, "s21_im": s21.imag} if sweep.has_phase else {"s21_db": decibels(s21)}
    poses = [",".join(map(_short, pose)) for pose in sweep.poses]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(",".join([*_AXES, *values]) + "\n")
        for frequency, *parts in zip(map(_short, sweep.frequency), *values.values(), strict=True):
            cells = (map(repr, part.tolist()) for part in parts)
            file.writelines(f"{frequency},{','.join(row)}\n" for row in zip(poses, *cells, strict=True))


def _short(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def read_csv(path: Path) -> Sweep:
    """Read rows in any order. Comments, empty rows and titles above the header are passed over."""
    lines = read_text(path).split("\n")
    filled = [number for number, line in enumerate(lines, 1) if _HAS_CONTENT.match(line)]
    header = next((n for n in filled if sum(name in lines[n - 1].lower() for name in _COLUMNS) > 1), None)
    if header is None:
        raise InputError(f"{path}: no header row. Expected {','.join(_COLUMNS[:6])}.")
    delimiter = next((mark for mark in ";\t," if mark in lines[header - 1].strip()), None)
    names = [cell.strip(' "\xa0').lower() for cell in lines[header - 1].rstrip(",; \t").split(delimiter)]
    _check_names(names, f"{path}, line {header}")

    numbers = [n for n in filled if n > header]
    if not numbers:
        raise InputError(f"{path}: no rows of data below the header.")
    rows = [lines[n - 1].rstrip(",; \t").replace('"', "") for n in numbers]
    if delimiter != "," and not any("." in row for row in rows):
        rows = [row.replace(",", ".") for row in rows]  # decimal commas
    return _arranged(dict(zip(names, _parsed(rows, delimiter, names, numbers, path).T, strict=True)), numbers, path)


def _check_names(names: list[str], place: str) -> None:
    for name in names:
        if name not in _COLUMNS:
            raise InputError(f"{place}: unknown column '{name}'. {suggestion(name, _COLUMNS)}")
        if names.count(name) > 1:
            raise InputError(f"{place}: the column '{name}' appears twice.")
    for name in _AXES:
        if name not in names and name not in _DEFAULTS:
            raise InputError(f"{place}: the column '{name}' is missing.")
    if set(names) - set(_AXES) not in _FORMS:
        raise InputError(f"{place}: give S21 as s21_re and s21_im, as s21_db and s21_phase_deg, or as s21_db alone.")


def _parsed(rows: list[str], delimiter: str | None, names: list[str], numbers: list[int], path: Path) -> Reals:
    """The table (rows, columns), parsed in bulk. Only if that fails are the rows gone through to name the fault."""
    try:
        table = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
        if table.shape == (len(rows), len(names)) and np.isfinite(table).all():
            return table
    except ValueError:
        pass
    for number, row in zip(numbers, rows, strict=True):
        cells = [cell.strip() for cell in row.split(delimiter)]
        if len(cells) != len(names):
            raise InputError(f"{path}, line {number}: {len(cells)} values for {len(names)} columns.")
        for name, cell in zip(names, cells, strict=True):
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", cell, re.ASCII) or np.isinf(float(cell)):
                raise InputError(f"{path}, line {number}: {name} is '{cell}', not a finite number.")
    raise InputError(f"{path}: the rows below the header are not a table of numbers.")


def _arranged(columns: dict[str, Reals], numbers: list[int], path: Path) -> Sweep:
    """Sort the rows into a sweep, in which every pose has every frequency once."""
    if "s21_db" in columns:
        if columns["s21_db"].max() > 300:
            raise InputError(f"{path}, line {numbers[columns['s21_db'].argmax()]}: s21_db is too large for decibels.")
        values = 10 ** (columns["s21_db"] / 20) * np.exp(1j * np.radians(columns.get("s21_phase_deg", 0.0)))
    else:
        values = columns["s21_re"] + 1j * columns["s21_im"]
    if 0 < (lowest := columns["frequency_hz"].min()) < LOWEST_FREQUENCY:
        number = numbers[columns["frequency_hz"].argmin()]
        raise InputError(f"{path}, line {number}: frequency_hz is {lowest:g}, below 100 kHz. Convert it to hertz.")
    angles = np.column_stack([columns.get(n, np.full(len(numbers), _DEFAULTS.get(n))) for n in _AXES[1:]]) + 0.0
    frequency, row = np.unique(columns["frequency_hz"], return_inverse=True)
    poses, column = np.unique(angles, axis=0, return_inverse=True)
    cells = row * len(poses) + column.ravel()
    order = np.argsort(cells, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cells[order]) == 0)).size:
        first, second = order[repeats[0]], order[repeats[0] + 1]
        raise InputError(f"{path}, line {numbers[second]}: repeats the frequency and pose of line {numbers[first]}.")
    if len(cells) < len(frequency) * len(poses):
        gap = np.flatnonzero(np.append(cells[order], -1) != np.arange(len(cells) + 1))[0]
        raise InputError(
            f"{path}: no row for {frequency[gap // len(poses)]:.12g} Hz at {describe(poses[gap % len(poses)])}. "
            "Every pose needs every frequency."
        )
    has_phase = "s21_re" in columns or "s21_phase_deg" in columns
    return Sweep(frequency, poses, values[order].reshape(len(frequency), -1), has_phase=has_phase, name=str(path))
