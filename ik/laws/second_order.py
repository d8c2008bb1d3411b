"""The three laws of the second-order paper that give joint accelerations.

The paper treats square Jacobians. On a redundant arm nothing in its laws stops self-motion, so each here also
brakes the joints, toward the secondary tasks' preferred rates, within the null space of J, which leaves the task untouched.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import self_motion, transposed_times
from cliklab.core.kernels import kernel, plug, unpacked
from cliklab.core.signals import Remedies
from cliklab.ik.laws.inversion import Inverting, least_motion
from cliklab.ik.laws.scheme import LawSetup, WithSecondary
from cliklab.ik.laws.with_gains import Feedback, Integrator
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.gains import Gain, RowGains, per_row
from cliklab.ik.tasks.rows import LawState, Rows


class _Options(NamedTuple):
    self_motion_damping: float


@kernel
def _braking(task: Rows, state: LawState) -> Vector:
    return unpacked(_Options, state.options).self_motion_damping * (task.preferred - task.dq)


@plug
def regulator(task: Rows, state: LawState) -> Vector:
    """q'' = J^+ (-J' q' + Kp e - Kd J q') (eq. 9). The damping acts on the actual velocity."""
    wanted = state.kp * task.error - state.kd * (task.velocity - task.error_rate) - task.bias
    return least_motion(task.jacobian, wanted, _braking(task, state), 0.0, state)


@plug
def transpose(task: Rows, state: LawState) -> Vector:
    """q'' = J^T (Kp e + Kd e') (eq. 10)."""
    braking = self_motion(task.jacobian, _braking(task, state))
    return transposed_times(task.jacobian, state.kp * task.error + state.kd * task.error_rate) + braking


@plug
def second_order(task: Rows, state: LawState) -> Vector:
    """q'' = J^+ (xd'' - J' q' + Kp e + Kd e'), so that e'' + Kd e' + Kp e = 0 (eq. 11)."""
    wanted = task.acceleration - task.bias + state.kp * task.error + state.kd * task.error_rate
    return least_motion(task.jacobian, wanted, _braking(task, state), 0.0, state)


class SecondOrder(WithSecondary, Feedback):
    order = 2

    integrator: Integrator = "constant_acceleration"
    kp: RowGains | None = None
    """One number, or one per row of the task. By default 100, at most (0.1/dt)^2."""
    kd: RowGains | None = None
    """Likewise; by default twice the root of kp."""
    self_motion_damping: Gain | None = None
    """Brakes a redundant arm within the null space. By default 10, at most 0.1/dt."""

    def with_defaults(self) -> Self:
        rate = min(10.0, 0.1 / self.dt)
        kp = rate**2 if self.kp is None else self.kp
        critical = [2 * math.sqrt(value) for value in kp] if isinstance(kp, list) else 2 * math.sqrt(kp)
        return super().with_defaults().defaults(kp=kp, kd=critical, self_motion_damping=rate)

    def kp_rows(self, rows: int) -> Vector:
        return per_row(self.kp, rows, "kp")

    def kd_rows(self, rows: int) -> Vector:
        return per_row(self.kd, rows, "kd")

    def tunable(self) -> dict[str, tuple[float, float]]:
        most = 10 if self.transposed else 1
        return {"kp": (1e-5 / self.dt**2, most / self.dt**2), "kd": (5e-3 / self.dt, 1.5 * most / self.dt)}

    def settling_time(self) -> float:
        kp, kd = max(float(np.min(self.kp or 0.0)), 1e-12), float(np.max(self.kd or 0.0))
        return 2 * max(1 / math.sqrt(kp), kd / kp)

    def remedies(self) -> Remedies:
        steadier = "lower {ik}kp, keep {ik}kd near twice its root, or shorten {ik}dt"
        usual = super().remedies()
        return usual._replace(closer="raise {ik}kp, or shorten {ik}dt", steadier=steadier, gain_key="kp")

    def set_up(self, problem: Problem) -> LawSetup:
        options, kd = _Options(self.self_motion_damping or 0.0), self.kd_rows(len(problem.jacobian_at_start))
        return super().set_up(problem)._replace(options=options, kd=kd)


class Regulator(Inverting, SecondOrder):
    """Second order without feed-forward: reaches a fixed target, lags a moving one"""

    law = regulator
    feeds_forward = False


class SecondOrderTranspose(SecondOrder):
    """Second order through the Jacobian transpose: lags and rings"""

    law = transpose
    transposed = True


class SecondOrderTracking(Inverting, SecondOrder):
    """Second order with feed-forward: tracks exactly and gives joint accelerations"""

    law = second_order

    feedforward: bool | None = None
    """false withholds the target's velocity and acceleration, so that the tool lags."""
