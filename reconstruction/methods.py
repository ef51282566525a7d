"""The table of methods, and the one call that runs any of them."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any

from ..measurement.errors import InputError, suggestion
from ..measurement.sweep import Estimate, Sweep
from .deconvolution import deconvolution
from .inputs import Measurement, Unsuitable
from .time_gate import time_gate

# A method takes a Measurement and keyword options, and raises Unsuitable where it does not apply.
# `auto` takes the first that does.
METHODS: dict[str, Callable[..., Estimate]] = {"deconvolution": deconvolution, "time-gate": time_gate}


def reconstruct(
    sweep: Sweep,
    method: str = "auto",
    *,
    reference_room: Sweep | None = None,
    reference_free: Sweep | None = None,
    **options: Any,
) -> Estimate:
    """Estimate the sweep that would have been measured in free space.

    `reference_room` and `reference_free` are a known antenna's sweeps on the same grid. The options are `ridge` for
    "deconvolution" and `gate`, a start and a stop in seconds, for "time-gate".
    """
    if method != "auto" and method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggestion(method, ['auto', *METHODS])}")
    options = {key: value for key, value in options.items() if value is not None}
    names = [name for name in METHODS if method in ("auto", name) and set(options) <= _options(name)]
    if not names:
        offered = "; ".join(f"{name} takes {', '.join(_options(name))}" for name in METHODS)
        raise InputError(f"the method '{method}' cannot take {' with '.join(options)}: {offered}.")

    data = Measurement.checked(sweep, reference_room, reference_free)
    refusals: list[str] = []
    for name in names:
        try:
            estimate = METHODS[name](data, **options)
        except Unsuitable as refusal:
            if len(names) == 1:
                raise
            refusals.append(str(refusal).removeprefix(f"{sweep.name}: "))
        else:
            why = [f"Chose {name}, the first method that applies.", *(f"Passed over: {r}" for r in refusals)]
            notes = (*why, *estimate.notes) if method == "auto" else estimate.notes
            return replace(estimate, notes=notes, scenario=sweep.scenario, name=name)
    raise Unsuitable(f"{sweep.name}: no method applies. " + " ".join(f"({n}) {r}" for n, r in enumerate(refusals, 1)))


def _options(name: str) -> set[str]:
    return set(list(signature(METHODS[name]).parameters)[1:])
