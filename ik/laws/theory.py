"""What is known of how a law's errors die away. Diagnosis and the stability margins judge a run by it."""

import math
from dataclasses import dataclass

import numpy as np

from cliklab.core.arrays import Matrices, Vector
from cliklab.core.signals import Samples

_STEPS_TO_ARRIVE = 20


@dataclass(frozen=True, kw_only=True)
class Theory:
    """This base knows nothing, as of a user's law."""

    fragile_orientation: str | None = None  # the orientation error in use, if it has singularities of its own

    def loop_gains(self, jacobians: Matrices) -> set[tuple[float, float]]:
        """kp and kd of each way in which a small error dies away."""
        return set()

    def allowance(self, samples: Samples, first_error: float) -> float | Vector:
        """The error, in m or rad, that the theory explains in a run: one value, or one per sample."""
        return math.inf


@dataclass(frozen=True)
class GainTheory(Theory):
    """Of a law in continuous time, which an integrator steps."""

    dt: float
    order: int
    kp: Vector  # for each row, per unit of motion
    kd: Vector
    transposed: bool  # whether the gains act through J J^T
    lags: bool  # whether it falls behind any target that moves
    settling_time: float
    reach: float

    def loop_gains(self, jacobians: Matrices) -> set[tuple[float, float]]:
        kp, kd = self.kp, self.kd
        if self.transposed:
            kp, kd = (np.linalg.eigvalsh(jacobians.mT * k @ jacobians)[:, -1:].max(axis=0) for k in (kp, kd))
        return set(zip(kp, kd, strict=True))

    def allowance(self, samples: Samples, first_error: float) -> float | Vector:
        """Each step leaves out the curvature of path and arm, and the feedback takes some time to make up for that."""
        if self.lags:
            return math.inf
        twist, rates = samples["desired_twist"], np.abs(samples["dq"]).sum(axis=1)
        curvature = (
            np.abs(np.diff(twist, axis=0)).max(initial=0.0) / self.dt
            + max(self.reach, 1.0) * rates.max() ** 2
        )
        unmet = self.dt * curvature + (self.order == 2) * max(
            np.abs(twist[0]).max(), np.abs(samples["ddq"]).max() * self.dt
        )
        return float(3 * (first_error + unmet * min(self.settling_time, samples["t"][-1])))


@dataclass(frozen=True)
class OneStepTheory(Theory):
    """Of a law that closes its whole error in a step."""

    dt: float
    tolerance: float = 0.0  # the error that it may leave

    def loop_gains(self, jacobians: Matrices) -> set[tuple[float, float]]:
        return {(1 / self.dt, 0.0)}

    def allowance(self, samples: Samples, first_error: float) -> float | Vector:
        """Its tolerance, once it has had some steps to reach a target that began elsewhere."""
        is_arriving = np.arange(len(samples["t"])) < _STEPS_TO_ARRIVE * (
            first_error > max(self.tolerance, 1e-9)
        )
        return np.where(is_arriving, math.inf, self.tolerance)
