"""The IK one step at a time, for a control loop of the user's own."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from cliklab.control.guard import Guard
from cliklab.control.state import State
from cliklab.control.status import status_of
from cliklab.control.stepping import NO_ANSWER, NO_TARGET, steps
from cliklab.control.targets import Target
from cliklab.core.arrays import Array, Matrix, Vector, shaped
from cliklab.core.errors import InputError, choose, find_name, log, quietly
from cliklab.core.kernels import uncompiled
from cliklab.core.settings.document import Document
from cliklab.ik.conditioning import singular_below
from cliklab.ik.controller import Controller
from cliklab.ik.integrators import sample_times
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.scheme import withholds_feedforward
from cliklab.ik.paths.kinds import STILL
from cliklab.ik.runner import Loop
from cliklab.loaded_robot import LoadedRobot, robot_behind
from cliklab.scenario import plugins
from cliklab.scenario.cell import controller_of
from cliklab.scenario.keys import TaskKeys
from cliklab.scenario.registry import SCHEMES

_LATE = 1e6  # s: other tasks have eased in, and their trajectories have ended


_SCENARIO_KEYS = ("others", "relative", "frames", "frame")

ByName = Mapping[str, ArrayLike]


class _Keys(TaskKeys):
    frame: str | None = None


def _keys_of(scheme: object) -> Collection[str]:
    """A user's law may have an argument of any name."""
    plugins.provide(scheme)
    name = find_name(scheme, SCHEMES) if isinstance(scheme, str) else None
    return SCHEMES[name].fields_by_key() if name else ()


class Tracker:
    """Takes the keys of a scenario's `ik` section: `Tracker(robot, scheme="qp", dt=0.002)`.

    It also takes a scenario's `others`, `relative` and `frames`, and its trajectory's `frame`.

    `scheme` may also be that whole section, for a law with an argument that is named like one of this class.
    """

    def __init__(
        self,
        robot: LoadedRobot,
        start: ArrayLike | Mapping[str, float] | None = None,
        task: str | Sequence[str] | Mapping[str, Any] | None = None,
        obstacles: Sequence[Mapping[str, Any]] | None = None,
        **ik: Any,
    ) -> None:
        section = ik.pop("scheme") if isinstance(ik.get("scheme"), Mapping) else {}
        taken = () if section else _keys_of(ik.get("scheme"))
        keys = {key: ik.pop(key) for key in _SCENARIO_KEYS if key in ik and key not in taken}
        keys |= {"start": start, "task": task, "obstacles": obstacles, "ik": {**ik, **section}}
        self._set_up(robot, Document.from_data(keys))

    def _set_up(self, robot: LoadedRobot, document: Document) -> None:
        self._arguments = robot, document
        with document.blamed():
            keys = document.read(_Keys)
            rest = STILL.model_copy(update={"duration": 10 * keys.ik.dt, "frame": keys.frame})
            self._controller = controller = controller_of(keys, robot_behind(robot), rest, online=True)
        problem = controller.problem
        self._loop = loop = Loop(controller, 1, _LATE)
        if not (references := loop.references(problem.desired)):
            raise InputError("a tracker steers the tool's pose, so it cannot take this task.")
        ahead, self._guard = sample_times(loop.table, self.dt, 1), Guard(controller, loop)
        self._tool = Target(references[0], ahead)
        self._targets = dict.fromkeys(("tool", *problem.robot.tips[: problem.robot.hands == 1]), self._tool)

        for spec, task in zip(loop.specs, loop.tasks, strict=True):
            if spec.name and spec.name not in self._targets:
                self._targets[spec.name] = Target(task.reference, ahead)
        self._others = [each for each in dict.fromkeys(self._targets.values()) if each is not self._tool]
        self._keeps_rates = isinstance(keys.ik, WithinLimits) and keys.ik.limits_acceleration
        self._withholds = withholds_feedforward(controller.scheme)
        kept = [self._guard.state, *(each.pose for each in (self._tool, *self._others))]
        kept += [task.values for spec, task in zip(loop.specs, loop.tasks, strict=True) if spec.remembers]
        loop.record.values.fill(0.0)
        kept += [loop.record.values, *(task.reference.pose[-1] for task in loop.main)]  # `status` reads these
        self._state = State(problem.robot, loop, kept)
        self._step_to, self._finish = steps(self._state, self._tool, loop, self._guard)

    def __getstate__(self) -> tuple[Any, list[Array]]:
        """The loop's arrays share memory, which their copies would not. So a copy is built anew."""
        return self._arguments, [array.copy() for array in self._state.arrays]

    def __setstate__(self, stored: tuple[Any, list[Array]]) -> None:
        with quietly():
            self._set_up(*stored[0])
        self._state.restore(stored[1])

    @property
    def dt(self) -> float:
        return self._controller.scheme.dt

    @property
    def q(self) -> Vector:
        return self._state.q.copy()

    @property
    def dq(self) -> Vector:
        return self._state.dq.copy()

    @property
    def ddq(self) -> Vector:
        return np.subtract(self._state.dq, self._state.earlier[:1].ravel()) / self.dt

    @property
    def base_pose(self) -> Matrix:
        """The pose of the root link, which moves with a vehicle."""
        return self._controller.problem.robot.root_pose(self._loop.rows.q)

    @property
    def status(self) -> str:
        """What held the tool back in the last step, or which limit that step passed; or else "ok"."""
        accelerations = np.diff([*self._state.earlier[::-1], self._state.dq], axis=0) / self.dt
        with uncompiled():
            passed = self._guard.passed().values()
            return status_of(self._controller, self._loop, accelerations, passed, self._singular_below)

    @cached_property
    def _singular_below(self) -> float:
        return singular_below(self._controller.problem)

    def step(
        self,
        target: ArrayLike | ByName,
        velocity: ArrayLike | ByName | None = None,
        acceleration: ArrayLike | ByName | None = None,
        q: ArrayLike | None = None,
    ) -> Vector:
        """Advance by `dt`, and return the new joint values.

        `target` is where the tool should be now: a 4 x 4 pose, or a position, which keeps the orientation that
        was wanted before. `velocity` and `acceleration` are its own, 3 or 6 numbers. `q` gives measured joint
        values to go on from. A step that is wild, or has no answer, raises `InputError` and changes nothing.

        With several tips the first three are mappings by tip, and a target that is left out stays where it was.
        """
        is_plain = velocity is None and acceleration is None and q is None and not self._others
        pose = shaped(target, (4, 4)) if is_plain else None
        try:
            if pose is None:
                self._state.begin_step(0)
                self._aim(target, velocity, acceleration, q)
            if not (outcome := self._finish() if pose is None else self._step_to(pose)):
                return self._state.q.copy()
            if outcome == NO_TARGET:
                self._tool.refuse()
            if outcome == NO_ANSWER:
                self._refuse()
            self._guard.act_on(outcome)
        except BaseException:
            self._state.restore(self._state.before)
            raise
        return self._state.q.copy()

    def _aim(self, target: object, velocity: object, acceleration: object, q: ArrayLike | None) -> None:
        if self._withholds:
            velocity = acceleration = None
        if self._others or (type(target) is not np.ndarray and isinstance(target, Mapping)):
            self._aim_all(target, velocity, acceleration)
        else:
            self._tool.aim(target, velocity, acceleration)
        if q is not None:
            self._go_on_from(q)

    def _aim_all(self, *given: object) -> None:
        """Target, velocity and acceleration. One that is no mapping is the first tip's."""
        wanted: dict[Target, list[object]] = {each: [None] * 3 for each in (self._tool, *self._others)}
        for i, each in enumerate(given):
            for name, value in each.items() if isinstance(each, Mapping) else (("tool", each),):
                wanted[self._targets.get(name) or self._targets[choose("target", str(name), self._targets)]][
                    i
                ] = value
        if all(values[0] is None for values in wanted.values()):
            raise InputError(
                f"target needs a pose or a position, or one for any of {', '.join(self._targets)}."
            )
        for target, values in wanted.items():
            target.aim(values[0], values[1], values[2], required=False)

    def _go_on_from(self, q: ArrayLike) -> None:
        if self._state.go_on_from(q) > 1e-9 and self._keeps_rates:
            self._keeps_rates = False
            log.warning(
                "The limits of acceleration and jerk hold for the steps from the measured q, and not for its own jumps or "
                "noise. To keep them in what a drive is sent, leave q out. This is said once."
            )

    def _refuse(self) -> NoReturn:
        self._guard.refuse_absurd()
        with uncompiled():
            refusal = self._controller.refusal(self._loop.rows, self._loop.state, 0.0)
        if refusal:
            raise InputError(refusal.fact, advice=refusal.advice, causes=refusal.causes)
        raise InputError(
            "the law has no usable answer here: the robot is at a singularity, or a gain is too high."
        )


def loop_of(tracker: Tracker) -> tuple[Controller, Loop]:
    """For the live view, which looks deeper than users do."""
    return tracker._controller, tracker._loop
