"""The IK one step at a time, for a control loop of the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError, quietly
from cliklab.core.geometry.transforms import checked_poses
from cliklab.core.kernels import compiled
from cliklab.core.settings.document import Document
from cliklab.ik.integrators import sample_times
from cliklab.ik.paths.curves import extrapolate
from cliklab.ik.paths.kinds import STILL
from cliklab.ik.runner import Loop
from cliklab.loaded_robot import LoadedRobot, joint_array, robot_behind
from cliklab.scenario.keys import TaskKeys

_LATE = 1e6  # s: other tasks have eased in, and their trajectories have ended


class Tracker:
    """Takes the keys of a scenario's `ik` section: `Tracker(robot, scheme="qp", dt=0.002)`.

    `scheme` may also be that whole section, for a law with an argument that is named like one of this class.
    """

    def __init__(
        self,
        robot: LoadedRobot,
        start: ArrayLike | Mapping[str, float] | None = None,
        task: str | Sequence[str] | None = None,
        obstacles: Sequence[Mapping[str, Any]] | None = None,
        **ik: Any,
    ) -> None:
        if isinstance(section := ik.get("scheme"), Mapping):
            ik = {**ik, "scheme": None, **section}
        self._set_up(
            robot, Document.from_data({"start": start, "task": task, "obstacles": obstacles, "ik": ik})
        )

    def _set_up(self, robot: LoadedRobot, document: Document) -> None:
        self._arguments = robot, document
        with document.blamed():
            keys = document.read(TaskKeys)
            rest = STILL.model_copy(update={"duration": 10 * keys.ik.dt})
            self._controller = keys.controller(robot_behind(robot), rest)
        problem = self._controller.problem
        self._loop = loop = Loop(self._controller, 1, _LATE)
        if not (references := loop.references(problem.desired)):
            raise InputError("a tracker steers the tool's pose, so it cannot take this task.")
        self._reference, self._ahead = references[0], sample_times(loop.table, self.dt, 1)
        self._extrapolate = compiled(extrapolate)
        self._target, self._motion = self._reference.pose[0].copy(), np.zeros((2, 6))
        joints = len(problem.start)
        self._q, self._dq, self._last_dq = loop.rows.q[:joints], loop.rows.dq[:joints], np.zeros(joints)
        # All that one step hands to the next, each with room for its value before the step.
        state = (loop.rows.q, loop.rows.dq, loop.gains.memory, self._target, self._last_dq)
        self._state = [(array, array.copy()) for array in state]

    def __getstate__(self) -> tuple[Any, list[Array]]:
        """The loop's arrays share memory, which their copies would not. So a copy is built anew."""
        return self._arguments, [array.copy() for array, _ in self._state]

    def __setstate__(self, stored: tuple[Any, list[Array]]) -> None:
        with quietly():
            self._set_up(*stored[0])
        for (array, _), values in zip(self._state, stored[1], strict=True):
            array[:] = values

    @property
    def dt(self) -> float:
        return self._controller.scheme.dt

    @property
    def q(self) -> Vector:
        return self._q.copy()

    @property
    def dq(self) -> Vector:
        return self._dq.copy()

    @property
    def ddq(self) -> Vector:
        return (self._dq - self._last_dq) / self.dt

    @property
    def base_pose(self) -> Matrix:
        """The pose of the root link, which moves with a vehicle."""
        return self._controller.problem.robot.root_pose(self._loop.rows.q)

    def step(
        self,
        target: ArrayLike,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        q: ArrayLike | None = None,
    ) -> Vector:
        """Advance by `dt`, and return the new joint values.

        `target` is where the tool should be now: a 4 x 4 pose, or a position, which keeps the orientation that
        was wanted before. `velocity` and `acceleration` are its own, 3 or 6 numbers. `q` gives measured joint
        values to go on from. A step that has no answer raises `InputError` and changes nothing.
        """
        for array, before in self._state:
            before[...] = array
        try:
            self._aim(target, velocity, acceleration)
            if q is not None:
                self._go_on_from(q)
            self._last_dq[...] = self._dq
            if self._loop.run() == 0:
                self._refuse()
        except BaseException:
            for array, before in self._state:
                array[...] = before
            raise
        return self._q.copy()

    def _aim(self, target: ArrayLike, velocity: ArrayLike | None, acceleration: ArrayLike | None) -> None:
        wanted, motion = _numbers("target", target, (3,), (4, 4)), self._motion
        if wanted.ndim == 2:
            self._target[...] = wanted
        else:
            self._target[:3, 3] = wanted
        motion.fill(0.0)
        if velocity is not None:
            values = _numbers("velocity", velocity, (3,), (6,))
            motion[0, : len(values)] = values
        if acceleration is not None:
            values = _numbers("acceleration", acceleration, (3,), (6,))
            motion[1, : len(values)] = values
        if not self._extrapolate(self._target, motion, self._ahead, *self._reference):
            if np.isfinite(self._target).all():
                checked_poses(self._target)
            raise InputError("target, velocity and acceleration need finite numbers.")

    def _go_on_from(self, q: ArrayLike) -> None:
        robot, rows = self._controller.problem.robot, self._loop.rows
        step = np.zeros(len(rows.dq))
        step[: len(self._q)] = joint_array(robot, "q", _numbers("q", q, self._q.shape)) - self._q
        rows.q[:] = robot.kinematics([None]).moved(rows.q, step)

    def _refuse(self) -> NoReturn:
        if refusal := self._controller.scheme.refusal(
            self._controller.problem, self._loop.rows, self._loop.gains, 0.0
        ):
            raise InputError(refusal.message)
        raise InputError(
            "the law has no usable answer here: the robot is at a singularity, or a gain is too high."
        )


def _numbers(name: str, given: ArrayLike, *shapes: tuple[int, ...]) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape not in shapes:
        raise InputError(f"{name} needs finite numbers of shape {' or '.join(map(str, shapes))}.")
    return values
