"""Choosing among the methods by what was measured, and by the error that each expects."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..waves.constants import LIGHT_SPEED, Reals
from .azimuth_modes import mean_order
from .inputs import Measurement, Unsuitable
from .result import Code, Result
from .time_domain.bands import USUAL_DETOUR
from .time_domain.presence import is_blind
from .uncertainty.error_model import beside, distance

Attempt = Callable[[str, Measurement], Result]  # runs a method by its name, and states its error
WORTH = 0.15  # a correction under this part of its error harms as often as not,
SLIGHT = 10 ** (-26 / 10)  # if it is this small too
SPREAD = 3  # values of theta and of phi: with fewer, test-zone seldom gains on deconvolution or on the sweep itself
OFF_AXIS = 4.0  # a cut's root mean square order, below which the mode filter cannot part an antenna from its echoes
GOOD_DB = -25.0  # the mode filter seldom does better, and it is slow


def unchanged(data: Measurement) -> Result:
    """The sweep as it was measured."""
    room = data.room
    return Result(room.frequency, room.poses, room.s21, has_phase=room.has_phase, method="none", family="raw")


def is_spread(angles: Reals) -> bool:
    """Whether poses (P, 3) cover a part of the sphere, and not only a line or two on it."""
    return min(len(np.unique(axis)) for axis in angles.T[:2]) >= SPREAD


def auto(data: Measurement, attempt: Attempt) -> Result:
    """The gate and the pencil are not tried: they are judged by the Wiener gate, so they never expect less than it."""
    found: dict[str, Result] = {}
    refusals: dict[str, str] = {}

    def tried(name: str) -> None:
        try:
            found[name] = attempt(name, data)
        except Unsuitable as refusal:
            refusals[name] = str(refusal).removeprefix(f"{data.room.name}: ")

    def least() -> Result:
        return min(found.values(), key=lambda result: result.error_db or 0)

    raw = attempt("none", data)
    if is_blind(data.room):
        return replace(raw, notes=("The sweep is returned as measured, since it shows no antenna.",))
    if data.references and is_spread(data.room.poses):
        tried("test-zone")  # deconvolution is only approximate there, and too seldom better to tell when
    if not found:
        tried("deconvolution")
    is_unused = bool(data.references) and not found
    unused = (Code.UNUSED_REFERENCE(reason=refusals["deconvolution"]),) if is_unused else ()
    if found:
        tried(f"{(first := least().method)}+time-gate")
        if len(found) > 1 and f"{first}+time-gate" in found:  # the fit across the band holds the one without it
            del found[first]
    tried("wiener-gate")
    is_gated = "wiener-gate" in found and np.ptp(data.room.frequency) > LIGHT_SPEED / USUAL_DETOUR
    if data.room.has_phase and not is_gated and (not found or (least().error_db or 0) > GOOD_DB):
        if mean_order(data.room.poses, data.room.s21) > OFF_AXIS:
            tried("mode-filter")
        if "mode-filter" not in found or found["mode-filter"].has(Code.NO_ECHOES):
            found.pop("mode-filter", None)
            refusals.setdefault("mode-filter", "mode-filter finds no echo outside the antenna's own modes.")

    if not found:
        why = f"The sweep is returned as measured, since no method applies: {' '.join(refusals.values())}"
        return replace(raw, notes=(why,), diagnostics=(Code.UNCORRECTED(), *unused))
    best = least()
    if distance(raw, best) < min(WORTH * 10 ** ((best.error_db or 0) / 10), SLIGHT):
        why = f"The sweep is returned as measured, since {best.method} would change it by far less than its own error."
        return replace(
            beside(raw, best), notes=(why,), diagnostics=(*best.diagnostics, *unused), unreliable=best.unreliable
        )
    others = ", ".join(f"{name} {other.error_db:.0f} dB" for name, other in found.items() if other is not best)
    why = (
        f"Chose {best.method}, which expects the least error, before {others}."
        if others
        else f"Chose {best.method}, as no other suits: {' '.join(refusals.values())}"
    )
    return replace(best, notes=(why, *best.notes), diagnostics=(*best.diagnostics, *unused))
