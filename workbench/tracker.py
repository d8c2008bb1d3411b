"""The IK one step at a time, for a control loop of the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cliklab.document import Document
from cliklab.ik.integrators import sample_times
from cliklab.ik.tracking import Loop
from cliklab.ik.trajectories import STILL
from cliklab.loaded_robot import LoadedRobot, robot_behind
from cliklab.plan import TaskKeys
from cliklab.robots.arrays import Vector
from cliklab.robots.errors import InputError
from cliklab.robots.rotations import matrix_from_rotation_vector
from cliklab.robots.transforms import checked_poses

_LATE = 1e6  # s: other tasks have eased in, and their trajectories have ended


class Tracker:
    """Takes the keys of a scenario's `ik` section: `Tracker(robot, scheme="qp", dt=0.002)`."""

    def __init__(
        self,
        robot: LoadedRobot,
        start: ArrayLike | Mapping[str, float] | None = None,
        task: str | Sequence[str] | None = None,
        obstacles: Sequence[Mapping[str, Any]] | None = None,
        **ik: Any,
    ) -> None:
        document = Document.from_data({"start": start, "task": task, "obstacles": obstacles, "ik": ik})
        with document.blamed():
            keys = document.read(TaskKeys)
            self._problem = keys.problem(
                robot_behind(robot), STILL.model_copy(update={"duration": 10 * keys.ik.dt})
            )
        self._loop = Loop(self._problem, 1, _LATE)
        self._references = self._loop.references(self._problem.desired)
        if not self._references:
            raise InputError("a tracker steers the tool's pose, so it cannot take this task.")
        self._ahead = sample_times(self._loop.table, self.dt, 1)
        self.ddq: Vector = np.zeros(len(robot.joint_names))

    @property
    def dt(self) -> float:
        return self._problem.scheme.dt

    @property
    def q(self) -> Vector:
        return self._loop.rows.q[: len(self.ddq)].copy()

    @property
    def dq(self) -> Vector:
        return self._loop.rows.dq[: len(self.ddq)].copy()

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
        problem, rows, (pose, twist, twist_rate) = self._problem, self._loop.rows, self._references[0]
        wanted = _numbers("target", target, (3,), (4, 4))
        v, a = (
            np.zeros(6) if each is None else np.resize([*_numbers(name, each, (3,), (6,)), 0, 0, 0], 6)
            for name, each in (("velocity", velocity), ("acceleration", acceleration))
        )
        before = rows.q.copy(), rows.dq.copy()
        if q is not None:
            step = np.zeros(len(rows.dq))
            step[: len(self.ddq)] = _numbers("q", q, self.ddq.shape) - self.q
            kinematics = problem.robot.kinematics([None])
            rows.q[:] = kinematics.moved(rows.q, step)
        T = checked_poses(wanted) if wanted.ndim == 2 else pose[0].copy()
        T[:3, 3] = wanted if wanted.ndim == 1 else T[:3, 3]
        for i, ahead in enumerate(self._ahead):
            moved = v * ahead + a * ahead**2 / 2
            pose[i, :3, 3], pose[i, :3, :3] = (
                T[:3, 3] + moved[:3],
                matrix_from_rotation_vector(moved[3:]) @ T[:3, :3],
            )
            twist[i], twist_rate[i] = v + a * ahead, a
        if self._loop.run() == 0:
            refusal = problem.scheme.refusal(problem, rows, self._loop.gains, 0.0)
            rows.q[:], rows.dq[:] = before
            raise InputError(
                refusal.message
                if refusal
                else "the law has no usable answer here: the robot is at a singularity, or a gain is too high."
            )
        self.ddq = (self.dq - before[1][: len(self.ddq)]) / self.dt
        return self.q


def _numbers(name: str, given: ArrayLike, *shapes: tuple[int, ...]) -> Any:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape not in shapes or not np.isfinite(values).all():
        raise InputError(f"{name} needs finite numbers of shape {' or '.join(map(str, shapes))}.")
    return values
