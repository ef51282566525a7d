"""The commands. Each imports what it needs when it runs, so that none waits for another's libraries."""

import json as json_module
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from ..measurement import files
from ..measurement.disk import staged
from ..measurement.errors import InputError
from ..measurement.sweep import Estimate, Sweep
from ..measurement.units import quantity
from .app import OUTPUT, app

SIGNED = Parameter(allow_leading_hyphen=True)
Solver = Literal["auto", "rays", "po", "mom"]


@app.command
def run(
    scenario: str,
    /,
    *,
    output: Annotated[Path | None, OUTPUT] = None,
    solver: Solver | None = None,
    method: list[str] | None = None,
) -> None:
    """Simulate a scenario, reconstruct with each method that applies, score, and write a report.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        output: The folder to write to. By default results/NAME, after the scenario.
        solver: How to solve plates and meshes, in place of the scenario's choice.
        method: A method of your own to score beside the others, as module:function. Repeat the flag for more.
    """
    from ..scenarios.loader import load_scenario

    loaded, folder = load_scenario(scenario), output or Path("results", Path(scenario).stem)
    from ..validation import harness

    results = harness.run(loaded, folder, solver=solver, methods=method or ())
    _say(results.data.notes)
    for name, estimate in results.estimates.items():
        _say(f"{name}: {note}" for note in estimate.notes[: 1 if name == "auto" else None])
        _say(f"{name}: warning: {warning}" for warning in estimate.warnings)
    _say(f"Skipped {name}. {reason}" for name, reason in results.refusals.items())
    _print_scores(results.scores)
    print(f"Report: {folder / 'report.html'}")


@app.command
def simulate(
    scenario: str,
    /,
    *,
    output: Annotated[Path, OUTPUT],
    format: Literal["nc", "csv"] = "nc",
    solver: Solver | None = None,
) -> None:
    """Write a scenario's sweeps, in the room and in free space.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        output: The folder to write to.
        format: NetCDF holds S21, S11 and the scenario; CSV holds S21 alone.
        solver: How to solve plates and meshes, in place of the scenario's choice.
    """
    from ..scenarios.loader import load_scenario

    loaded = load_scenario(scenario)
    from ..simulator import simulation

    data = simulation.simulate(loaded, solver=solver)
    with staged(output) as scratch:
        for name, sweep in data.sweeps.items():
            files.write(sweep, scratch / f"{name}.{format}")
    _say(data.notes)
    print(f"Wrote {', '.join(f'{name}.{format}' for name in data.sweeps)} in {output}")


@app.command
def currents(
    scenario: str,
    /,
    *,
    output: Annotated[Path, OUTPUT],
    pose: tuple[float, float, float] = (90, 0, 0),
    frequency: str | None = None,
    solver: Solver | None = None,
) -> None:
    """Write every mesh and its currents in one pose, for ParaView.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        output: The .vtu file to write.
        pose: The test antenna's theta, phi and chi, in degrees.
        frequency: Such as 1.5GHz. By default the middle of the sweep.
        solver: How to solve plates and meshes, in place of the scenario's choice.
    """
    from ..scenarios.loader import load_scenario
    from ..simulator.snapshot import write_currents

    hertz = _quantity(frequency, "frequency", "--frequency") if frequency else None
    _say(write_currents(load_scenario(scenario), output, pose=pose, frequency=hertz, solver=solver))
    print(f"Wrote {output}")


@app.command
def reconstruct(
    *sweeps: Path,
    output: Annotated[Path, OUTPUT],
    method: str = "auto",
    reference_room: list[Path] | None = None,
    reference_free: list[Path] | None = None,
    calibration: Path | None = None,
    pattern: Path | None = None,
    ridge: float | None = None,
    gate: Annotated[tuple[str, str] | None, SIGNED] = None,
    offset: Annotated[tuple[str, str, str] | None, SIGNED] = None,
    radius: str | None = None,
    distance: str | None = None,
    probe: Path | None = None,
    centers: Literal["locations", "directions", "search", "plane", "none"] | None = None,
    location: Annotated[list[tuple[str, str, str]] | None, SIGNED] = None,
    direction: Annotated[list[tuple[float, float, float]] | None, SIGNED] = None,
    sources: int | None = None,
    degree: int | None = None,
    polarization: Literal["vertical", "horizontal", "right", "left"] | None = None,
    aperture: tuple[str, str] | None = None,
    load: tuple[str, str] | None = None,
) -> None:
    """Estimate the free-space pattern from a sweep measured in a room.

    Args:
        sweeps: The test antenna's sweep. Several are repeats, and give 99 % bounds.
        output: The file to write, as .nc or .csv.
        method: auto, deconvolution, test-zone, time-gate, matrix-pencil, mode-filter, scattering-centers,
            self-correlation, reflective-load, or your own as module:function.
        reference_room: A known antenna's sweep in the same room. Repeat the flag for repeats or for more antennas.
        reference_free: The same antenna's sweep in free space, or its far-field pattern. Repeat it likewise.
        calibration: What `calibrate` saved, in place of the references' sweeps.
        pattern: A file for the far field in both polarisations, which test-zone finds from a sphere at two rolls.
        ridge: A fixed damping for deconvolution, in place of one chosen from the data. 0 is the published method.
        gate: The start and stop of the time gate, such as 6.5ns 9ns, in place of those found from the data.
        offset: The antenna's centre for mode-filter, such as 40cm 0 0, in place of that found from the data.
        radius: The antenna's radius, about that centre or about a near-field scan's.
        distance: A near-field scan's radius.
        probe: The far-field pattern of a near-field scan's probe. By default a short dipole's.
        centers: Where a near-field scan's scattering centres stand. By default, by the most that is known.
        location: A near-field echo's x, y and z. Repeat the flag for more.
        direction: A vector towards a near-field echo. Repeat the flag for more.
        sources: How many source positions a reverberation chamber's states hold.
        degree: The degree of self-correlation's waves, in place of one chosen from the data.
        polarization: The antenna's on its boresight, for self-correlation's prior. By default vertical.
        aperture: The width and height of the aperture before a reflective load.
        load: The reflective load's width and height.
    """
    inputs = (*sweeps, *(reference_room or ()), *(reference_free or ()), calibration, probe)
    _check_output(output, "Sweep", *inputs)
    if pattern:
        _check_output(pattern, "Pattern", *inputs)
        if pattern.resolve() == output.resolve():
            raise InputError(f"{pattern}: the pattern and the sweep need a file each.")
    from ..reconstruction import methods

    estimate = methods.reconstruct(
        _read_all(sweeps),
        method,
        reference_room=_read_all(reference_room),
        reference_free=_read_all(reference_free),
        calibration=files.read(calibration) if calibration else None,
        ridge=ridge,
        gate=tuple(_quantity(text, "time", "--gate") for text in gate) if gate else None,
        offset=_lengths(offset, "--offset"),
        radius=_quantity(radius, "length", "--radius") if radius else None,
        distance=_quantity(distance, "length", "--distance") if distance else None,
        probe=files.read(probe) if probe else None,
        centers=centers,
        locations=[_lengths(point, "--location") for point in location] if location else None,
        directions=direction,
        sources=sources,
        degree=degree,
        polarization=polarization,
        aperture=_lengths(aperture, "--aperture"),
        load=_lengths(load, "--load"),
    )
    if pattern and estimate.pattern is None:
        raise InputError(
            f"--pattern: {estimate.method} gives none here. It takes test-zone, and a sphere at two rolls."
        )
    _say(estimate.notes)
    _write(estimate, output)
    if pattern:
        _write(estimate.pattern, pattern)


@app.command
def calibrate(*, reference_room: list[Path], reference_free: list[Path], output: Annotated[Path, OUTPUT]) -> None:
    """Save a room's calibration for later antennas, and say how strong the room's echoes are.

    Args:
        reference_room: A known antenna's sweep in the room. Repeat the flag for repeats or for more antennas.
        reference_free: The same antenna's sweep in free space, or its far-field pattern. Repeat it likewise.
        output: The .nc file to write.
    """
    _check_output(output, "Calibration", *reference_room, *reference_free)
    from ..measurement.calibration import calibrate
    from ..reconstruction.rating import rating

    calibration = calibrate(_read_all(reference_room), _read_all(reference_free))
    _say(rating(calibration))
    _write(calibration, output)


@app.command
def score(estimate: Path, truth: Path, /, *, json: bool = False, frequency: list[str] | None = None) -> None:
    """Score an estimate against the truth, which may lack phase or lie on another grid.

    Args:
        estimate: A sweep, as .nc or .csv.
        truth: The free-space sweep.
        json: Print the scores as JSON.
        frequency: Score only at this frequency, such as 4GHz. Repeat the flag for more.
    """
    from ..validation import metrics

    frequencies = [_quantity(text, "frequency", "--frequency") for text in frequency] if frequency else None
    scores = metrics.score(files.read(estimate), files.read(truth), frequencies=frequencies)
    if json:
        print(json_module.dumps(scores, indent=2))
    else:
        _print_scores({estimate.name: scores})


@app.command
def convert(input: Path, output: Path, /) -> None:
    """Write a sweep in another format.

    Args:
        input: A sweep, as .nc or .csv.
        output: The file to write. Its extension gives the format.
    """
    _check_output(output, "Sweep", input)
    _write(files.read(input), output)


@app.command
def show(scenario: str, /, *, output: Annotated[Path | None, OUTPUT] = None) -> None:
    """Draw the room, its antennas and its strongest paths in 3D.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        output: A .png file to write, which needs no display. By default a window opens.
    """
    from ..scenarios.loader import load_scenario

    loaded = load_scenario(scenario)
    from ..plots import room

    _say(room.show(loaded, output))
    if output:
        print(f"Wrote {output}")


@app.command(name="list")
def list_scenarios() -> None:
    """List the bundled scenarios, studies and data sets."""
    from ..scenarios.loader import bundled, read_toml

    width = max(map(len, bundled()))
    for kind, heading in {"": "", "studies": "\nStudies:", "datasets": "\nData sets:"}.items():
        _say([heading] if heading else [])
        _say(f"{name:{width}}  {read_toml(path, name)['title']}" for name, path in bundled(kind).items())


def _quantity(text: str, kind: str, flag: str) -> float:
    try:
        return quantity(text, kind)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None


def _lengths(texts: Iterable[str] | None, flag: str) -> list[float] | None:
    return [_quantity(text, "length", flag) for text in texts] if texts else None


def _read_all(paths: Iterable[Path] | None) -> list[Any]:
    return [files.read(path) for path in paths or ()]


def _check_output(output: Path, kind: str, *inputs: Path | None) -> None:
    files.extension(output, kind)
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: the output would replace an input. Choose another name.")


def _write(record: Any, output: Path) -> None:
    files.write(record, output)
    has_more = isinstance(record, Estimate) or (isinstance(record, Sweep) and record.s11 is not None)
    lossy = output.suffix.lower() == ".csv" and has_more
    print(f"Wrote {output}" + (" (S21 alone; a .nc file keeps the rest too)" if lossy else ""))


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)


def _print_scores(columns: Mapping[str, dict[str, float | None]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ..validation import metrics

    table = Table("", *(Column(Text(name), justify="right", no_wrap=True) for name in columns), box=box.SIMPLE_HEAD)
    for label, cells in metrics.table(columns).items():
        table.add_row(label, *cells)
    Console(width=max(Console().width, 34 + sum(max(len(name), 8) + 3 for name in columns))).print(table)
