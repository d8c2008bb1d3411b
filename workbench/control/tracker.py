"""The IK one step at a time, for a control loop of the user's own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from cliklab.control.guard import Guard
from cliklab.control.targets import Target, numbers
from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError, quietly
from cliklab.core.settings.document import Document
from cliklab.ik.integrators import sample_times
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
            controller = keys.controller(robot_behind(robot), rest)
        self._controller = controller = replace(controller, scheme=controller.scheme.for_control_loop())
        problem = controller.problem
        self._loop = loop = Loop(controller, 1, _LATE)
        if not (references := loop.references(problem.desired)):
            raise InputError("a tracker steers the tool's pose, so it cannot take this task.")
        self._tool, self._guard = (
            Target(references[0], sample_times(loop.table, self.dt, 1)),
            Guard(controller, loop),
        )
        joints = len(problem.start)
        self._q, self._dq = loop.rows.q[:joints], loop.rows.dq[:joints]
        self._last_dq, self._dq_before = np.zeros((2, joints))
        # All that one step hands to the next, each with room for its value before the step.
        state = (
            loop.rows.q,
            loop.rows.dq,
            loop.gains.memory,
            self._tool.pose,
            self._last_dq,
            *self._guard.state,
        )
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
        values to go on from. A step that is wild, or has no answer, raises `InputError` and changes nothing.
        """
        for array, before in self._state:
            before[...] = array
        try:
            self._tool.aim(target, velocity, acceleration)
            if q is not None:
                self._go_on_from(q)
            self._last_dq[...] = self._dq
            if self._loop.run() == 0:
                self._refuse()
            if faults := self._guard.faults():
                self._guard.act_on(faults)
        except BaseException:
            for array, before in self._state:
                array[...] = before
            raise
        return self._q.copy()

    def _go_on_from(self, q: ArrayLike) -> None:
        robot, rows = self._controller.problem.robot, self._loop.rows
        step = np.zeros(len(rows.dq))
        measured = joint_array(robot, "q", numbers("q", q, self._q.shape))
        step[: len(self._q)] = measured - self._q
        if np.abs(step).max() > math.pi:
            robot.refuse_degrees("q", measured, self._q)
        rows.q[:] = robot.kinematics([None]).moved(rows.q, step)

    def _refuse(self) -> NoReturn:
        self._guard.refuse_absurd()
        if refusal := self._controller.scheme.refusal(
            self._controller.problem, self._loop.rows, self._loop.gains, 0.0
        ):
            raise InputError(refusal.message)
        raise InputError(
            "the law has no usable answer here: the robot is at a singularity, or a gain is too high."
        )
