"""The whole chain: simulate a scenario, reconstruct with each method that applies, score, report."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ..measurement.disk import staged
from ..measurement.files import write
from ..reconstruction.inputs import Unsuitable
from ..reconstruction.methods import applied, every_method, gathered
from ..reconstruction.own import OwnMethod
from ..scenarios.schema import Scenario, Solver
from ..simulator.simulation import simulate
from .metrics import score
from .report import report
from .results import Results


def run(
    scenario: Scenario,
    output: str | PathLike[str] | None = None,
    *,
    solver: Solver | None = None,
    methods: Sequence[str | OwnMethod] = (),
) -> Results:
    """Try every method on a scenario, and after them any `methods` of your own.

    If `output` names a folder, the sweeps, each method's result, `scores.json` and `report.html` are written there.
    """
    works = every_method(methods)
    data = simulate(scenario, solver=solver)
    references = [data.ref_room, *data.ref_repeats] if data.ref_room else None
    given = gathered([data.aut_room, *data.aut_repeats], references, data.ref_free)
    estimates, refusals = {}, {}
    for name, work in works.items():
        try:
            estimates[name] = applied(work, given)
        except Unsuitable as refusal:
            refusals[name] = str(refusal)
    scores = {name: score(sweep, data.aut_free) for name, sweep in {"none": data.aut_room, **estimates}.items()}
    results = Results(data, estimates, scores, refusals)
    if output is not None:
        with staged(Path(output)) as scratch:
            for name, sweep in {**data.sweeps, **estimates}.items():
                write(sweep, scratch / f"{name}.nc")
            (scratch / "scores.json").write_text(json.dumps(scores, indent=2) + "\n", encoding="utf-8")
            (scratch / "report.html").write_text(report(scenario, results), encoding="utf-8")
    return results
