"""The table of methods, and the one call that runs any of them."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measurement import poses
from ..measurement.calibration import Calibration, listed
from ..measurement.errors import AccuracyWarning, InputError, suggestion
from ..measurement.estimate import Estimate
from ..measurement.readings import Readings
from ..measurement.sweep import Sweep
from .angular.deconvolution import deconvolution
from .angular.mode_filter import mode_filter
from .auto import Attempt, auto, unchanged
from .band_fit import across_band
from .gain import Gain, with_gain
from .gathering import as_measured, gathered
from .inputs import Measurement, Unsuitable
from .near_field.scattering_centers import scattering_centers
from .plugins import OwnMethod, adopted, adopted_for_readings, name_of
from .reflective_load import first_guess, reflective_load
from .remounting import remounted
from .result import Result
from .reverberation.self_correlation import self_correlation
from .test_zone.test_zone import test_zone
from .time_domain.bands import require_band
from .time_domain.matrix_pencil import matrix_pencil
from .time_domain.time_gate import time_gate
from .time_domain.wiener_gate import wiener_gate
from .uncertainty.diagnostics import change, judged
from .uncertainty.error_model import at_least, beside, stated
from .uncertainty.repeats import Repeats

if TYPE_CHECKING:
    from ..measurement.pattern import Pattern

Work = Callable[[Measurement], Estimate]


def _test_zone(data: Measurement) -> Result:
    data.require_reference("test-zone")
    if len(poses.cuts(np.vstack([data.room.poses, *(one.measured.poses for one in data.references)]))) == 1:
        with suppress(InputError):  # a part of a turn, or other steps for each antenna, needs the whole solution
            result = deconvolution(data)
            note = "On one azimuth cut the equations part by order m, and are those of deconvolution."
            return replace(result, method="test-zone", notes=(note, *result.notes))
    return test_zone(data)


# A method takes a Measurement and keyword options, and raises Unsuitable where it does not apply.
METHODS: dict[str, Callable[..., Result]] = {
    "deconvolution": deconvolution,
    "test-zone": _test_zone,
    "wiener-gate": wiener_gate,
    "time-gate": time_gate,
    "matrix-pencil": matrix_pencil,
    "mode-filter": mode_filter,
}
# A correction by the reference, and then the fit across the band.
CHAINS = {"deconvolution+time-gate": "deconvolution", "test-zone+time-gate": "test-zone"}
# Each kind of Readings has one method. Their setup holds defaults for its options.
RANGE_METHODS: dict[str, tuple[str, Callable[..., Result]]] = {
    "near-field": ("scattering-centers", scattering_centers),
    "reverberation": ("self-correlation", self_correlation),
    "reflective-load": ("reflective-load", reflective_load),
}
_RANGE_NAMES = tuple(name for name, _ in RANGE_METHODS.values())


def reconstruct(
    sweep: Sweep | Sequence[Sweep] | Readings,
    method: str | OwnMethod = "auto",
    *,
    reference_room: Sweep | Sequence[Sweep] | Readings | None = None,
    reference_free: "Sweep | Pattern | Sequence[Sweep | Pattern] | None" = None,
    calibration: Calibration | None = None,
    reference_gain: Gain | None = None,
    probe_gain: Gain | None = None,
    positions: bool = False,
    reference_offset: Sequence[float] | None = None,
    **options: Any,
) -> Estimate:
    """Estimate the sweep that would have been measured in free space, from one sweep or its repeats.

    The references are as for `calibrate`, or else are given as the `calibration` that it made. The options are `ridge`
    for "deconvolution", `gate` (start and stop, s) for "time-gate", and `offset` and `radius` (m) for "mode-filter".
    The result has `gain_dbi` if given `reference_gain`, or `probe_gain` and `distance` (m): see docs/measuring.md.
    docs/other-ranges.md has those for `Readings`. With `positions`, `sweep` and `reference_room` are lists from several
    positions of the probe, and `reference_free` is from the first. Each of the result's warnings is also raised.

    >>> import numpy as np, quietzone as qz
    >>> f, phi = np.linspace(2e9, 6e9, 201), np.arange(0, 360, 30)
    >>> def path(delay, angle):
    ...     return np.outer(np.exp(-2j * np.pi * f * delay), 1.2 + np.cos(np.radians(phi - angle)))
    >>> room = qz.Sweep(f, [[90, angle, 0] for angle in phi], path(10e-9, 0) + 0.5 * path(16e-9, 70))
    >>> bool(abs(qz.reconstruct(room).s21 - path(10e-9, 0)).max() < 0.03)
    True
    """
    options = {key: value for key, value in options.items() if value is not None}
    if reference_gain is not None or probe_gain is not None:
        references = {"reference_room": reference_room, "reference_free": reference_free, "calibration": calibration}
        references |= {"positions": positions, "reference_offset": reference_offset}
        return with_gain(reconstruct, sweep, method, references | options, reference_gain, probe_gain)
    first, *more = listed(sweep) or [None]
    if isinstance(first, Readings) or (isinstance(first, Sweep) and method in _RANGE_NAMES):
        (room, *rooms), (free, *frees) = (listed(given) or [None] for given in (reference_room, reference_free))
        if more or rooms or frees or calibration or reference_offset is not None:
            raise InputError(
                f"{first.name}: this method takes one scan, no calibration or offset, and at most one reference."
            )
        estimate = from_readings(first, method, room, free, options)
    else:
        work, known = chosen(method, options), (reference_room, reference_free, calibration)
        estimate = applied(work, gathered(sweep, *known, positions=positions, reference_offset=reference_offset))
    for warning in estimate.warnings:
        warnings.warn(warning, AccuracyWarning, stacklevel=2)
    return estimate


def chosen(method: str | OwnMethod, options: dict[str, Any]) -> Work:
    """A method by its name, with its options. An option that only one method takes makes `auto` choose that one."""
    if not isinstance(method, str) or ":" in method:
        return adopted(method, options)
    if method not in ("auto", "none", *METHODS, *CHAINS):
        raise InputError(f"unknown method '{method}'. {suggestion(method, ['auto', *METHODS, *CHAINS, *_RANGE_NAMES])}")
    if method not in METHODS and not options:
        return partial(auto, attempt=_attempt) if method == "auto" else partial(_attempt, method)
    names = [name for name in METHODS if method in ("auto", name) and set(options) <= set(_options(name))]
    if not names:
        offered = "; ".join(f"{name} takes {' and '.join(_options(name))}" for name in METHODS if _options(name))
        raise InputError(f"the method '{method}' cannot take {' with '.join(options)}: {offered}.")
    return partial(_attempt, names[0], **options)


def every_method(plugins: Sequence[str | OwnMethod] = ()) -> dict[str, Work]:
    """The package's methods, `auto`, and a user's, by name. `auto` reuses what the others found in the same data."""

    @lru_cache(len(METHODS) + len(CHAINS) + 1)
    def remembered(name: str, data: Measurement) -> Result:
        return _attempt(name, data, remembered)

    works: dict[str, Work] = {name: partial(remembered, name) for name in METHODS}
    works["auto"] = partial(auto, attempt=remembered)
    for method in listed(plugins):
        if not named(method):
            if (name := name_of(method)) in (*works, "none") or name.startswith(("aut_", "ref_")):
                raise InputError(f"the name '{name}' is taken, by another method or a sweep. Rename the function.")
            works[name] = chosen(method, {})
    return works


def named(method: str | OwnMethod) -> bool:
    """Whether a method is one that `run` tries by itself."""
    return isinstance(method, str) and (method in ("auto", *METHODS) or method.startswith(_RANGE_NAMES))


def _attempt(name: str, data: Measurement, remembered: Attempt | None = None, **options: Any) -> Result:
    """A method's result with its stated error. `remembered` runs any other method that this one rests on."""
    attempt = remembered or _attempt
    if name in CHAINS:
        require_band(data.room, name)
        return stated(across_band(attempt(CHAINS[name], data), name), data.room)
    if name in CHAINS.values() and not options:
        return stated(remounted(METHODS[name], data), data.room)
    result = unchanged(data) if name == "none" else METHODS[name](data, **options)
    if not result.family:
        return beside(result, attempt("wiener-gate", data))
    if "ridge" in options:
        return beside(result, attempt(name, data))
    result = stated(result, data.room)
    return at_least(result, _missed(data)) if name == "wiener-gate" and data.references else result


def _missed(data: Measurement) -> float:
    """The Wiener gate's error on the reference, which shows the echoes that come too soon for it."""
    with suppress(InputError):
        room, free = data.references[0].on_grid_of(data.references[0].measured)
        return change(wiener_gate(Measurement(room)).s21, free.s21) / 2
    return 0.0


def _options(name: str) -> list[str]:
    return list(signature(METHODS[name]).parameters)[1:]


def applied(work: Work, given: Repeats) -> Estimate:
    """A method's result from the mean of the repeats, with their spread. `auto` chooses once, from the mean."""
    estimate = work(given.mean)
    if isinstance(estimate, Result):
        notes, diagnostics = (*estimate.notes, *given.notes), (*given.diagnostics, *estimate.diagnostics)
        estimate = judged(replace(estimate, notes=notes, diagnostics=diagnostics), given.mean).published()
    if given.count > 1:
        is_auto = getattr(work, "func", None) is auto
        estimate = given.with_spread(estimate, chosen(estimate.method, {}) if is_auto else work)
    return replace(as_measured(estimate, given), scenario=given.original.scenario, name=estimate.method)


def from_readings(
    data: Sweep | Readings, method: str | OwnMethod, room: Any, free: Any, options: dict[str, Any]
) -> Estimate:
    """A sweep at two rolls is a near-field scan too, with nothing known of its setup."""
    if isinstance(data, Sweep):
        if method != "scattering-centers" or not data.has_phase:
            raise InputError(f"{data.name}: {method} needs other data than this sweep. See docs/other-ranges.md.")
        data = Readings("near-field", data.frequency, data.poses, data.s21, name=data.name)
    if not isinstance(method, str) or ":" in method:
        return adopted_for_readings(method, data, room, free, options)
    name, function = RANGE_METHODS[data.kind]
    if method not in ("auto", name):
        raise Unsuitable(f"{data.name}: holds {data.kind} readings, for which the method is {name}, not {method}.")
    offered = [
        key for key, parameter in signature(function).parameters.items() if parameter.kind is parameter.KEYWORD_ONLY
    ]
    if extra := [key for key in (*options, *data.setup) if key not in offered]:
        raise InputError(f"{data.name}: {name} cannot take {extra[0]}. It takes {', '.join(offered)}.")
    references = () if room is None and free is None else (room, free)
    if references and (data.kind != "reverberation" or not isinstance(room, Readings) or room.kind != data.kind):
        raise InputError(
            f"{data.name}: a reference serves only in a reverberation chamber, with its own readings there."
        )
    estimate = function(data, *references, **{**data.setup, **options}).published()
    return replace(estimate, scenario=data.scenario, name=name)


def every_form(data: Readings, room: Readings | None, free: Sweep | None) -> dict[str, Callable[[], Estimate]]:
    """The kind's method with all that is known, and then with less, by the names that their scores take."""
    name, _ = RANGE_METHODS[data.kind]
    work = partial(from_readings, data, name)
    forms = {name: partial(work, room, free, {})}
    if room:
        forms[f"{name}-prior"] = partial(work, None, None, {})
    if data.kind == "near-field":
        known = [form for form in ("locations", "directions") if form in data.setup]
        forms |= {
            f"{name}-{form}": partial(work, None, None, {"centers": form}) for form in [*known, "search", "plane"][1:]
        }
    return dict(forms)


def uncorrected(data: Readings) -> Sweep:
    """What there is with no method: the plain transformation, no pattern at all, or the first guess at the aperture."""
    if data.kind == "near-field":
        return from_readings(data, "auto", None, None, {"centers": "none"})
    if data.kind == "reverberation":
        angles = poses.sphere()
        return Sweep(
            data.frequency[[0, -1]].mean(keepdims=True), angles, np.full((1, len(angles)), 0.5**0.5), has_phase=False
        )
    return first_guess(data, **data.setup)
