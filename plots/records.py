"""A picture of what a file holds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..measurement import poses
from ..measurement.sweep import Sweep
from ..measurement.units import decibels, hertz
from ..waves.constants import Reals
from .cuts import DEPTH, plain


def record(sweep: Sweep) -> Figure:
    """The strongest cut at the middle frequency; with the level over a sphere, and over delay, where there are such."""
    row, cut = len(sweep.frequency) // 2, poses.strongest_cut(sweep.poses, np.abs(sweep.s21))
    axes, steps, (theta, _, chi) = poses.axes(sweep.poses), np.diff(sweep.frequency), sweep.poses[cut[0]]
    is_wide = len(steps) >= 7 and sweep.has_phase and np.ptp(steps) < 0.25 * steps.mean()
    is_map = axes is not None and min(map(len, axes[:2])) > 2
    figure = Figure(figsize=(10, 3.4 * (1 + is_wide + is_map)), layout="constrained")
    panels = list(figure.subplots(1 + is_wide + is_map, squeeze=False)[:, 0])
    figure.suptitle(plain(sweep.name))
    phi, first = sweep.poses[cut, 1], panels.pop(0)
    if len(cut) > 1 or not len(steps):
        first.plot(phi, decibels(sweep.s21[row, cut]), marker="." if len(cut) < 80 else "")
        where = hertz(sweep.frequency[row]) + ", " if sweep.frequency[row] > 1 else ""  # a pattern may have none
        first.set(title=f"{where}theta {theta:g}°, chi {chi:g}°", xlabel="phi (degrees)")
    else:
        first.plot(sweep.frequency / 1e9, decibels(sweep.s21[:, cut[0]]))
        first.set(xlabel="frequency (GHz)")
    first.set(ylabel="level (dB)")
    first.grid(alpha=0.3)
    if axes is not None and is_map:
        table = np.abs(sweep.s21[row, np.lexsort(sweep.poses.T[::-1])]).reshape(*map(len, axes))
        _image(panels[0], axes[1], axes[0], np.linalg.norm(table, axis=2), "theta (degrees)", DEPTH).invert_yaxis()
    if is_wide:
        size = 2 * len(sweep.frequency)
        response = np.abs(np.fft.ifft(sweep.s21[:, cut] * np.kaiser(len(steps) + 1, 6)[:, None], size, axis=0))
        strong = np.flatnonzero(response.max(axis=1) >= 0.1 * response.max())
        starts = np.unique(np.linspace(0, min(2 * strong.max() + 20, size), 200, endpoint=False).astype(int))
        # A row of pixels shows the strongest of its delays, so that no narrow peak is lost.
        rows = np.maximum.reduceat(response[: starts[-1] + 1], starts)
        _image(panels[-1], phi, starts / (size * steps.mean()) * 1e9, rows, "delay (ns)", DEPTH)
    return figure


def _image(axes: Axes, phi: Reals, y: Reals, size: Any, y_label: str, depth: float) -> Axes:
    image = axes.pcolormesh(
        phi, y, decibels(size / (size.max() + 1e-300)), vmin=-depth, vmax=0, cmap="magma", shading="nearest"
    )
    axes.set(xlabel="phi (degrees)", ylabel=y_label)
    axes.figure.colorbar(image, label="level from the peak (dB)")
    return axes
