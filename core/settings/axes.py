"""The six task axes, as a scenario or an argument names them."""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, WrapValidator

from cliklab.core.arrays import Indices
from cliklab.core.errors import InputError, choose
from cliklab.core.settings.section import by_form, named

AXES = ("x", "y", "z", "rx", "ry", "rz")
_GROUPS = {"pose": AXES, "position": AXES[:3], "orientation": AXES[3:]}


def _each_once(names: list[str]) -> list[str]:
    if not names or len(set(names)) < len(names):
        raise InputError(f"needs one or more of {', '.join(AXES)}, each once.")
    return names


def axes_or(*words: str) -> WrapValidator:
    """A list of axes, the name of a group of them, or one of these words."""
    return by_form(
        single=Annotated[str, named("task", [*_GROUPS, *words])],
        list=Annotated[list[Annotated[str, named("axis", AXES)]], AfterValidator(_each_once)],
    )


AnyAxes = Annotated[str | list[str], axes_or()]


def axis_indices(task: str | Iterable[str]) -> Indices:
    return np.array(
        [AXES.index(name) for name in (_GROUPS[task] if isinstance(task, str) else task)], np.int64
    )


def read_axes(task: str | Iterable[str]) -> Indices:
    """The axes of a task that was given as an argument, not in a scenario."""
    if isinstance(task, str):
        return axis_indices(choose("task", task, _GROUPS))
    return axis_indices(_each_once([choose("axis", str(name), AXES) for name in task]))
