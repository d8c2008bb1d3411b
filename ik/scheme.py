"""A scheme is a law with the keys of the `ik` section that set it up."""

import math
from typing import Annotated, ClassVar, Self

import numpy as np

from cliklab.ik.integrators import INTEGRATORS, Tableau, growth, tableau
from cliklab.ik.rows import Gains, Law
from cliklab.robots.arrays import Matrices, Vector
from cliklab.robots.errors import InputError, unknown
from cliklab.robots.section import NOT_NEGATIVE, POSITIVE, Section, Time, by_form, measured, named

Gain = Annotated[float, measured("gain"), NOT_NEGATIVE]
RowGains = Annotated[Gain | list[Gain], by_form(single=Gain, list=list[Gain])]
Integrator = Annotated[str, named("integrator", INTEGRATORS)]


def per_row(gain: float | list[float] | None, rows: int, key: str) -> Vector:
    if isinstance(gain, list) and len(gain) != rows:
        raise InputError(
            f"needs one number, or {rows}: one for each axis of the task. It has {len(gain)}.", key
        )
    return np.full(rows, gain, dtype=float)


class Scheme(Section):
    """The first line of a subclass's docstring is what `cliklab list` shows."""

    law: ClassVar[Law]
    order: ClassVar[int]  # 1 if the law gives joint rates, 2 if accelerations
    transposed: ClassVar[bool] = False  # whether the gains act through J J^T

    scheme: str
    dt: Annotated[Time, POSITIVE] = 0.001
    integrator: Integrator

    @classmethod
    def unknown_key(cls, key: str) -> str:
        return unknown("key for this scheme:", key, cls.model_fields)

    def filled(self) -> Self:
        """The same, with the defaults that depend on other keys filled in."""
        return self

    def gains(self, rows: int) -> Gains:
        raise NotImplementedError

    def tableau(self) -> Tableau:
        return tableau(self.integrator, self.order, self.dt)

    def growth(self, jacobians: Matrices, slopes: Vector) -> float:
        """The factor by which a step multiplies a small error at worst. Above 1 the loop is unstable.

        `slopes` is each row's error per unit of motion: a half for the quaternion error.
        """
        gains, table = self.gains(len(slopes)), self.tableau()
        kp, kd = gains.kp * slopes, gains.kd
        if self.transposed:
            kp, kd = (np.linalg.eigvalsh(jacobians.mT * k @ jacobians)[:, -1:].max(axis=0) for k in (kp, kd))
        return max(growth(table, *pair) for pair in set(zip(kp, kd, strict=True)))


class FirstOrder(Scheme):
    order = 1

    integrator: Integrator = "euler"
    gain: RowGains | None = None

    def filled(self) -> Self:
        return self.model_copy(update={"gain": min(100.0, 0.2 / self.dt) if self.gain is None else self.gain})

    def gains(self, rows: int) -> Gains:
        return Gains(per_row(self.gain, rows, "gain"), np.zeros(rows), np.zeros(0))


class SecondOrder(Scheme):
    order = 2

    integrator: Integrator = "constant_acceleration"
    kp: RowGains | None = None
    kd: RowGains | None = None
    self_motion_damping: Gain | None = None

    def filled(self) -> Self:
        rate = min(10.0, 0.1 / self.dt)
        kp = rate**2 if self.kp is None else self.kp
        critical = [2 * math.sqrt(value) for value in kp] if isinstance(kp, list) else 2 * math.sqrt(kp)
        defaults = {"kp": kp, "kd": critical, "self_motion_damping": rate}
        return self.model_copy(
            update={key: value for key, value in defaults.items() if getattr(self, key) is None}
        )

    def gains(self, rows: int) -> Gains:
        options = np.array([self.self_motion_damping], dtype=float)
        return Gains(per_row(self.kp, rows, "kp"), per_row(self.kd, rows, "kd"), options)
