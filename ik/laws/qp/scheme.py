"""The scheme `qp`: its keys, and how it explains what held a run back or stopped it."""

import math
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import InputError, within
from cliklab.core.geometry.quadratic import solve_qp
from cliklab.core.settings.section import named
from cliklab.core.signals import CLEARANCE, Event, Remedies, Samples, Signal
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.qp.constraints import MARGIN, UNBOUNDED, Options, constraints_of, relax
from cliklab.ik.laws.qp.detour import DETOUR, detour
from cliklab.ik.laws.qp.step import eased_qp, first_memory, qp, remembered
from cliklab.ik.laws.scheme import Arrangement
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.clearance import keep_apart
from cliklab.ik.tasks.gains import Gain
from cliklab.ik.tasks.pairs import Pairs, pairs_of
from cliklab.ik.tasks.rows import AT_LEAST, LawFunction, LawState, Rows
from cliklab.ik.tasks.saddle import way_out
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import require
from cliklab.robots.scene.shapes import distant_links

_SELF_CLEARANCE = Signal("self_clearance", "clearance between links", "m", "least")
# An arm that eases into its limits is held by one before it has quite met it.
_NEAR, _NEARLY = 1e-3, 0.06  # rad or m, and a share
_MOVING = 1e-3  # rad/s or m/s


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


class QP(WithinLimits, Newton):
    """Gauss-Newton within hard limits on position, speed, acceleration, jerk and clearance"""

    law = qp
    passes_singularities = True

    keep_direction: bool = False
    """At a limit of speed, acceleration or jerk the tool slows along its path, and does not leave it."""
    detour: bool | None = None
    """A serial arm that is trapped off a target which it could reach goes round to it in joint space. By default it does
    with max_jerk or keep_direction, unless there are weights."""
    shapes: Annotated[str, named("shapes", ("capsules", "hulls"))] | None = None
    """What the links count as: capsules round them (the default; quick, but up to some centimetres too cautious), or
    hulls."""
    approach_gain: Gain = 10.0
    """A gap may close at this rate times what is left of it."""

    _never_refuses: bool = False

    def for_control_loop(self) -> Self:
        other = self.model_copy()
        other._never_refuses = True
        return other

    @property
    def uses_hulls(self) -> bool:
        return self.shapes == "hulls"

    def unhurried(self) -> Self | None:
        free = {"speed_limits": False, "max_acceleration": None, "max_jerk": None, "detour": False}
        return self.model_copy(update=free) if self.keep_direction else None

    def rate_limits(self, problem: Problem, rates: Matrix) -> Matrices:
        options = self.options(problem)
        limits = np.tile([options.speed, options.acceleration, options.jerk], (len(rates), 1, 1))
        if options.disc >= 0:
            pair = np.abs(rates[:, options.disc : options.disc + 2]) + 1e-12
            limits[:, 0, options.disc : options.disc + 2] *= pair / np.hypot(pair[:, :1], pair[:, 1:])
        return limits

    @property
    def _eases(self) -> bool:
        return self.keep_direction or self.max_jerk is not None

    def bound_law(self, problem: Problem) -> LawFunction:
        return eased_qp if self._eases else qp

    def memory(self, problem: Problem) -> list[float]:
        return first_memory(problem.jacobian_at_start.shape[1])

    def remedies(self) -> Remedies:
        return (
            super()
            .remedies()
            ._replace(
                position_limits="keep the measured joints within them"
                if self.position_limits
                else "set ik.position_limits: true",
                speed_limits="set ik.speed_limits: true",
                collision="raise ik.clearance",
                self_collision="set ik.self_clearance"
                if self.self_clearance is None
                else "raise ik.self_clearance",
            )
        )

    def arrange(self, problem: Problem) -> Arrangement:
        constraints = []
        if problem.request.obstacles:
            constraints.append(self._keep_apart(problem.request.obstacle_pairs, self.clearance, None))
        if self.self_clearance is not None:
            with within("self_clearance"):
                robot = require(Linkage, problem.robot, "self-clearance")
                pairs = pairs_of(robot, (), self.uses_hulls, distant_links(robot.bodies))
                pairs = pairs.apart_at(robot.frames_at(problem.configuration, [None]).bodies)
                if not pairs.names:
                    raise InputError(
                        f"{robot.name} has no collision shapes that clearance could be measured from."
                    )
            constraints.append(self._keep_apart(pairs, self.self_clearance, _SELF_CLEARANCE))
        firsts = np.cumsum([0, *(task.rows for task in problem.main)]).tolist()
        ways_out = [
            way_out(task, first, problem.robot, self.dt)
            for task, first in zip(problem.main, firsts, strict=False)
            if problem.robot.is_link_frame(task.link)
        ]
        is_arm = isinstance(problem.robot, Arm)
        if self.detour and not is_arm:
            raise InputError(f"needs {Arm.family}.", "detour")
        goes_round = is_arm and (self._eases and self.weights is None if self.detour is None else self.detour)
        detours = [detour(problem, self.dt / self.iterations)] if goes_round else []
        return Arrangement([problem.main, constraints], [*problem.secondary, *detours, *ways_out])

    def _keep_apart(self, pairs: Pairs, distance: float, signal: Signal | None) -> TaskSpec:
        return pairs.task(
            keep_apart,
            np.full(len(pairs.names), min(self.approach_gain, 1 / (self.dt * self.iterations))),
            role=AT_LEAST,
            target=distance + MARGIN,
            signal=signal,
            row_names=pairs.names,
        )

    def options(self, problem: Problem) -> Options:
        robot, joints, weights = problem.robot, len(problem.robot.joints), self.row_weights(problem)
        lower, upper, speed, acceleration, jerk = np.outer(
            [-1, 1, 1, 1, 1], np.full(problem.jacobian_at_start.shape[1], np.inf)
        )
        if self.position_limits:
            lower[:joints], upper[:joints] = robot.lower, robot.upper
        if self.speed_limits:
            speed[:] = (
                [*robot.max_speed, *robot.root_speeds.limits]
                if robot.root_speeds
                else [*robot.max_speed, *speed[joints:]]
            )
        acceleration[:joints], jerk[:joints] = (
            self.per_joint("acceleration", robot),
            self.per_joint("jerk", robot),
        )
        heaviest = weights.max() if len(weights) else 1.0  # the rest of the law takes it to be 1
        return Options(
            damping=self.damping / heaviest,
            reach=robot.reach,
            task_rows=len(problem.jacobian_at_start),
            rank=max(problem.rank, 1),
            least_weight=weights[weights > 0].min() / heaviest if len(weights) else 1.0,
            passes=self.iterations,
            eases=self._eases,
            keep_direction=self.keep_direction,
            never_refuses=self._never_refuses,
            disc=joints if self.speed_limits and robot.root_speeds and robot.root_speeds.shared else -1,
            weights=weights / heaviest,
            lower=lower,
            upper=upper,
            speed=speed,
            acceleration=acceleration,
            jerk=jerk,
        )

    def refusal(self, problem: Problem, task: Rows, state: LawState, t: float) -> Event | None:
        limits, joints = self.options(problem), len(task.dq)
        A, lower, upper = constraints_of(task, state, limits, remembered(state.memory, 1))
        relax(task, state, limits, lower)
        conflict = _conflict(A, lower, upper)
        if not conflict:
            return None
        pairs = [name for spec in self.arrange(problem).levels[1] for name in spec.row_names]
        names = [f"the clearance between {pairs[i - joints]}" for i in conflict if i >= joints]
        push = sum(A[i - joints] for i in conflict if i >= joints) * np.ones(joints)
        for j in (i for i in conflict if i < joints):
            side = math.copysign(1, push[j])
            rate = (upper[j] if side > 0 else lower[j]) + task.step[j] / self.dt
            reached = {
                "speed": side * limits.speed[j],
                "acceleration": task.dq[j] + side * limits.acceleration[j] * self.dt,
                "jerk": task.dq[j]
                + (remembered(state.memory, 1)[j] + side * limits.jerk[j] * self.dt) * self.dt,
            }
            kind = next(
                (kind for kind, value in reached.items() if math.isclose(rate, value, abs_tol=1e-12)),
                "position",
            )
            names.append(f"the {kind} limit of {problem.robot.velocity_names[j]}")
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

    def held_back(self, problem: Problem, samples: Samples) -> tuple[str, str] | None:
        robot, limits, joints = problem.robot, self.options(problem), len(problem.start)
        q, ddq, rates = samples["q"], samples["ddq"], np.abs(samples["dq"])
        near = _NEAR if limits.eases else 1e-9
        share = 1 - (_NEARLY if limits.eases else 1e-6)
        active = {
            "position": (q <= limits.lower[:joints] + near) | (q >= limits.upper[:joints] - near),
            "speed": rates >= share * limits.speed[:joints],
            "acceleration": np.abs(ddq) >= share * limits.acceleration[:joints],
            "jerk": np.abs(np.diff(ddq, axis=0)) >= share * limits.jerk[:joints] * self.dt,
        }
        names = {kind: np.array(robot.joint_names)[hit.any(axis=0)].tolist() for kind, hit in active.items()}
        if (
            self.speed_limits
            and robot.root_speeds
            and (robot.root_speeds.shares(samples["base_velocity"]) >= share).any()
        ):
            names["speed"].append("the base")
        causes = [f"the {kind} limit of {', '.join(each)}" for kind, each in names.items() if each]
        if not causes and rates.max() > _MOVING and np.isfinite([limits.acceleration, limits.jerk]).any():
            causes.append(
                "braking in time within the acceleration and jerk limits"
                if self.max_jerk
                else "braking in time within the acceleration limits"
            )
        remedies = ["lengthen the duration"] if causes and (len(causes) > 1 or not names["position"]) else []
        if DETOUR in samples and samples[DETOUR].any():
            causes.append("a detour round its joint limits")
        for signal, key in ((CLEARANCE, "clearance"), (_SELF_CLEARANCE, "self_clearance")):
            if signal in samples and samples[signal].min() < getattr(self, key) + 0.02:
                causes.append(f"the {signal.title}")
                remedies.append(f"lower ik.{key}")
        return (
            (
                "; ".join(causes),
                ", or ".join([*remedies, "move the path" if remedies else "move the path or the start"]),
            )
            if causes
            else super().held_back(problem, samples)
        )
