"""The axes that a task tracks, as a scenario or an argument names them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, WrapValidator

from cliklab.core.arrays import Indices
from cliklab.core.errors import InputError, choose
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.settings.document import Document
from cliklab.core.settings.section import NOT_NEGATIVE, Angle, Section, by_form, named

AXES = ("x", "y", "z", "rx", "ry", "rz")
_LARGEST_TILT = np.radians(80) + 1e-9
_GROUPS = {"pose": AXES, "position": AXES[:3], "orientation": AXES[3:]}


def _each_once(names: list[str]) -> list[str]:
    if not names or len(set(names)) < len(names):
        raise InputError(f"needs one or more of {', '.join(AXES)}, each once.")
    return names


_Listed = Annotated[list[Annotated[str, named("axis", AXES)]], AfterValidator(_each_once)]


class TaskAxes(Section):
    axes: Annotated[str | list[str], by_form(single=Annotated[str, named("task", _GROUPS)], list=_Listed)] = (
        "pose"
    )
    """pose, position, orientation, or a list from x y z rx ry rz."""
    frame: Annotated[str, named("frame", ("world", "tool"))] = "world"
    """Whose axes these are. The tool's are those of the pose that it should have."""


class TiltingAxes(TaskAxes):
    tilt: Annotated[Angle, NOT_NEGATIVE] | None = None
    """How far a plan may tilt the tool's z from the path's. It tilts only where it must, and as little as it can."""

    def check(self) -> None:
        if self.tilt and not {3, 4} <= set((axis_indices(self) % TOOL).tolist()):
            raise InputError(
                "needs a task that tracks rx and ry, since the tool is otherwise free to tilt.", "tilt"
            )
        if (self.tilt or 0.0) > _LARGEST_TILT:
            raise InputError(f'can be at most 80 deg. For degrees write "{self.tilt:g} deg".', "tilt")


Axes = str | list[str] | TaskAxes
_FREE_SPIN = "axis"  # all but the spin about the tool's z


def axes_or(*words: str, mapping: type[TaskAxes] = TaskAxes) -> WrapValidator:
    """A list of axes, the name of a group of them, either with its frame, or one of these words."""
    return by_form(
        single=Annotated[str, named("task", [*_GROUPS, _FREE_SPIN, *words])], list=_Listed, mapping=mapping
    )


AnyAxes = Annotated[Axes, axes_or()]


def axis_indices(task: str | Iterable[str] | TaskAxes) -> Indices:
    """0 to 5 for x to rz of the world, and `TOOL` more for the tool's."""
    if isinstance(task, TaskAxes):
        return axis_indices(task.axes) + TOOL * (task.frame == "tool")
    if isinstance(task, str) and task == _FREE_SPIN:
        return np.arange(5, dtype=np.int64) + TOOL
    return np.array(
        [AXES.index(name) for name in (_GROUPS[task] if isinstance(task, str) else task)], np.int64
    )


def read_axes(task: str | Iterable[str] | Mapping[str, Any]) -> Indices:
    """The axes of a task that was given as an argument, not in a scenario."""
    if isinstance(task, str):
        return axis_indices(choose("task", task, (*_GROUPS, _FREE_SPIN)))
    if isinstance(task, Mapping):
        return axis_indices(Document.from_data(task).read(TaskAxes))
    return axis_indices(_each_once([choose("axis", str(name), AXES) for name in task]))
