"""The scheme `qp`: its keys, and how it explains what held a run back or stopped it."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, within
from cliklab.core.settings.section import NOT_NEGATIVE, JointValue, Length, by_form
from cliklab.core.signals import CLEARANCE, Event, Samples, Signal
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.qp_step import MARGIN, UNBOUNDED, Options, bounds, qp, relax, solve_qp
from cliklab.ik.laws.scheme import Arrangement
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.clearance import Pairs, keep_apart, pairs_of
from cliklab.ik.tasks.gains import Gain
from cliklab.ik.tasks.rows import AT_LEAST, Gains, Rows
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.linkage import Linkage
from cliklab.robots.robot import require

_SELF_CLEARANCE = Signal("self_clearance", "clearance between links", "m", "least")


def _conflict(A: Matrix, lower: Vector, upper: Vector) -> list[int]:
    """Constraints that cannot all hold, though any fewer of them can."""
    joints = A.shape[1]

    def feasible(kept: list[int]) -> bool:
        dropped = ~np.isin(np.arange(len(lower)), kept)
        low, high = np.where(dropped, -UNBOUNDED, lower), np.where(dropped, UNBOUNDED, upper)
        return bool(solve_qp(np.eye(joints), np.zeros(joints), A, low, high, np.zeros(joints)))

    kept = list(range(len(lower)))
    if feasible(kept):
        return []
    for candidate in range(len(lower)):
        if not feasible(fewer := [i for i in kept if i != candidate]):
            kept = fewer
    return kept


class QP(Newton):
    """Gauss-Newton within hard limits on position, speed, acceleration and clearance"""

    law = qp
    passes_singularities = True
    keeps_limits = True

    position_limits: bool = True
    """Whether to keep them."""
    speed_limits: bool = True
    """Whether to keep them."""
    max_acceleration: (
        Annotated[JointValue | list[JointValue], by_form(single=JointValue, list=list[JointValue])] | None
    ) = None
    """One number or one a joint; joints then brake in time."""
    clearance: Annotated[Length, NOT_NEGATIVE] = 0.02
    """To keep from obstacles."""
    self_clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    """To keep between links three or more joints apart that do not touch at the start."""
    approach_gain: Gain = 10.0
    """A gap may close at this rate times what is left of it."""

    def arrange(self, problem: Problem) -> Arrangement:
        constraints = []
        if problem.request.obstacles:
            constraints.append(self._keep_apart(problem.request.obstacle_pairs, self.clearance, None))
        if self.self_clearance is not None:
            with within("self_clearance"):
                pairs = pairs_of(
                    require(Linkage, problem.robot, "self-clearance"),
                    (),
                    apart_at=(problem.configuration, 0.0),
                )
            constraints.append(self._keep_apart(pairs, self.self_clearance, _SELF_CLEARANCE))
        return Arrangement([problem.main, constraints], problem.secondary)

    def _keep_apart(self, pairs: Pairs, distance: float, signal: Signal | None) -> TaskSpec:
        return TaskSpec(
            keep_apart,
            np.full(len(pairs.names), min(self.approach_gain, 1 / (self.dt * self.iterations))),
            role=AT_LEAST,
            reference=pairs.motion,
            values=pairs.values,
            target=distance + MARGIN,
            signal=signal,
            row_names=pairs.names,
        )

    def options(self, problem: Problem) -> Options:
        robot, joints = problem.robot, len(problem.robot.joints)
        lower, upper, speed, acceleration = np.outer(
            [-1, 1, 1, 1], np.full(problem.jacobian_at_start.shape[1], np.inf)
        )
        if self.position_limits:
            lower[:joints], upper[:joints] = robot.lower, robot.upper
        if self.speed_limits:
            speed[:joints] = robot.max_speed
        if (given := self.max_acceleration) is not None:
            values = given if isinstance(given, list) else [given] * joints
            if len(values) != joints or min(value.value for value in values) <= 0:
                raise InputError(f"needs one positive number, or {joints}: one a joint.", "max_acceleration")
            kinds = ("acceleration" if joint.slides else "angular acceleration" for joint in robot.joints)
            acceleration[:joints] = [v.to(k, "max_acceleration") for v, k in zip(values, kinds, strict=True)]
        rows = len(problem.jacobian_at_start)
        return Options(self.damping, robot.reach, rows, self.iterations, lower, upper, speed, acceleration)

    def refusal(self, problem: Problem, task: Rows, gains: Gains, t: float) -> Event | None:
        lower, upper = bounds(task, gains)
        relax(task, gains, lower)
        A, joints = task.jacobian[len(problem.jacobian_at_start) :], len(task.dq)
        conflict = _conflict(A, lower, upper)
        if not conflict:
            return None
        pairs = [name for spec in self.arrange(problem).levels[1] for name in spec.row_names]
        names = [f"the clearance between {pairs[i - joints]}" for i in conflict if i >= joints]
        push = sum(A[i - joints] for i in conflict if i >= joints) * np.ones(joints)
        limits = self.options(problem)
        for j in (i for i in conflict if i < joints):
            side = math.copysign(1, push[j])
            rate = (upper[j] if side > 0 else lower[j]) + task.step[j] / self.dt
            reached = {
                "speed": side * limits.speed[j],
                "acceleration": task.dq[j] + side * limits.acceleration[j] * self.dt,
            }
            kind = next(
                (kind for kind, value in reached.items() if math.isclose(rate, value, abs_tol=1e-12)),
                "position",
            )
            names.append(f"the {kind} limit of {problem.robot.joint_names[j]}")
        return Event(
            "infeasible",
            t,
            f"At {t:.4g} s no motion keeps {'; '.join(dict.fromkeys(names))}. "
            + (
                "The robot starts inside that clearance: move the obstacle or the start."
                if t == 0
                else "Slow the motion or the obstacle, lower ik.approach_gain, or allow the joints more."
            ),
        )

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        """Which limits held the tool back, where it missed its path."""
        if not (missed := problem.missed(samples)):
            return
        t, words, span = missed
        joints, names = len(problem.start), np.array(problem.robot.joint_names)
        limits = self.options(problem)
        q, dq, ddq = (samples[key][span] for key in ("q", "dq", "ddq"))
        active = {
            "position": (q <= limits.lower[:joints] + 1e-9) | (q >= limits.upper[:joints] - 1e-9),
            "speed": np.abs(dq) >= limits.speed[:joints] - 1e-9,
            "acceleration": np.abs(ddq) >= limits.acceleration[:joints] * (1 - 1e-6),
        }
        causes = [
            f"the {kind} limit of {', '.join(names[hit.any(axis=0)])}"
            for kind, hit in active.items()
            if hit.any()
        ]
        for signal, distance in ((CLEARANCE, self.clearance), (_SELF_CLEARANCE, self.self_clearance or 0)):
            if signal in samples and samples[signal][span].min() < distance + 0.02:
                causes.append(f"the {signal.title}")
        if causes:
            yield Event(
                "held_back",
                t,
                f"{words}, held back by {'; '.join(causes)}. Lengthen the duration, or move the path.",
            )
