"""The report of a run: one HTML file with its pictures inside."""

from base64 import b64encode
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import numpy as np
from jinja2 import Template
from matplotlib.figure import Figure

from ..measurement import poses
from ..measurement.sweep import Estimate, Sweep
from ..measurement.units import band, decibels, hertz
from ..plots import cuts
from ..plots.plan import plan
from ..plots.room import room
from ..plots.stage import NoRenderer
from ..scenarios.schema import Scenario
from ..simulator.scene import Scene
from ..waves.constants import Reals
from .metrics import e_s_by_frequency, table
from .results import Results


def report(scenario: Scenario, results: Results) -> str:
    """Patterns are drawn at the middle frequency, in the azimuth cut with the most power."""
    data, truth = results.data, results.data.aut_free
    row, cut = len(truth.frequency) // 2, poses.strongest_cut(truth.poses, np.abs(truth.s21))
    theta, _, chi = truth.poses[cut[0]]
    phi, tried = truth.poses[cut, 1], {"raw": data.aut_room, **_distinct(results.estimates)}
    loading = {
        name: 100 * feed_current_change(echoic, free)
        for name, echoic, free in (("test antenna", data.aut_room, truth), ("reference", data.ref_room, data.ref_free))
        if echoic is not None and free is not None
    }
    scene = Scene.of(scenario)
    figures = {
        "plan": plan(scene),
        "pattern": cuts.pattern(phi, {name: s.s21[row, cut] for name, s in {"truth": truth, **tried}.items()}),
        "loading": cuts.lines(phi, {n: v[row, cut] for n, v in loading.items()}, "phi (degrees)", "change (%)"),
    }
    if len(truth.frequency) > 1:
        errors = {name: e_s_by_frequency(sweep, truth) for name, sweep in tried.items()}
        figures["band"] = cuts.lines(truth.frequency / 1e9, errors, "frequency (GHz)", "E_S (dB)")
    for name, estimate in results.estimates.items():
        if estimate.room_response is not None and name == "deconvolution":
            level = decibels(estimate.room_response[row, cut])
            level = np.maximum(level - level.max(), -cuts.DEPTH)
            figures["response"] = cuts.lines(phi, {name: level}, "phi (degrees)", "level from the peak (dB)")
        if estimate.echo_map is not None:
            figures["echoes"] = cuts.echo_map(estimate.echo_map[row])
        if name == "auto" and estimate.bounds:
            lower, upper = (bound[row, cut] for bound in estimate.bounds)
            figures["bounds"] = cuts.bounds(
                phi, lower, upper, np.abs(truth.s21[row, cut]), estimate.quality(truth)[row, cut]
            )

    pictures, undrawn = {name: _embedded(_png(figure)) for name, figure in figures.items()}, ""
    try:
        pictures["room"] = _embedded(room(scene).picture())
    except NoRenderer as error:
        undrawn = str(error)

    template = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"), autoescape=True)
    return template.render(
        title=scenario.title or scenario.name,
        extent=f"{len(truth.poses):,} poses, {band(truth.frequency)}",
        shown=f"{hertz(truth.frequency[row])}, theta {theta:g}°, chi {chi:g}°",
        results=results,
        table=table(results.scores),
        expected=[_expected(results.estimates.get(name)) for name in results.scores],
        loading={name: values.max() for name, values in loading.items()},
        rescattering=scenario.simulation.rescattering,
        figures=pictures,
        undrawn=undrawn,
        version=version("quietzone"),
    )


def _distinct(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """Those that are not the same as an earlier one."""
    kept: dict[str, Estimate] = {}
    for name, estimate in estimates.items():
        if not any(np.array_equal(estimate.s21, other.s21) for other in kept.values()):
            kept[name] = estimate
    return kept


def _expected(estimate: Estimate | None) -> str:
    return "n/a" if estimate is None or estimate.error_db is None else f"{estimate.error_db:.0f}"


def feed_current_change(room: Sweep, free: Sweep) -> Reals:
    """|I_room - I_free| / |I_free|, (F, P). From a 50 ohm source the current is proportional to 1 - S11."""
    assert room.s11 is not None and free.s11 is not None
    return np.abs(room.s11 - free.s11) / np.abs(1 - free.s11)


def _png(figure: Figure) -> bytes:
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=150, bbox_inches="tight")
    return picture.getvalue()


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()
