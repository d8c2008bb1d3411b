"""The bases of the schemes that close their whole error in a step."""

from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Indices, Vector
from cliklab.core.errors import InputError
from cliklab.core.settings.section import POSITIVE
from cliklab.core.signals import Remedies
from cliklab.ik.integrators import Tableau, aiming_tableau
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.laws.theory import OneStepTheory, Theory
from cliklab.ik.problem import Problem
from cliklab.ik.tasks import frame
from cliklab.ik.tasks.gains import Gain
from cliklab.ik.tasks.partial_frame import for_axes
from cliklab.ik.tasks.task import TaskFunction


class Gainless(Scheme):
    """A law that closes its whole error in a step. On measurements that come late it must not."""

    feedback_gain: Annotated[Gain, POSITIVE] | None = None
    """With sim.feedback, the rate at which it takes in what is measured: by default 20, and at most 1/dt."""

    def task_function(self, axes: Indices) -> TaskFunction:
        return for_axes(frame.whole_angle, axes)

    def kp_rows(self, rows: int) -> Vector:
        return np.full(rows, 1 / self.dt)

    def with_feedback(self) -> Self:
        """The scheme as it runs on what is measured."""
        if (self.feedback_gain or 0.0) * self.dt > 1 + 1e-9:
            raise InputError(f"can be at most 1/dt, which is {1 / self.dt:g}.", "feedback_gain")
        return self.defaults(feedback_gain=min(20.0, 0.2 / self.dt))

    def theory(self, problem: Problem) -> Theory:
        return OneStepTheory(self.dt)

    def remedies(self) -> Remedies:
        return super().remedies()._replace(gain_key="feedback_gain")


class Aiming(Gainless):
    """A law that targets at the next sample: its error is the motion that would reach it, and K is 1/dt."""

    def passes(self) -> int:
        """How often the law is evaluated in a step, each time from where the last left off."""
        return 1

    def tableau(self) -> Tableau:
        return aiming_tableau(self.passes(), self.dt)
