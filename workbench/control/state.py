"""What a control loop hands from one step to the next."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from cliklab.control.targets import numbers
from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.geometry.linalg import length
from cliklab.core.kernels import Parts, bound, bound_entry, call, part, part_entry
from cliklab.ik.runner import Loop
from cliklab.loaded_robot import joint_array
from cliklab.robots.kinds.plausibility import refuse_degrees
from cliklab.robots.kinds.robot import Robot


@part_entry()
def _keep(array: Vector, before: Vector) -> None:
    for j in range(len(array)):
        before[j] = array[j]


@part_entry()
def _begin_step(keeping: Parts, dq: Vector, earlier: Matrix) -> None:
    """Keep the state, in case the step is refused, and the rates of the last two steps."""
    for i in range(len(keeping)):
        call(keeping, i, 0)
    for j in range(len(dq)):
        earlier[1, j], earlier[0, j] = earlier[0, j], dq[j]


@bound_entry()
def _jump(advancing: Parts, q: Vector, measured: Vector, step: Vector) -> float:
    """Move a configuration to measured joint values. Returns how far that is; with NaN it does not move."""
    for j in range(len(measured)):
        step[j] = measured[j] - q[j]
    distance = length(step)
    if distance < np.inf:
        call(advancing, 0, 0)
    return distance


class State:
    """The loop's own arrays, and others, which a refused step must leave as they were."""

    def __init__(self, robot: Robot, loop: Loop, others: Iterable[Array]) -> None:
        joints, (chain, _, advance, freedom) = len(robot.joints), robot.kinematics([None])
        self.q: Vector = loop.rows.q[:joints]
        self.dq: Vector = loop.rows.dq[:joints]
        self.earlier: Matrix = np.zeros((2, joints))  # the rates of the last step, and of the one before
        own = loop.rows.q, loop.rows.dq, loop.state.memory, self.earlier
        self.arrays = tuple(array.reshape(-1) for array in (*own, *others))
        self.before = tuple(array.copy() for array in self.arrays)
        keeping = [part(_keep, *pair) for pair in zip(self.arrays, self.before, strict=True)]
        self.begin_step = part(_begin_step, keeping, self.dq, self.earlier)
        self._robot, self._measured = robot, np.zeros(joints)
        q, step = self.before[0], np.zeros(freedom)
        self._jump = bound(_jump, [part(advance, chain, q, step, loop.rows.q)], q, self._measured, step)

    def restore(self, arrays: Iterable[Vector]) -> None:
        for array, values in zip(self.arrays, arrays, strict=True):
            array[:] = values

    def go_on_from(self, q: ArrayLike) -> float:
        """In a step that has begun. Returns how far these joint values are from its own."""
        self._measured[...] = numbers("q", q, self.q.shape)
        if not (jump := self._jump()) <= math.pi:
            refuse_degrees(
                self._robot, "q", joint_array(self._robot, "q", self._measured), self.before[0][: len(self.q)]
            )
        return jump
