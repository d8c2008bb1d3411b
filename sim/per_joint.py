"""Keys that take one value, or one for each joint."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, choose
from cliklab.core.settings.section import NOT_NEGATIVE, Time, by_form
from cliklab.core.units import Quantity
from cliklab.robots.kinds.robot import Robot


def for_each_joint(kind: Any) -> Any:
    """One value, a list in chain order, or some by name."""
    return by_form(single=kind, list=list[kind], mapping=dict[str, kind])


def _no_milliseconds(delay: float) -> float:
    if delay > 1:
        raise InputError(f'{delay:g} s is over the limit of 1 s. For milliseconds write "{delay:g} ms".')
    return delay


Delay = Annotated[Time, NOT_NEGATIVE, AfterValidator(_no_milliseconds)]


def by_joint(written: object, robot: Robot, default: float, key: str) -> Vector:
    """A value with a unit is a length or an angle, as its joint is."""
    names = robot.joint_names
    if isinstance(written, list) and len(written) != len(names):
        raise InputError(
            f"needs one value, or {len(names)}: one each for {', '.join(names)}. It has {len(written)}.", key
        )
    given: dict[str, Any] = dict(
        zip(names, written if isinstance(written, list) else [written] * len(names), strict=True)
    )
    if isinstance(written, dict):
        given = dict.fromkeys(names) | {
            choose("joint", name, names, key, name): value for name, value in written.items()
        }
    values = (
        value.to("length" if joint.slides else "angle", key) if isinstance(value, Quantity) else value
        for joint, value in zip(robot.joints, given.values(), strict=True)
    )
    return np.array([default if value is None else value for value in values], dtype=float)
