"""The three joint controllers. Each is critically damped at its bandwidth and held to the effort limits."""

import math
from collections.abc import Sequence

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.sim.drives.command import Command
from cliklab.sim.plant import Plant
from cliklab.sim.settings import SimSpec

# The position loop of the ideal servo, in rad/s. It acts only without feed-forward or after saturation,
# where a stiffer one would overshoot.
_IDEAL_RECOVERY = 100.0


def _per_step_gains(bandwidth: float | None, h: float) -> tuple[float, float]:
    """kp and kd of v += kp e / h + kd e', which put both poles at the bandwidth for any step."""
    if bandwidth is None:
        return 1 - math.exp(-_IDEAL_RECOVERY * h), 1.0
    pole = math.exp(-bandwidth * h)
    return (1 - pole) ** 2, 1 - pole**2


class PositionServo:
    """PyBullet's own motors: velocity constraints that supply whatever effort it takes, up to the limit."""

    def __init__(self, plant: Plant, model: Plant, spec: SimSpec, h: float) -> None:
        self.plant = plant
        self.feedforward = spec.feedforward
        kp, self.kd = _per_step_gains(spec.bandwidth, h)
        count = len(plant.motors)
        self.rest = [0.0] * count
        self.settings = (plant.effort.tolist(), [kp] * count, [1.0] * count)

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        """Send one step's command. Returns the efforts, unless PyBullet reports them itself."""
        plant, rate = self.plant, command.rate_after if self.feedforward else self.rest
        if self.kd < 1:  # PyBullet's own kd would let the arm sag, which a real servo's integrator does not
            rate = [now + self.kd * (wanted - now) for now, wanted in zip(dq, rate, strict=True)]
        client = plant.client
        client.setJointMotorControlArray(
            plant.body, plant.motors, client.POSITION_CONTROL, command.q, rate, *self.settings
        )
        return None


class TorqueServo:
    """A controller that computes efforts from `model`, the arm as it knows it: without payload or errors."""

    def __init__(self, plant: Plant, model: Plant, spec: SimSpec, h: float) -> None:
        self.plant, self.model, self.h = plant, model, h
        self.feedforward = spec.feedforward
        kp, kd = _per_step_gains(spec.bandwidth, h)
        self.kp, self.kd = kp / h**2, kd / h
        self.rest = [0.0] * len(plant.motors)
        client = plant.client
        client.setJointMotorControlArray(plant.body, plant.motors, client.VELOCITY_CONTROL, forces=self.rest)

    def effort(
        self, command: Command, q: list[float], dq: list[float], error: Vector, rate: Vector
    ) -> Vector:
        raise NotImplementedError

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        plant = self.plant
        error_rate = np.subtract(command.rate_before if self.feedforward else self.rest, dq)
        effort = self.effort(command, list(q), list(dq), np.subtract(command.q, q), error_rate)
        limited: list[float] = np.minimum(np.maximum(effort, -plant.effort), plant.effort).tolist()
        plant.client.setJointMotorControlArray(
            plant.body, plant.motors, plant.client.TORQUE_CONTROL, forces=limited
        )
        return limited


class ComputedTorque(TorqueServo):
    """Inverse dynamics of the scheme's acceleration plus a PD correction."""

    def effort(
        self, command: Command, q: list[float], dq: list[float], error: Vector, rate: Vector
    ) -> Vector:
        wanted = self.kp * error + self.kd * rate + (command.acceleration if self.feedforward else 0.0)
        return _inverse_dynamics(self.model, q, dq, wanted.tolist())


class PDTorque(TorqueServo):
    """A spring and a damper at each joint, sized for its inertia at the start, plus the weight of the arm.

    The damper acts on the velocity at the end of the step, as an analogue one would. Taken at the start it
    goes unstable wherever two light joints line up.
    """

    def __init__(self, plant: Plant, model: Plant, spec: SimSpec, h: float) -> None:
        super().__init__(plant, model, spec, h)
        inertia = np.diag(_mass_matrix(model, list(plant.state()[0])))
        self.spring, self.damper = self.kp * inertia, self.kd * inertia

    def effort(
        self, command: Command, q: list[float], dq: list[float], error: Vector, rate: Vector
    ) -> Vector:
        effort = self.spring * error + self.damper * rate
        if self.feedforward:
            effort += _inverse_dynamics(self.model, q, self.rest, self.rest)
            effort += self.damper * np.subtract(command.rate_after, command.rate_before)
        inertia = _mass_matrix(self.plant, q) + np.diag(self.h * self.damper)
        acceleration = np.linalg.solve(inertia, effort - _inverse_dynamics(self.plant, q, dq, self.rest))
        return np.asarray(effort - self.h * self.damper * acceleration)


def _inverse_dynamics(arm: Plant, q: list[float], dq: list[float], ddq: list[float]) -> Vector:
    """Takes lists only: NumPy arrays crash PyBullet here."""
    try:
        return np.array(arm.client.calculateInverseDynamics(arm.body, q, dq, ddq))
    except SystemError:
        raise InputError(
            "PyBullet's inverse dynamics refuse this robot's inertias. Use sim.control: position."
        ) from None


def _mass_matrix(arm: Plant, q: list[float]) -> Matrix:
    return np.array(arm.client.calculateMassMatrix(arm.body, q))


Servo = PositionServo | TorqueServo

SERVOS: dict[str, type[Servo]] = {
    "position": PositionServo,
    "pd_torque": PDTorque,
    "computed_torque": ComputedTorque,
}
