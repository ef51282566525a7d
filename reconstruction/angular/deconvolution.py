"""Angular deconvolution of azimuth cuts and of spheres (Zhao 2013, chapters 3 and 5), from one probe position or more.

In the Fourier modes m of the turntable's angle, a room multiplies every antenna's free-space cut by the same H[m].
The source treats a sphere likewise, as a torus of theta and phi, which is not exact: rotations do not commute.
With the reference known in another room instead of free space, the result is for that room (Spirlet, eq. 9).
"""

from typing import Any

import numpy as np

from ...measurement.errors import InputError
from ...measurement.sweep import Sweep
from ...measurement.units import decibels
from ...waves.constants import Complexes, Reals
from ..azimuth_modes import Period, periods
from ..inputs import Measurement, Unsuitable
from ..result import Modal, Result
from ..uncertainty.diagnostics import lacks_modes
from .inverse_filter import Fit, inverse_filter, nonzero

OMNIDIRECTIONAL = 10 ** (-25 / 10)  # a reference with less of its power outside one mode cannot tell directions apart
VANISHED = 1e-26  # of the strongest mode's power: a mode below this is rounding error, and 0/0 is 0 (appendix B)
FEIGNED = 5.0  # noise alone leaves paths out of the plane unsure, so they count as they outgrow this multiple of it
ONE_ROOM = 0.15  # of the frequency: across a wider band the echoes' powers are found anew


def deconvolution(data: Measurement, *, ridge: float | None = None) -> Result:
    """Remove the room's angular response at every frequency, from each whole sphere or else from each azimuth cut.

    With no `ridge`, the result is the least mean square estimate. A `ridge` is Tikhonov's parameter, relative to the
    power of the reference's strongest mode in the room; 0 is equation 3.22 or 5.12 as published.
    """
    room = data.room
    data.require_reference("deconvolution")
    if ridge is not None and not 0 <= ridge < np.inf:
        raise InputError(f"ridge must be zero or more, not {ridge}.")
    parts, pairs = periods(room), [[one.on_grid_of(room) for one in at.references] for at in data.positions]
    tests, rooms = np.array([at.room.s21 for at in data.positions]), np.array([[r.s21 for r, _ in at] for at in pairs])
    frees = np.array([free.s21 for _, free in pairs[0]])
    stacks = [(part.modes(tests), part.modes(rooms), part.modes(frees)) for part in parts]
    if all(_is_omnidirectional(free) for *_, free in stacks):
        raise Unsuitable(
            f"{pairs[0][0][1].name}: the reference is omnidirectional in the cut, so it cannot tell where echoes come "
            "from. Use a directive antenna, or mount this one off centre." + data.references[0].offset_advice
        )
    has_level = all(isinstance(one.known, Sweep) for one in data.references)
    fits = [_fitted(part, room.frequency, *stack, has_level) for part, stack in zip(parts, stacks, strict=True)]

    def joined(modes: list[Complexes], read: Any = Period.values) -> Complexes:
        values = np.empty_like(room.s21)
        for part, one in zip(parts, modes, strict=True):
            values[:, part.rows] = read(part, one)
        return values

    whole, ends = (
        sum(np.sum(np.abs(fit.modes) ** 2) for fit in fits) + 1e-300,
        np.cumsum([f.modes.shape[1] for f in fits]),
    )
    terms = {key: float(sum(fit.terms[key] for fit in fits) / whole) for key in fits[0].terms}
    peculiar = sum(terms.get(key, 0) for key in ("variance", "stray", "slanted")) + 1e-300
    for key in terms.keys() & {"variance", "stray"}:
        terms[key] *= peculiar / (peculiar + FEIGNED * terms["noise"])
    choices, notes = _findings(data, parts, fits, ridge)
    modes, transfers = [fit.modes for fit in fits], [fit.transfer for fit in fits]
    if ridge is not None:
        modes = [_divided(free * test[:, None], echoic, ridge) for test, echoic, free in stacks]
        transfers = [_divided(echoic[:1], free[None], ridge) for _, echoic, free in stacks]
    return Result(
        room.frequency,
        room.poses,
        joined(modes),
        method="deconvolution",
        choices=choices,
        notes=tuple(notes),
        diagnostics=lacks_modes(terms["unseen"]),
        room_response=joined(transfers, Period.response),
        family="torus" if parts[0].is_torus else "positions" if data.others else "cut",
        terms=terms,
        modal=Modal(
            np.hstack([fit.modes for fit in fits]),
            np.hstack([fit.variance for fit in fits]),
            lambda values: {"s21": joined(np.split(values, ends[:-1], axis=1))},
        ),
    )


def _findings(data: Measurement, parts: list[Period], fits: list[Fit], ridge: float | None) -> tuple[dict, list[str]]:
    if ridge is None:
        peaks = [nonzero(np.abs(data.room.s21[:, part.rows]).max(axis=1)) for part in parts]
        noises = [np.sqrt(fit.noise * fit.modes.shape[1]) / peak for fit, peak in zip(fits, peaks, strict=True)]
        choices = {"noise_db": float(np.median(decibels(noises)))}
        notes = [f"Regularised for the noise found in the outer modes, {choices['noise_db']:.0f} dB from the peak."]
        if choices["noise_db"] < -150:
            notes = ["The outer modes hold no noise."]
        if not np.any(noises):
            notes = ["The reference fills every mode, so noise cannot be measured. Use a finer step in phi."]
    else:
        choices = {"ridge": float(ridge)}
        published = f"Equation {5.12 if parts[0].is_torus else 3.22} as published, with no regularisation."
        notes = [f"Tikhonov regularisation with a ridge of {ridge:g}." if ridge else published]
    if parts[0].is_torus:
        notes.append("Theta is extended to a full turn for a 2D FFT. That is approximate, where test-zone is exact.")
    elif data.others:
        notes.append(f"The {len(data.positions)} probe positions are weighted so that their echoes cancel.")
    elif len(parts) > 1:
        notes.append(f"Each of the {len(parts)} cuts is corrected alone, so echoes that pass between cuts remain.")
    else:
        notes.append("One cut cannot undo echoes from above or below. More probe positions can.")
    return choices, notes


def _is_omnidirectional(free: Complexes) -> bool:
    power = np.sum(np.abs(free) ** 2, axis=0)
    return bool(np.all(power.sum(axis=1) - power.max(axis=1) <= OMNIDIRECTIONAL * power.sum(axis=1)))


def _divided(top: Complexes, bottom: Complexes, ridge: float) -> Complexes:
    """top / bottom (F, M) by least squares over the first two axes, with Tikhonov's `ridge`; 0 where bottom is 0."""
    power = np.sum(np.abs(bottom) ** 2, axis=(0, 1))
    most = power.max(axis=1, keepdims=True)
    return np.sum(top * bottom.conj(), axis=(0, 1)) / nonzero(power + ridge * most) * (power > VANISHED * most)


def _fitted(
    part: Period, frequency: Reals, test: Complexes, echoic: Complexes, free: Complexes, has_level: bool
) -> Fit:
    """From the modes of the test antenna (I, F, M) and of A references (I, A, F, M) at I positions, and (A, F, M)."""
    rooms = np.log(frequency / frequency[0]) // np.log1p(ONE_ROOM)
    fits = [
        inverse_filter(part, test[:, at], echoic[:, :, at], free[:, at], has_level)
        for at in (rooms == r for r in np.unique(rooms))
    ]
    terms = {key: sum(fit.terms[key] for fit in fits) for key in fits[0].terms}
    modes, variance, transfer, noise = map(np.concatenate, zip(*(fit[:4] for fit in fits), strict=True))
    return Fit(modes, variance, transfer, noise, terms)
