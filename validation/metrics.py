"""How far an estimate is from the truth. docs/scores.md defines each score."""

from collections.abc import Sequence

import numpy as np

from ..measurement import poses
from ..measurement.errors import InputError
from ..measurement.sweep import Sweep
from ..measurement.units import decibels, hertz
from ..waves.constants import Reals
from .overlap import overlap

Scores = dict[str, float | None]

LABELS = {
    "e_s_db": "E_S (dB)",
    "complex_error_db": "Complex error (dB)",
    "normalised_rms_db": "Peak-normalised RMS error (dB)",
    "error_mean": "Mean error",
    "error_std": "Standard deviation of error",
    "error_max": "Maximum error",
    "peak_error_db": "Peak level error (dB)",
    "beamwidth_error_deg": "Beamwidth error (degrees)",
    "front_to_back_error_db": "Front-to-back error (dB)",
}


def score(estimate: Sweep, truth: Sweep, *, frequencies: Sequence[float] | None = None) -> Scores:
    """Score an estimate against the truth, wherever both have data or at the given frequencies (Hz).

    The truth may lack phase or lie on another grid. A score that the data do not define is None.
    """
    estimate, truth = overlap(estimate, truth, frequencies)
    found, true = np.abs(estimate.s21), np.abs(truth.s21)
    if not (heard := true.any(axis=1)).all():
        raise InputError(f"{truth.name}: S21 is zero in every pose at {hertz(truth.frequency[heard.argmin()])}.")
    weights = _weights(truth)
    has_phase = estimate.has_phase and truth.has_phase
    error = np.abs(estimate.s21 - truth.s21) if has_phase else np.abs(found - true)  # Zhao 2013, eq. 4.1
    peaks = np.maximum(found.max(axis=1), 1e-300), true.max(axis=1)
    shape_error = found / peaks[0][:, None] - true / peaks[1][:, None]

    return {
        "e_s_db": float(_relative(found - true, true, weights)),
        "complex_error_db": float(_relative(error, true, weights)) if has_phase else None,
        "normalised_rms_db": float(np.mean(decibels(np.sqrt(shape_error**2 @ weights)))),
        "error_mean": float(error.mean()),
        "error_std": float(error.std()),
        "error_max": float(error.max()),
        "peak_error_db": _worst(decibels(peaks[0] / peaks[1])),
        **_beam_errors(found, true, truth.poses),
    }


def e_s_by_frequency(estimate: Sweep, truth: Sweep) -> Reals:
    """E_S (dB) at each frequency, (F,), of two sweeps on one grid."""
    found, true, weights = np.abs(estimate.s21), np.abs(truth.s21), _weights(truth)
    return np.array([_relative(a - b, b, weights) for a, b in zip(found, true, strict=True)])


def _weights(sweep: Sweep) -> Reals:
    """sin(theta) for each pose, summing to one. A sweep of the poles alone is weighted evenly."""
    weights = np.abs(np.sin(np.radians(sweep.poses[:, 0])))
    return weights / weights.sum() if weights.max() > 1e-9 else np.full(len(weights), 1 / len(weights))


def _relative(difference: Reals, true: Reals, weights: Reals) -> Reals:
    """The weighted RMS of a difference (..., P) over that of the truth, in dB (Spirlet, eq. 11)."""
    return decibels(np.sqrt(np.sum(difference**2 @ weights) / max(np.sum(true**2 @ weights), 1e-300)))


def formatted(key: str, value: float | None) -> str:
    """A score for people to read."""
    return "n/a" if value is None else f"{value:.2e}" if key.startswith("error_") else f"{value:.2f}"


def _worst(errors: Reals) -> float | None:
    """The error of largest size, with its sign, of those that are defined."""
    defined = errors[np.isfinite(errors)]
    return float(defined[np.abs(defined).argmax()]) if defined.size else None


def _beam_errors(found: Reals, true: Reals, angles: Reals) -> Scores:
    """Errors of beamwidth and front-to-back ratio, in the azimuth cut that holds the most true power."""
    cut = poses.strongest_cut(angles, true)
    phi = angles[cut, 1]
    errors = np.array([_beam(phi, a[cut]) - _beam(phi, b[cut]) for a, b in zip(found, true, strict=True)])
    return {"beamwidth_error_deg": _worst(errors[:, 0]), "front_to_back_error_db": _worst(errors[:, 1])}


def _beam(phi: Reals, magnitude: Reals) -> Reals:
    """The half-power width (degrees) about a cut's peak, and the peak over the opposite direction (dB), or NaN."""
    peak = magnitude.argmax()
    offsets, rows = np.unique(poses.wrapped(phi - phi[peak]), return_index=True)
    level = magnitude[rows] / max(magnitude[peak], 1e-300)
    if poses.is_full_turn(phi):
        offsets, level = np.concatenate([offsets - 360, offsets, offsets + 360]), np.tile(level, 3)
    width, half_power = 0.0, np.sqrt(0.5)
    for sign in (1, -1):
        away, fall = (values[sign * offsets >= 0][::sign] for values in (sign * offsets, level))
        below = np.argmax(fall < half_power)
        width += np.interp(half_power, fall[[below, below - 1]], away[[below, below - 1]]) if below else np.nan
    back = np.interp(-180, offsets, level, left=np.nan)
    return np.array([width, -decibels(back)])
