"""The three joint controllers. Each has the scenario's bandwidth and damping ratio, and is held to the effort limits."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cliklab.core.signals import Event
from cliklab.sim.command import Command
from cliklab.sim.drives.efforts import Demand
from cliklab.sim.drives.response import per_step_gains
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant

_RIGID = 1e14  # N m s: a damper that leaves no difference of speed
_WIDEST = 1e6  # N m or N: a preload much larger than this would swamp the motors' solver


class Servo:
    def __init__(self, plant: Plant, model: Plant, job: Job) -> None:
        """`model` is the arm as the controller knows it: without payload or errors, and without friction."""
        self.plant, self.model, self.h = plant, model, job.h
        bandwidth, damping_ratio, self.share, _ = (each[plant.leaders] for each in job.spec.servos(job.robot))
        self.kp, self.kd = np.array([*map(partial(per_step_gains, h=job.h), bandwidth, damping_ratio)]).T
        self.rotors = np.array([joint.gearing.rotor_inertia * job.spec.is_real for joint in plant.drives])
        self.rest = [0.0] * len(plant.motors)

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        """Send one step's command to ideal drives. Returns the efforts, unless PyBullet reports them itself."""
        raise NotImplementedError

    def demand(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Demand:
        raise NotImplementedError

    def encoders(self, q: Sequence[float]) -> Sequence[float]:
        """The motors' values, where the links have these."""
        return q

    def events(self) -> Iterator[Event]:
        return iter(())


class PositionServo(Servo):
    """PyBullet's own motors: velocity constraints that supply whatever effort it takes, up to the limit.

    Their limit is the same both ways, so the middle of a lopsided range is applied beside them, as a preload.
    """

    def __init__(self, plant: Plant, model: Plant, job: Job) -> None:
        super().__init__(plant, model, job)
        least, greatest = plant.effort_range()
        middle = np.where(least == -greatest, 0.0, np.clip([least, greatest], -_WIDEST, _WIDEST).mean(axis=0))
        plant.preload = middle.tolist() if middle.any() and not job.spec.is_real else None
        self.settings = (
            np.minimum(greatest - middle, middle - least).tolist(),
            self.kp.tolist(),
            [1.0] * len(self.rest),
        )
        self.factors = (
            None
            if (self.kd == 1).all() and (self.share == 1).all()
            else (self.kd.tolist(), self.share.tolist())
        )

    def _rates(self, command: Command, dq: Sequence[float]) -> list[float]:
        """PyBullet's own kd would let the arm sag, which a real servo's integrator does not."""
        if self.factors is None:
            return command.rate_after
        return [
            now + kd * (share * wanted - now)
            for now, wanted, kd, share in zip(dq, command.rate_after, *self.factors, strict=True)
        ]

    def demand(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Demand:
        speed = self._rates(command, dq) + self.kp * np.subtract(command.q, q) / self.h
        return Demand(_RIGID * speed, np.full(len(q), _RIGID))

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        plant, client = self.plant, self.plant.client
        client.setJointMotorControlArray(
            plant.body,
            plant.motors,
            client.POSITION_CONTROL,
            command.q,
            self._rates(command, dq),
            *self.settings,
        )
        if plant.preload:
            plant.apply(plant.preload)
        return None


class TorqueServo(Servo):
    def __init__(self, plant: Plant, model: Plant, job: Job) -> None:
        super().__init__(plant, model, job)
        self.kp, self.kd = self.kp / self.h**2, self.kd / self.h
        self.least, self.greatest = plant.effort_range()
        plant.release_motors()

    def drive(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Sequence[float] | None:
        plant, (effort, damper) = self.plant, self.demand(command, q, dq)
        effort = effort - damper * dq
        if damper.any():
            mobility = plant.mobility(plant.mass_matrix(q) + np.diag(self.h * damper))
            effort -= self.h * damper * (mobility @ (effort - plant.inverse_dynamics(q, dq, self.rest)))
        limited: list[float] = np.minimum(
            np.maximum(plant.at_drives(effort), self.least), self.greatest
        ).tolist()
        plant.apply(limited)
        return limited


class ComputedTorque(TorqueServo):
    """Inverse dynamics of the scheme's acceleration plus a PD correction."""

    def demand(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Demand:
        error, rate = np.subtract(command.q, q), self.share * command.rate_before - dq
        wanted = self.kp * error + self.kd * rate + self.share * command.acceleration
        return Demand(self.model.inverse_dynamics(q, dq, wanted.tolist()) + self.rotors * wanted, 0 * wanted)


class PDTorque(TorqueServo):
    """A spring and a damper at each joint, sized for its inertia at the start, plus the weight of the arm.

    The damper acts on the velocity at the end of the step, as an analogue one would. Taken at the start it
    goes unstable wherever two light joints line up.
    """

    def __init__(self, plant: Plant, model: Plant, job: Job) -> None:
        super().__init__(plant, model, job)
        inertia = np.diag(model.mass_matrix(plant.state()[0])) + self.rotors
        self.spring, self.damper = self.kp * inertia, self.kd * inertia

    def demand(self, command: Command, q: Sequence[float], dq: Sequence[float]) -> Demand:
        effort = self.spring * np.subtract(command.q, q) + self.damper * self.share * command.rate_after
        if self.share.any():
            effort += (self.share > 0) * self.model.inverse_dynamics(q, self.rest, self.rest)
        return Demand(effort, self.damper)


SERVOS: dict[str, type[Servo]] = {
    "position": PositionServo,
    "pd_torque": PDTorque,
    "computed_torque": ComputedTorque,
}
