"""The whole chain: simulate a scenario, reconstruct with each method that applies, score, report."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ..measurement.calibration import listed
from ..measurement.disk import staged
from ..measurement.files import write
from ..measurement.sweep import Estimate, Sweep
from ..reconstruction.inputs import Unsuitable
from ..reconstruction.methods import applied, every_method, gathered
from ..reconstruction.own import OwnMethod, name_of
from ..reconstruction.ranges import every_form, from_readings, uncorrected
from ..scenarios.kinds import AnyScenario
from ..scenarios.schema import Scenario, Solver
from ..simulator.simulation import simulate
from .metrics import score
from .report import report
from .results import Results


def run(
    scenario: AnyScenario,
    output: str | PathLike[str] | None = None,
    *,
    solver: Solver | None = None,
    methods: Sequence[str | OwnMethod] = (),
) -> Results:
    """Try every method on a scenario, and after them any `methods` of your own.

    If `output` names a folder, the sweeps, each method's result, `scores.json` and `report.html` are written there.
    """
    estimates, refusals = {}, {}
    data, raw, works = prepared(scenario, solver, methods)
    for name, work in works.items():
        try:
            estimates[name] = work()
        except Unsuitable as refusal:
            refusals[name] = str(refusal)
    scores = {name: score(sweep, data.aut_free) for name, sweep in {"none": raw, **estimates}.items()}
    results = Results(data, estimates, scores, refusals, raw)
    if output is not None:
        with staged(Path(output)) as scratch:
            for name, sweep in {**data.sweeps, **estimates}.items():
                write(sweep, scratch / f"{name}.nc")
            (scratch / "scores.json").write_text(json.dumps(scores, indent=2) + "\n", encoding="utf-8")
            (scratch / "report.html").write_text(report(scenario, results), encoding="utf-8")
    return results


def prepared(
    scenario: AnyScenario, solver: Solver | None, methods: Sequence[str | OwnMethod]
) -> tuple[Any, Sweep, dict[str, Callable[[], Estimate]]]:
    """A scenario's data, its pattern with no method, and each method ready to run. Names are checked first."""
    works = every_method(methods)
    data = simulate(scenario, solver=solver)
    if isinstance(scenario, Scenario):
        references = [data.ref_room, *data.ref_repeats] if data.ref_room else None
        given = gathered([data.aut_room, *data.aut_repeats], references, data.ref_free)
        return data, data.aut_room, {name: partial(applied, work, given) for name, work in works.items()}
    own = [method for method in listed(methods) if not isinstance(method, str) or ":" in method]
    added = {name_of(m): partial(from_readings, data.aut_room, m, data.ref_room, data.ref_free, {}) for m in own}
    return data, uncorrected(data.aut_room), {**every_form(data.aut_room, data.ref_room, data.ref_free), **added}
