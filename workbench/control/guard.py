"""What a run would report as findings, checked at every step of a control loop."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.linalg import length
from cliklab.core.kernels import part, part_entry
from cliklab.core.signals import CLEARANCE, sentence
from cliklab.ik.controller import Controller
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.loop import LARGE_STEP, WILD_STEPS, is_swinging
from cliklab.ik.runner import Loop
from cliklab.robots.kinds.plausibility import absurd_distance

_ABSURD, _WILD, _SWINGS, _POSITION, _SPEED, _COLLISION = (1 << bit for bit in range(6))
_SLACK = 1e-9


class _Watched(NamedTuple):
    before: Vector  # the configuration at the step's start
    q: Vector
    dq: Vector
    limits: (
        Matrix  # rows: lower, upper and speed, for each entry of dq; and the longest step that is not wild
    )
    disc: int  # the first of two velocities whose norm has the speed limit, or -1
    joints: int
    dt: float
    error: Vector  # of the main tasks
    absurd: float
    clearance: Vector  # one number or none
    steps: Matrix  # this one and the last
    swings: Vector  # one number: how many steps in a row have turned back
    broken: Vector  # for each entry of dq, the kinds of limit that it passed
    said: Vector  # likewise: the faults that are no news


@part_entry()
def _faults(watched: _Watched) -> int:
    before, q, dq, limits, disc, joints, dt, error, absurd, clearance, steps, swings, broken, said = watched
    found = _ABSURD if length(error) > absurd else 0
    for j in range(len(dq)):
        steps[1, j], steps[0, j] = steps[0, j], q[j] - before[j] if j < joints else dq[j] * dt
        speed = length(dq[j : j + 2]) if j == disc else abs(dq[j])
        outside = q[j] < limits[0, j] - _SLACK or q[j] > limits[1, j] + _SLACK
        broken[j] = kinds = _POSITION * outside | _SPEED * (speed > limits[2, j] + _SLACK)
        found |= kinds | _WILD * (abs(steps[0, j]) > limits[3, j])
    swings[0] = swings[0] + 1 if is_swinging(steps[0], steps[1]) else 0
    return int(
        found | _SWINGS * (swings[0] >= WILD_STEPS) | _COLLISION * (len(clearance) > 0 and clearance[0] < 0)
    ) & ~int(said[0])


class Guard:
    """Refuses a wild step, and warns once of each kind of limit that is passed."""

    def __init__(self, controller: Controller, loop: Loop) -> None:
        self._controller, robot, dt = controller, controller.problem.robot, controller.scheme.dt
        joints, base = len(robot.joints), robot.root_speeds
        limits = np.outer([-1, 1, 1, 1], np.full(len(loop.rows.dq), np.inf))
        limits[:3, :joints] = robot.lower, robot.upper, robot.max_speed
        limits[2, joints:] = base.limits if base else np.inf
        limits[3] = np.maximum(LARGE_STEP, np.nan_to_num(limits[2], posinf=0.0) * dt + _SLACK)
        self.state = np.zeros(3 * len(loop.rows.dq) + 2)  # what it hands from one step to the next
        self._watched = watched = _Watched(
            loop.record.q[0],
            loop.rows.q,
            loop.record.dq[0],
            limits,
            joints if base and base.shared else -1,
            joints,
            dt,
            loop.rows.error[: len(controller.problem.jacobian_at_start)],
            absurd_distance(robot) if len(loop.rows.dq) == joints else np.inf,
            loop.values().get(CLEARANCE, np.zeros(0)),
            self.state[2:].reshape(3, -1)[:2],
            self.state[1:2],
            self.state[2:].reshape(3, -1)[2],
            self.state[:1],
        )
        self.faults, self._said = part(_faults, watched), self.state[:1]

    def refuse_absurd(self) -> None:
        if (distance := length(self._watched.error)) > self._watched.absurd:
            raise InputError(
                f"the target is {distance:.4g} m away.",
                advice="If its numbers are millimetres, give it in metres.",
            )

    def act_on(self, faults: int) -> None:
        self.refuse_absurd()
        scheme, robot, watched = self._controller.scheme, self._controller.problem.robot, self._watched
        remedies = scheme.remedies().under("")
        if faults & _WILD:
            j = int((np.abs(watched.steps[0]) / watched.limits[3]).argmax())
            unit = robot.joints[j].unit if j < watched.joints else "m or rad"
            bounded = "use the scheme qp"
            if isinstance(scheme, WithinLimits):
                bounded = "give the joints speed limits, and keep them"
            raise InputError(
                f"{robot.velocity_names[j]} would move {abs(watched.steps[0, j]):.3g} {unit} in one step.",
                advice=f"The target is too far off, out of reach or at a singularity. Move it in smaller steps, "
                f"or {bounded}.",
            )
        if faults & _SWINGS:
            raise InputError(
                "the joints swing back and forth at every step: the target is out of reach, or the loop is unstable.",
                advice=sentence(remedies.steadier),
            )
        advice = {_POSITION: remedies.position_limits, _SPEED: remedies.speed_limits}
        for kind, words in self.passed().items():
            if faults & kind:
                remedy = advice.get(kind, remedies.collision)
                log.warning("%s. This is said once.%s", words, remedy and f" To prevent it, {remedy}.")
        self._said[0] = int(self._said[0]) | faults

    def passed(self) -> dict[int, str]:
        """The limits that the last step broke."""
        watched, names = self._watched, np.array(self._controller.problem.robot.velocity_names)
        found = {
            kind: f"the {word} limit of {', '.join(dict.fromkeys(names[which]))} is passed"
            for kind, word in ((_POSITION, "position"), (_SPEED, "speed"))
            if (which := watched.broken.astype(int) & kind > 0).any()
        }
        return found | (
            {_COLLISION: "a capsule round a link is in an obstacle"} if (watched.clearance < 0).any() else {}
        )
