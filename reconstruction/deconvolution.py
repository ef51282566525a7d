"""Angular deconvolution of azimuth cuts (Zhao 2013, chapter 3).

In the Fourier modes m of the turntable's angle, a room multiplies every antenna's free-space cut by the same H[m].
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..measurement import poses
from ..measurement.errors import InputError
from ..measurement.sweep import Estimate, Sweep
from ..measurement.units import decibels
from ..waves.constants import Complexes, Integers, Reals
from .inputs import Measurement, Unsuitable

OMNIDIRECTIONAL = 10 ** (-25 / 10)  # a reference with less of its power outside one mode cannot tell directions apart
FILLED = 10 ** (-20 / 10)  # outer modes this near a free-space cut's strongest are the antenna's, not noise
SEEN = 10 ** (-50 / 10)  # the room's response keeps the modes in which the reference is this near its strongest


def deconvolution(data: Measurement, *, ridge: float | None = None) -> Estimate:
    """Remove the room's angular response from every azimuth cut, at every frequency.

    With no `ridge`, each mode is damped according to the noise found in the sweeps. A `ridge` is a fixed damping,
    relative to the power of the reference's strongest mode in the room; 0 is equation 3.22 as published.
    """
    room = data.room
    if data.reference_room is None or data.reference_free is None:
        raise Unsuitable(
            f"{room.name}: deconvolution needs a reference antenna's sweeps, in the room and in free space."
        )
    if ridge is not None and not 0 <= ridge < np.inf:
        raise InputError(f"ridge must be zero or more, not {ridge}.")
    s21, response, noises = np.empty_like(room.s21), np.empty_like(room.s21), []
    cuts = poses.cuts(room.poses)
    for cut in cuts:
        slots = _slots(room, cut)
        test, echoic, free = (_modes(s.s21[:, cut], slots) for s in (room, data.reference_room, data.reference_free))
        _require_directions(free, data.reference_free, cut)
        if ridge is None:
            noise = _noise(test, echoic, free)
            modes, transfer = _wiener(test, echoic, free, noise)
            noises.append(np.sqrt(noise[0][:, 0] * test.shape[1]) / _nonzero(np.abs(room.s21[:, cut]).max(axis=1)))
        else:
            modes, transfer = test * _divided(free, echoic, ridge), _divided(echoic, free, ridge)
        s21[:, cut] = np.fft.ifft(modes, norm="forward")[:, slots]
        # The response is a function of a difference of angles, so it is read at phi itself, not from the first slot.
        orders = np.fft.fftfreq(test.shape[1], 1 / test.shape[1])
        response[:, cut] = np.fft.ifft(transfer * np.exp(1j * orders * np.radians(room.poses[cut[0], 1])))[:, slots]

    if ridge is None:
        choices = {"noise_db": float(np.median(decibels(noises)))}
        notes = [f"Regularised for the noise found in the outer modes, {choices['noise_db']:.0f} dB from the peak."]
        if choices["noise_db"] < -150:
            notes = ["The outer modes hold no noise, so nothing but rounding error is damped."]
        if not np.any(noises):
            notes = ["The reference fills every mode, so noise cannot be measured or damped. Use a finer step in phi."]
    else:
        choices = {"ridge": float(ridge)}
        notes = [f"Damped with a ridge of {ridge:g}." if ridge else "Equation 3.22 as published, with no damping."]
    if len(cuts) > 1:
        notes.append(f"Each of the {len(cuts)} cuts is corrected alone, so echoes that pass between cuts remain.")
    return Estimate(
        room.frequency,
        room.poses,
        s21,
        method="deconvolution",
        choices=choices,
        notes=tuple(notes),
        room_response=response,
    )


def _slots(sweep: Sweep, cut: Integers) -> Integers:
    """Each pose's place among the equal steps of a full turn, counted from the first. An end may be repeated."""
    phi = sweep.poses[cut, 1]
    distinct = np.unique(poses.wrapped(phi - phi[0]).round(2))
    if not poses.is_full_turn(distinct):
        raise Unsuitable(
            f"{sweep.name}: deconvolution needs a full turn, but {len(phi)} angles from phi {phi[0]:g} to {phi[-1]:g} "
            "leave a gap. Echoes mix every direction into the cut, so all must be measured."
        )
    steps = (phi - phi[0]) * len(distinct) / 360
    if (astray := np.abs(steps - steps.round()) > 0.02).any():
        raise Unsuitable(
            f"{sweep.name}: deconvolution needs a full turn in equal steps, but phi {phi[astray.argmax()]:g} "
            f"is off the grid of {360 / len(distinct):.4g} degrees."
        )
    return steps.round().astype(int) % len(distinct)


def _modes(values: Complexes, slots: Integers) -> Complexes:
    """The Fourier coefficients (F, M) of a cut, taking the mean where an angle was measured twice."""
    counts = np.bincount(slots)
    turn = np.zeros((len(values), len(counts)), complex)
    np.add.at(turn.T, slots, values.T)
    return np.fft.fft(turn / counts, norm="forward")


def _require_directions(free: Complexes, sweep: Sweep, cut: Integers) -> None:
    power = np.abs(free) ** 2
    if np.all(power.sum(axis=1) - power.max(axis=1) <= OMNIDIRECTIONAL * power.sum(axis=1)):
        theta, _, chi = sweep.poses[cut[0]]
        raise Unsuitable(
            f"{sweep.name}: the reference is omnidirectional in the cut at theta {theta:g}, chi {chi:g}, so it cannot "
            "tell where echoes come from. Use a directive antenna, or mount this one off centre."
        )


def _divided(top: Complexes, bottom: Complexes, ridge: float) -> Complexes:
    """top / bottom, damped where bottom is weak, and zero where it vanishes."""
    power = np.abs(bottom) ** 2
    return top * bottom.conj() / _nonzero(power + ridge * power.max(axis=1, keepdims=True))


def _nonzero(power: Reals) -> Reals:
    return np.maximum(power, 1e-200)


def _noise(test: Complexes, echoic: Complexes, free: Complexes) -> list[Reals]:
    """Each sweep's noise power per mode, (F, 1), from the outer third, which the antennas leave empty."""
    outer = np.abs(np.fft.fftfreq(free.shape[1])) >= 1 / 3
    floors = [np.median(np.abs(m[:, outer]) ** 2, axis=1, keepdims=True) / np.log(2) for m in (test, echoic, free)]
    empty = floors[2] < FILLED * np.max(np.abs(free) ** 2, axis=1, keepdims=True)
    return [floor * empty for floor in floors]


def _wiener(test: Complexes, echoic: Complexes, free: Complexes, noise: list[Reals]) -> tuple[Complexes, Complexes]:
    """Equations 3.21 and 3.22 as least mean square estimates: the free-space modes, and H where it is seen.

    Unlike the source, a mode that the reference barely excites is not divided by. There H falls back on its mean over
    the modes, which is the direct path, so the mode is left as measured and damped by how uncertain H is.
    """
    test_noise, echoic_noise, free_noise = noise
    power = np.abs(free) ** 2
    total = _nonzero(power.sum(axis=1, keepdims=True))
    direct = np.sum(echoic * free.conj(), axis=1, keepdims=True) / total
    echoes = echoic - direct * free
    spread = np.sum(np.abs(echoes) ** 2, axis=1, keepdims=True) / total
    gain = np.abs(direct) ** 2 + spread

    blur = echoic_noise + gain * free_noise + 1e-28 * gain * total
    transfer = direct + spread * free.conj() * echoes / _nonzero(spread * power + blur)
    doubt = spread * blur / _nonzero(spread * power + blur)

    # The test antenna's power in a mode: what it and its neighbours hold, clear of the noise's own scatter.
    nearby = uniform_filter1d(np.abs(test) ** 2, 5, mode="wrap")
    expected = np.maximum(nearby - 2 * test_noise, 0) / _nonzero(gain)
    modes = expected * transfer.conj() * test / _nonzero(expected * (np.abs(transfer) ** 2 + doubt) + test_noise)
    return modes, transfer * power / _nonzero(power + SEEN * power.max(axis=1, keepdims=True) + 4 * free_noise)
