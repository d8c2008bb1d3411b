"""The IK with feedback: it takes its error from what is measured, and adds its step to its own last command.

The error of the measured pose is that of the model's pose against a target which is shifted by the difference of the two. So
every scheme runs as it is, on shifted targets. Secondary tasks, limits and clearances keep to the commanded joints.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.geometry.rotations import (
    product,
    quaternion_from_matrix,
    quaternion_of_turn,
    rotation_vector,
    turn_between,
    write_rotation,
)
from cliklab.core.geometry.vectors import column, norm, subtract, triple, unrotated
from cliklab.core.kernels import Parts, bound, bound_entry, call, kernel, part, part_entry
from cliklab.core.signals import Samples
from cliklab.ik.controller import Controller
from cliklab.ik.integrators import Tableau
from cliklab.ik.runner import Loop, Tracking, asked, collected, joined, postures
from cliklab.ik.tasks.rows import Rows
from cliklab.robots.model.kinematics import Frames

_LOST = (0.5, 1.5)  # times the robot's size, and rad: a robot this far from its commands is not under control


_MEASURE_OWN, _ADVANCE, _MEASURE_SEEN, _FIRST_TARGET = range(4)


class _Shifting(NamedTuple):
    reading: Vector  # see `OnlineController`
    of_tools: bool
    share: float  # by which an offset goes toward the newest difference
    offsets: Matrix  # for each frame: the model's position less the measured, and the turn between them in the tool's axes
    own: Frames
    seen: Frames
    step: Vector
    configuration: Vector  # that the measured joints give
    farthest: Vector  # as `_LOST`, for the first frame


@kernel
def _read_poses(reading: Vector, poses: Matrices) -> None:
    for i in range(len(reading) // 7):
        x, y, z, w = reading[7 * i + 3], reading[7 * i + 4], reading[7 * i + 5], reading[7 * i + 6]
        size = math.sqrt(w * w + x * x + y * y + z * z)
        write_rotation((w / size, x / size, y / size, z / size), poses[i])
        for axis in range(3):
            poses[i, axis, 3] = reading[7 * i + axis]


@bound_entry()
def _shift(parts: Parts, rows: Rows, shifting: _Shifting) -> bool:
    """Shift the targets that the coming step reads. False if the robot is lost."""
    call(parts, _MEASURE_OWN, 0)
    if shifting.of_tools:
        _read_poses(shifting.reading, shifting.seen.pose)
    else:
        for j in range(len(shifting.reading)):
            shifting.step[j] = shifting.reading[j] - rows.q[j]
        call(parts, _ADVANCE, 0)
        call(parts, _MEASURE_SEEN, 0)
    is_near = True
    for i in range(len(parts) - _FIRST_TARGET):
        T_own, T_seen, offset = shifting.own.pose[i], shifting.seen.pose[i], shifting.offsets[i]
        way = subtract(column(T_own, 3), column(T_seen, 3))
        turn = unrotated(T_seen, rotation_vector(turn_between(T_seen, T_own)))
        is_near &= i > 0 or (norm(way) <= shifting.farthest[0] and norm(turn) <= shifting.farthest[1])
        for axis in range(3):
            offset[axis] += shifting.share * (way[axis] - offset[axis])
            offset[3 + axis] += shifting.share * (turn[axis] - offset[3 + axis])
        call(parts, _FIRST_TARGET + i, 0)
    return is_near


@part_entry()
def _shift_target(poses: Matrices, offset: Vector, table: Tableau, progress: Indices) -> None:
    first = progress[0] * table.stride
    for sample in range(first + table.sample[0], first + table.sample[-1] + 1):
        T = poses[sample]
        write_rotation(product(quaternion_from_matrix(T), quaternion_of_turn(triple(offset, 3))), T)
        for axis in range(3):
            T[axis, 3] += offset[axis]


class ClosedLoop:
    """An `OnlineController`, for the simulation to step."""

    def __init__(self, controller: Controller, of_tools: bool) -> None:
        problem = controller.problem
        self.controller, self._windows, self._done = controller, controller.windows(), list[Tracking]()
        self.frames: Sequence[str | None] = [task.link for task in problem.main]
        self.reading: Vector = np.zeros(7 * len(self.frames) if of_tools else len(problem.start))
        self._kinematics, linear = problem.robot.kinematics(self.frames), is_linear(problem.main[0].axes)
        tracked = np.array([linear.any(), not linear.all()])
        self._shifting = _Shifting(
            self.reading,
            of_tools,
            controller.correction_share,
            np.zeros((len(self.frames), 6)),
            self._kinematics.frames(),
            self._kinematics.frames(),
            np.zeros(self._kinematics.freedom),
            problem.configuration.copy(),
            np.where(tracked, [_LOST[0] * problem.robot.reach, _LOST[1]], np.inf),
        )
        self._begin(None)
        self.configuration: Vector = self._loop.rows.q

    def _begin(self, before: Loop | None) -> None:
        """The loop for the next scene."""
        (window, samples), shifting = next(self._windows), self._shifting
        self._count, self._stop, self._taken, self._is_lost = len(samples), len(samples), 0, False
        self._loop = loop = Loop(window, len(samples), clock=window.lag, stepwise=True, before=before)
        chain, measure, advance, _ = self._kinematics
        parts = [
            part(measure, chain, loop.rows.q, loop.rows.dq, shifting.own),
            part(advance, chain, loop.rows.q, shifting.step, shifting.configuration),
            part(measure, chain, shifting.configuration, loop.rows.dq, shifting.seen),
            *(
                part(_shift_target, task.reference.pose, offset, loop.table, loop.record.progress)
                for task, offset in zip(loop.main, shifting.offsets, strict=True)
            ),
        ]
        self._shift = bound(_shift, parts, loop.rows, shifting)
        self._targets = loop.main[0].reference.pose[:: loop.table.stride][: len(samples)]
        self._unshifted = self._targets.copy()

    def first_samples(self) -> Samples:
        """What is known before the run."""
        problem = self.controller.problem
        t = np.arange(self.controller.samples, dtype=np.float64) * self.controller.scheme.dt
        start = postures(problem, problem.configuration[None].copy(), np.zeros((1, len(self._loop.rows.dq))))
        return start | asked(problem, t) | {"desired": problem.desired(t).pose}

    def step(self) -> bool:
        if self._taken == self._count:
            self._done.append(self._collected())
            self._begin(self._loop)
        self._is_lost = not self._shift()
        if self._loop.run() == self._taken or self._is_lost:
            self.configuration[:], self._stop = self._loop.record.q[self._taken], self._taken
            return False
        self._taken += 1
        return True

    def acceleration(self) -> Vector:
        return np.nan_to_num(
            self._loop.record.output[min(self._taken - 1, self._stop), : len(self.controller.problem.start)]
        )

    def _collected(self) -> Tracking:
        aimed, self._targets[:] = self._targets.copy(), self._unshifted
        found = collected(self._loop, self._stop)
        kept, pose = len(found.samples["t"]), found.samples["pose"]
        is_tool = self.frames[0] == self.controller.problem.robot.task_frame
        return found._replace(aimed=aimed[:kept] if is_tool else pose, is_lost=self._is_lost)

    @cached_property
    def tracking(self) -> Tracking:
        """Once the run is over."""
        return joined(self.controller, [*self._done, self._collected()])

    def samples(self) -> Samples:
        return self.tracking.samples
