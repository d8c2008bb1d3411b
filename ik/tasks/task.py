"""A task as the loop runs it, and as it is planned before that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.causes import Causes
from cliklab.core.geometry.motions import Motion, Reference, no_motion
from cliklab.core.signals import Signal
from cliklab.ik.paths.profiles import progress
from cliklab.ik.tasks.rows import ASCENT, EQUAL, Bounds, Rows
from cliklab.robots.model.kinematics import Chain, Frames


class Task(NamedTuple):
    first: int  # its first row
    rows: int
    strength: Vector  # a factor on its error at each of the first samples, to ease it in
    frame: int  # which of the robot's frames it concerns
    climbs: bool  # whether its bounds are `ASCENT`
    axes: Indices  # for a frame, 0 to 5 for x to rz; for a posture, joints
    reference: Reference
    values: Matrix  # whatever else its kind needs, or remembers
    target: float
    hulls: Vector  # for a clearance


# Writes a task's rows for one sample of its reference, and returns the value to record for it.
TaskFunction = Callable[[Task, Chain, Frames, int, Rows], float]


@dataclass(frozen=True)
class TaskSpec:
    function: TaskFunction
    gain: Vector  # one per row
    link: str | None = None  # its frame; None is the tool
    bounds: Bounds = EQUAL  # of each row
    axes: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    reference: Motion = no_motion
    values: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    target: float = 0.0
    hulls: Vector = field(default_factory=lambda: np.zeros(0))
    expected: bool = False  # whether a user expects it to be met, and not just approached
    hindrance: str = ""  # what is known to keep it from that, with the remedy
    ease_in: float = 0.0  # s
    signal: Signal | None = None
    remembers: bool = False  # whether its function changes `values`
    causes: Causes = ()  # for a constraint, what to blame for each row
    name: str = ""  # by which a control loop moves its target, if it has one

    @property
    def rows(self) -> int:
        return len(self.gain)

    def bound(self, first: int, frame: int, t: Vector, reference: Reference) -> Task:
        values = np.array(self.values, dtype=float, order="C")
        strength = progress("cubic", t[t < self.ease_in], self.ease_in or 1.0).value
        own = self.bounds == ASCENT, self.axes, reference, values, float(self.target), self.hulls
        return Task(first, self.rows, strength, frame, *own)


def row_bounds(tasks: Iterable[TaskSpec]) -> Matrix:
    """The lower and upper bound of each row of these tasks."""
    return np.array([task.bounds for task in tasks for _ in task.gain]).reshape(-1, 2)
