"""The whole chain: simulate a scenario, reconstruct with each method that applies, score, report."""

import json
from os import PathLike
from pathlib import Path

from ..measurement.disk import staged
from ..measurement.files import write
from ..reconstruction.inputs import Unsuitable
from ..reconstruction.methods import METHODS, reconstruct
from ..scenarios.schema import Scenario, Solver
from ..simulator.simulation import simulate
from .metrics import score
from .report import report
from .results import Results


def run(scenario: Scenario, output: str | PathLike[str] | None = None, *, solver: Solver | None = None) -> Results:
    """Try every method on a scenario.

    If `output` names a folder, the sweeps, each method's result, `scores.json` and `report.html` are written there.
    """
    data = simulate(scenario, solver=solver)
    estimates, refusals = {}, {}
    for name in METHODS:
        try:
            estimates[name] = reconstruct(
                data.aut_room, name, reference_room=data.ref_room, reference_free=data.ref_free
            )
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
