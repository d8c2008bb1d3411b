"""The keys of the schemes that keep limits and clearances."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, log
from cliklab.core.settings.section import NOT_NEGATIVE, JointValue, Length, accepting, by_form, named
from cliklab.core.signals import Remedies
from cliklab.core.units import Quantity, quantity
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.request import Request
from cliklab.robots.kinds.robot import Robot

_RobotsOwn = Annotated[str, named("limit", ("robot",))]


def _limit(written: object) -> Quantity | str:
    return "robot" if isinstance(written, str) and written.casefold() == "robot" else quantity(written)


_OneLimit = Annotated[
    Quantity | str, accepting(PlainValidator(_limit), "forms", {"single": JointValue, "word": _RobotsOwn})
]


_Limits = Annotated[Quantity | str | list[JointValue], by_form(single=_OneLimit, list=list[JointValue])]


class WithinLimits(Scheme):
    position_limits: bool = True
    """Whether to keep them."""
    speed_limits: bool = True
    """Whether to keep them."""
    max_acceleration: _Limits | None = None
    """One number, one per joint, or robot for the robot's own."""
    max_jerk: _Limits | None = None
    """Likewise."""
    clearance: Annotated[Length, NOT_NEGATIVE] = 0.02
    """To keep from obstacles."""
    self_clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    """To keep between links three or more joints apart; by default they are not kept apart."""

    @property
    def limits_acceleration(self) -> bool:
        return self.max_acceleration is not None or self.max_jerk is not None

    @property
    def uses_hulls(self) -> bool:
        """Whether clearance is measured from the links' convex hulls, and not from capsules round them."""
        return True

    def remedies(self) -> Remedies:
        usual = super().remedies()
        return usual._replace(
            position_limits="set {ik}position_limits: true" * (not self.position_limits),
            speed_limits="set {ik}speed_limits: true" * (not self.speed_limits),
            rate_limits="give {ik}max_acceleration and {ik}max_jerk the robot's limits",
            collision="raise {ik}clearance",
            clearance="lower that clearance",
            self_collision=("set" if self.self_clearance is None else "raise") + " {ik}self_clearance",
        )

    def accept(self, request: Request) -> None:
        for kind in ("acceleration", "jerk"):
            limits = zip(request.robot.joint_names, self.per_joint(kind, request.robot), strict=True)
            if getattr(self, f"max_{kind}") and (free := [name for name, limit in limits if limit == np.inf]):
                log.warning(
                    "%s has no %s limit for %s, so none is kept.", request.robot.name, kind, ", ".join(free)
                )

    def per_joint(self, kind: str, robot: Robot) -> Vector:
        key, joints = f"max_{kind}", robot.joints
        if (given := getattr(self, key)) is None:
            return np.full(len(joints), np.inf)
        if isinstance(given, str):
            own = np.array([getattr(joint, kind) for joint in joints])
            if np.isinf(own).all():
                raise InputError(
                    f"{robot.name} has no {kind} limits. Give a number, or set robot.joints.NAME.{kind}.", key
                )
            return own
        values = given if isinstance(given, list) else [given] * len(joints)
        if len(values) != len(joints) or min(value.value for value in values) <= 0:
            raise InputError(f"needs one positive number, or {len(joints)}: one per joint.", key)
        units = (kind if joint.slides else f"angular {kind}" for joint in joints)
        return np.array([value.to(unit, key) for value, unit in zip(values, units, strict=True)])

    def as_limited(self, robot: Robot) -> Robot:
        """The robot with these limits, where they are tighter than its own."""
        limits = zip(
            robot.joints, self.per_joint("acceleration", robot), self.per_joint("jerk", robot), strict=True
        )
        joints = (
            replace(joint, acceleration=min(joint.acceleration, a), jerk=min(joint.jerk, j))
            for joint, a, j in limits
        )
        return robot.changed(joints=tuple(joints))
