"""What held a run of `qp` back, or left a step with no answer."""

import math

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.causes import RATE_LIMITS, Cause, Causes, Kind, any_of
from cliklab.core.geometry.quadratic import solve_qp
from cliklab.core.signals import CLEARANCE, Samples, Signal
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.qp.constraints import UNBOUNDED, Options, constraints_of, relax
from cliklab.ik.laws.qp.detour import DETOUR
from cliklab.ik.laws.qp.step import remembered
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawState, Rows
from cliklab.robots.kinds.robot import Robot

SELF_CLEARANCE = Signal("self_clearance", "clearance between links", "m", "least")
# An arm that eases into its limits is held by one before it has quite met it.
_NEAR, _NEARLY = 1e-3, 0.06  # rad or m, and a share
_WITHIN = 0.02  # m from a clearance, at which the approach to it is slowed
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


def conflicting(robot: Robot, limits: Options, of_rows: Causes, task: Rows, state: LawState) -> Causes:
    """The constraints and limits that leave this step no answer. `of_rows` has the cause for each constraint's row."""
    joints, dt = len(task.dq), state.dt
    A, lower, upper = within = constraints_of(task, state, limits, remembered(state.memory, 1))
    relax(task, state, limits, within)
    conflict = _conflict(A, lower, upper)
    causes = [of_rows[i - joints] for i in conflict if i >= joints]
    push = sum(
        math.copysign(1, lower[i] + upper[i]) * A[i - joints] for i in conflict if i >= joints
    ) * np.ones(joints)
    for j in (i for i in conflict if i < joints):
        side = math.copysign(1, push[j])
        rate = (upper[j] if side > 0 else lower[j]) + task.step[j] / dt
        reached = {
            Kind.SPEED: side * limits.speed[j],
            Kind.ACCELERATION: task.dq[j] + side * limits.acceleration[j] * dt,
            Kind.JERK: task.dq[j] + (remembered(state.memory, 1)[j] + side * limits.jerk[j] * dt) * dt,
        }
        kind = next(
            (kind for kind, value in reached.items() if math.isclose(rate, value, abs_tol=1e-12)),
            Kind.POSITION,
        )
        causes.append(Cause(kind, (robot.velocity_names[j],)))
    return tuple(causes)


def holding_back(
    problem: Problem, limits: Options, keys: WithinLimits, samples: Samples
) -> tuple[Causes, str] | None:
    """The limits and clearances that were met in these samples, if any, and the remedy."""
    robot, joints, dt = problem.robot, len(problem.start), keys.dt
    q, ddq, rates = samples["q"], samples["ddq"], np.abs(samples["dq"])
    near = _NEAR if limits.eases else 1e-9
    share = 1 - (_NEARLY if limits.eases else 1e-6)
    active = {
        Kind.POSITION: (q <= limits.lower[:joints] + near) | (q >= limits.upper[:joints] - near),
        Kind.SPEED: rates >= share * limits.speed[:joints],
        Kind.ACCELERATION: np.abs(ddq) >= share * limits.acceleration[:joints],
        Kind.JERK: np.abs(np.diff(ddq, axis=0)) >= share * limits.jerk[:joints] * dt,
    }
    names = {kind: np.array(robot.joint_names)[hit.any(axis=0)].tolist() for kind, hit in active.items()}
    if (
        keys.speed_limits
        and robot.root_speeds
        and (robot.root_speeds.shares(samples["base_velocity"]) >= share).any()
    ):
        names[Kind.SPEED].append("the base")
    causes = [Cause(kind, tuple(each)) for kind, each in names.items() if each]
    if not causes and rates.max() > _MOVING and np.isfinite([limits.acceleration, limits.jerk]).any():
        causes.append(Cause(Kind.BRAKING, ("acceleration and jerk" if keys.max_jerk else "acceleration",)))
    remedies = ["lengthen the duration"] * any_of(causes, *RATE_LIMITS, Kind.BRAKING)
    if DETOUR in samples and samples[DETOUR].any():
        causes.append(Cause(Kind.DETOUR))
    own = [
        each
        for obstacle in problem.request.scene.obstacles
        for each in obstacle.clearances
        if each is not None
    ]
    if CLEARANCE in samples and samples[CLEARANCE].min() < max([keys.clearance, *own]) + _WITHIN:
        causes.append(Cause(Kind.OBSTACLES))
        remedies.append("lower the clearances" if own else "lower ik.clearance")
    if SELF_CLEARANCE in samples and samples[SELF_CLEARANCE].min() < (keys.self_clearance or 0.0) + _WITHIN:
        causes.append(Cause(Kind.CLEARANCE, ("links",)))
        remedies.append("lower ik.self_clearance")
    remedies.append("move the path" if remedies else "move the path or the start")
    return (tuple(causes), ", or ".join(remedies)) if causes else None
