"""Sweeps as CSV: one row for each frequency and pose."""

from pathlib import Path

import numpy as np

from .columns import first_gap, read_columns
from .errors import InputError
from .poses import describe
from .sweep import Sweep
from .units import decibels

_AXES = ("frequency_hz", "theta_deg", "phi_deg", "chi_deg")
_DEFAULTS = {"theta_deg": 90.0, "chi_deg": 0.0}
_FORMS = ({"s21_re", "s21_im"}, {"s21_db", "s21_phase_deg"}, {"s21_db"})
_COLUMNS = (*_AXES, "s21_re", "s21_im", "s21_db", "s21_phase_deg")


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
    """Read rows in any order into a sweep, in which every pose has every frequency once."""
    table = read_columns(path, _COLUMNS, ",".join(_COLUMNS[:6]))
    table.require("frequency_hz", "phi_deg")
    columns = table.values
    if set(columns) - set(_AXES) not in _FORMS:
        raise InputError(
            f"{path}, line {table.header}: give S21 as s21_re and s21_im, as s21_db and s21_phase_deg, "
            "or as s21_db alone."
        )
    if "s21_db" in columns:
        if columns["s21_db"].max() > 300:
            raise table.refusal(columns["s21_db"].argmax(), "s21_db is too large for decibels.")
        values = 10 ** (columns["s21_db"] / 20) * np.exp(1j * np.radians(columns.get("s21_phase_deg", 0.0)))
    else:
        values = columns["s21_re"] + 1j * columns["s21_im"]
    angles = np.column_stack([columns.get(n, np.full(len(values), _DEFAULTS.get(n))) for n in _AXES[1:]]) + 0.0
    (frequency, row), (poses, column) = table.frequencies(), np.unique(angles, axis=0, return_inverse=True)
    cells = row * len(poses) + column.ravel()
    order = table.order(cells, "frequency and pose")
    if (gap := first_gap(cells[order])) < len(frequency) * len(poses):
        raise InputError(
            f"{path}: no row for {frequency[gap // len(poses)]:.12g} Hz at {describe(poses[gap % len(poses)])}. "
            "Every pose needs every frequency."
        )
    has_phase = "s21_re" in columns or "s21_phase_deg" in columns
    return Sweep(frequency, poses, values[order].reshape(len(frequency), -1), has_phase=has_phase, name=str(path))
