"""A task as the loop runs it, and as it is planned before that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.signals import Signal
from cliklab.ik.paths.curves import Reference
from cliklab.ik.paths.profiles import progress
from cliklab.ik.tasks.rows import EQUAL, Rows
from cliklab.robots.model.kinematics import Chain, Frames


class Task(NamedTuple):
    first: int  # its first row
    rows: int
    strength: Vector  # a factor on its error at each of the first samples, to ease it in
    frame: int  # which of the robot's frames it concerns
    role: int
    axes: Indices  # for a frame, 0 to 5 for x to rz; for a posture, joints
    reference: Reference
    values: Matrix  # whatever else its kind needs, or remembers
    target: float
    hulls: Vector  # for a clearance


# Writes a task's rows for one sample of its reference, and returns the value to record for it.
TaskFunction = Callable[[Task, Chain, Frames, int, Rows], float]


def _no_reference(t: Vector) -> Reference:
    return Reference(np.zeros((0, 4, 4)), np.zeros((0, 6)), np.zeros((0, 6)))


@dataclass(frozen=True)
class TaskSpec:
    function: TaskFunction
    gain: Vector  # one per row
    link: str | None = None  # its frame; None is the tool
    role: int = EQUAL
    axes: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    reference: Callable[[Vector], Reference] = _no_reference
    values: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    target: float = 0.0
    hulls: Vector = field(default_factory=lambda: np.zeros(0))
    expected: bool = False  # whether a user expects it to be met, and not just approached
    hindrance: str = ""  # what is known to keep it from that, with the remedy
    ease_in: float = 0.0  # s
    signal: Signal | None = None
    remembers: bool = False  # whether its function changes `values`
    row_names: tuple[str, ...] = ()
    name: str = ""  # by which a control loop moves its target, if it has one

    @property
    def rows(self) -> int:
        return len(self.gain)

    def bound(self, first: int, frame: int, t: Vector, reference: Reference) -> Task:
        values = np.array(self.values, dtype=float, order="C")
        strength = progress("cubic", t[t < self.ease_in], self.ease_in or 1.0).value
        return Task(
            first,
            self.rows,
            strength,
            frame,
            self.role,
            self.axes,
            reference,
            values,
            float(self.target),
            self.hulls,
        )
