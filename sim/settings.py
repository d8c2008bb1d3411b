"""The `sim` section of a scenario."""

import math
from typing import Annotated, Self

from cliklab.robots.errors import InputError
from cliklab.robots.section import POSITIVE, Mass, Section, Time, by_form, measured, named, sized

_LONGEST_DEFAULT_STEP = 0.001
_TORQUE_BANDWIDTH = 50.0  # rad/s
_MOST_STEPS = 50_000_000

Acceleration = Annotated[float, measured("acceleration")]
Gravity = Annotated[list[Acceleration], sized(3)]


class SimSpec(Section):
    control: Annotated[str, named("control", ("position", "pd_torque", "computed_torque"))] = "position"
    dt: Annotated[Time, POSITIVE] | None = None
    bandwidth: Annotated[float, measured("bandwidth"), POSITIVE] | None = None
    feedforward: bool = True
    payload: Mass = 0.0
    gravity: Annotated[Acceleration | Gravity, by_form(single=Acceleration, list=Gravity)] = 9.81

    def check(self) -> None:
        if not isinstance(self.gravity, list) and self.gravity < 0:
            raise InputError(
                "one number is the pull along -z, so it is positive. Or give [x, y, z].", "gravity"
            )

    @property
    def gravity_vector(self) -> list[float]:
        return self.gravity if isinstance(self.gravity, list) else [0.0, 0.0, -self.gravity]

    def substeps(self, ik_dt: float) -> int:
        """Physics steps in one IK step."""
        if self.dt is None:
            return math.ceil(ik_dt / _LONGEST_DEFAULT_STEP - 1e-6) or 1
        count = round(ik_dt / self.dt)
        if count < 1 or not math.isclose(count * self.dt, ik_dt, rel_tol=1e-3):
            fitting = ik_dt / math.ceil(ik_dt / self.dt)
            raise InputError(
                f"the physics step must go a whole number of times into ik.dt ({ik_dt:g} s), "
                f"as {fitting:.4g} s does; {self.dt:g} s does not.",
                "dt",
            )
        return count

    def filled(self, ik_dt: float, samples: int) -> Self:
        """The same, with the defaults that depend on other keys filled in."""
        substeps = self.substeps(ik_dt)
        if substeps * samples > _MOST_STEPS:
            raise InputError(f"the run would pass the limit of {_MOST_STEPS:,} physics steps.", "dt")
        bandwidth = self.bandwidth or (None if self.control == "position" else _TORQUE_BANDWIDTH)
        return self.model_copy(update={"dt": ik_dt / substeps, "bandwidth": bandwidth})
