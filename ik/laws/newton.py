"""Gauss-Newton steps toward the next sample: the method of Pink, mink and PlaCo."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from cliklab.core.arrays import Vector
from cliklab.core.causes import Cause, Causes, Kind
from cliklab.core.errors import InputError
from cliklab.core.geometry.linalg import inner, scaled_rows
from cliklab.core.kernels import kernel, plug, unpacked
from cliklab.core.settings.section import NOT_NEGATIVE, Number
from cliklab.core.signals import Remedies, Samples
from cliklab.ik.laws.gainless import Aiming
from cliklab.ik.laws.interfaces import GivesWay, Tunable
from cliklab.ik.laws.inversion import Inverting, least_motion_in
from cliklab.ik.laws.scheme import LawSetup
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawState, Rows


class _Options(NamedTuple):
    damping: float
    weights: Vector  # one per row, or none


@kernel
def is_first_pass(task: Rows) -> bool:
    return inner(task.step, task.step) == 0


@kernel
def still_preferred(task: Rows, state: LawState) -> Vector:
    """The preferred rates, less what earlier passes of this step already gave."""
    return task.preferred if is_first_pass(task) else task.preferred - task.step / state.dt


@plug
def newton(task: Rows, state: LawState) -> Vector:
    """q' dt = (W J)^+ W e, with e the error against the next sample."""
    options = unpacked(_Options, state.options)
    J = task.jacobian
    wanted = np.multiply(state.kp, task.error, state.wanted)
    if len(options.weights):
        J, wanted = scaled_rows(options.weights, J), options.weights * wanted
    return least_motion_in(state.factors, J, wanted, still_preferred(task, state), options.damping**2, state)


class Newton(Inverting, Aiming, Tunable, GivesWay):
    """Gauss-Newton steps to the next sample: no gain to tune, and the smallest error"""

    law = newton

    iterations: Annotated[int, Field(ge=1, le=100)] = 1
    """Gauss-Newton steps per sample."""
    damping: Annotated[Number, NOT_NEGATIVE] = 0.0
    """A constant lambda."""
    weights: list[Annotated[Number, NOT_NEGATIVE]] | None = None
    """A factor on each row of the task. Where not all can be met, the lightest give way first."""

    def passes(self) -> int:
        return self.iterations

    def tunable(self) -> dict[str, tuple[float, float]]:
        return {"damping": (1e-4, 0.3)}

    def remedies(self) -> Remedies:
        closer = "lower {ik}damping" if self.damping else "raise {ik}iterations, or shorten {ik}dt"
        return super().remedies()._replace(closer=closer, steadier="raise {ik}damping")

    def held_back(self, problem: Problem, samples: Samples) -> tuple[Causes, str] | None:
        if 0 in (self.weights or ()):
            return ((Cause(Kind.ZERO_WEIGHTS),), "raise them, or leave those axes out of the task")
        return None

    def row_weights(self, problem: Problem) -> Vector:
        if self.weights is None:
            return np.zeros(0)
        if len(self.weights) != (rows := len(problem.jacobian_at_start)) or not any(self.weights):
            raise InputError(
                f"needs {rows} numbers, one for each axis of the task, and not all zero.", "weights"
            )
        return np.array(self.weights)

    def set_up(self, problem: Problem) -> LawSetup:
        return super().set_up(problem)._replace(options=_Options(self.damping, self.row_weights(problem)))
