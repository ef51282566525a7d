"""Sweeps and estimates as NetCDF. docs/formats.md describes the layout."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import poses
from .disk import read_bytes
from .errors import InputError
from .sweep import Estimate, Sweep

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
_VARIABLES = ("s21", "s11", "room_response")


def write_netcdf(sweep: Sweep, path: Path) -> None:
    """Write through h5netcdf alone: importing xarray would take longer than a small simulation."""
    import h5netcdf

    axes = poses.axes(sweep.poses)
    if axes is not None and np.array_equal(poses.grid(*axes), sweep.poses):
        angles = {name: (name, values) for name, values in zip(poses.ANGLES, axes, strict=True)}
    else:
        angles = {name: ("pose", values) for name, values in zip(poses.ANGLES, sweep.poses.T, strict=True)}
    coordinates = {"frequency": ("frequency", sweep.frequency), **angles}
    sizes = {dimension: len(values) for dimension, values in coordinates.values()}

    with h5netcdf.File(path, "w") as file:
        file.dimensions = sizes
        for name, (dimension, values) in coordinates.items():
            variable = file.create_variable(name, (dimension,), data=values)
            variable.attrs["units"] = "Hz" if name == "frequency" else "degree"
        for name in _VARIABLES:
            if (values := getattr(sweep, name, None)) is not None:
                values = values if sweep.has_phase else np.abs(values)
                variable = file.create_variable(name, tuple(sizes), data=values.reshape(*sizes.values()))
                variable.attrs["units"] = "1"
                if "pose" in sizes:
                    variable.attrs["coordinates"] = " ".join(poses.ANGLES)
        file.attrs.update(_attributes(sweep))


def _attributes(sweep: Sweep) -> dict[str, Any]:
    attributes = {
        "format_version": FORMAT_VERSION,
        "quietzone_version": version("quietzone"),
        "time_convention": "exp(+j omega t)",
        "scenario": sweep.scenario,
    }
    if isinstance(sweep, Estimate):
        attributes |= {
            "method": sweep.method,
            "choices": json.dumps(dict(sweep.choices)),
            "notes": json.dumps(sweep.notes),
        }
        if sweep.valid_band:
            attributes["valid_band_hz"] = np.array(sweep.valid_band)
    return attributes


def read_netcdf(path: Path) -> Sweep:
    """Read a stored sweep, also after xarray has sliced or transposed it."""
    import xarray

    read_bytes(path, 1)
    try:
        data = xarray.load_dataset(path, engine="h5netcdf", phony_dims="sort", decode_times=False)
    except Exception as error:  # HDF5 reports a damaged file through many kinds of exception
        raise InputError(f"{path}: not a NetCDF-4 file, or a damaged one ({error}).") from None
    for name in ("format_version", "s21", "frequency", *poses.ANGLES):
        if name not in data.variables and name not in data.attrs:
            raise InputError(f"{path}: not a quietzone sweep: it has no '{name}'.")
    try:
        return _record(data, str(path))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not laid out as a quietzone sweep ({error}).") from None


def _record(data: "xarray.Dataset", name: str) -> Sweep:
    if (stored := int(data.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(f"{name}: has format version {stored}, newer than {FORMAT_VERSION}. Upgrade quietzone.")
    for key, unit in {"frequency": "Hz", **dict.fromkeys(poses.ANGLES, "degree")}.items():
        if (found := data[key].attrs.get("units", unit)) != unit:
            raise InputError(f"{name}: {key} is in '{found}', where the format has '{unit}'.")
    listed = "pose" in data.dims
    dimensions = ("frequency", "pose") if listed else ("frequency", *poses.ANGLES)
    data = data.expand_dims([key for key in dimensions if key not in data.dims]).sortby("frequency")
    angles = [data[key].to_numpy() for key in poses.ANGLES]
    fields: dict[str, Any] = {
        key: data[key].transpose(*dimensions).to_numpy().reshape(data.sizes["frequency"], -1)
        for key in _VARIABLES
        if key in data
    }
    fields |= {
        "frequency": data["frequency"].to_numpy(),
        "poses": np.column_stack(angles) if listed else poses.grid(*angles),
        "has_phase": np.iscomplexobj(fields["s21"]),
        "scenario": str(data.attrs.get("scenario", "")),
        "name": name,
    }
    if "method" not in data.attrs:
        return Sweep(**fields)
    valid = data.attrs.get("valid_band_hz")
    return Estimate(
        **fields,
        method=str(data.attrs["method"]),
        choices=json.loads(data.attrs["choices"]),
        notes=tuple(json.loads(data.attrs["notes"])),
        valid_band=None if valid is None else (float(valid[0]), float(valid[1])),
    )
