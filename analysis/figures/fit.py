"""The figure of a fit: each joint's measured error against the predicted one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from cliklab.analysis.colours import COLOURS
from cliklab.analysis.figures.style import grid, legend, plain
from cliklab.analysis.trace import thinned
from cliklab.core.arrays import Vector


class Errors(NamedTuple):
    """Of one joint, against its command."""

    unit: str
    t: Vector
    measured: Vector
    predicted: Vector


def _broken(t: Vector, values: Vector) -> tuple[Vector, Vector]:
    """With a blank for each gap."""
    gaps = t[1:][np.diff(t) > max(10 * np.median(np.diff(t)), np.ptp(t) / 500)]
    t, values = thinned(t, values)
    places = np.searchsorted(t, gaps)
    return np.insert(t, places, np.nan), np.insert(values, places, np.nan)


def fit(joints: Mapping[str, Errors], split: float, title: str) -> Figure:
    figure, axes = grid(len(joints))
    for (name, (unit, t, measured, predicted)), panel in zip(joints.items(), axes, strict=True):
        panel.plot(*_broken(t, 1e3 * measured), color="0.65", linewidth=2.5, label="measured less commanded")
        panel.plot(
            *_broken(t, 1e3 * predicted), color=COLOURS[0], linewidth=0.9, label="predicted in PyBullet"
        )
        label = "the fit saw only what is left of this"
        panel.axvline(split, color=COLOURS[1], linestyle="--", linewidth=1, label=label)
        panel.set(title=plain(name), ylabel=f"m{unit}")
    figure.suptitle(plain(title), wrap=True)
    legend(figure, axes)
    return figure
