"""Gauss-Newton steps toward the next sample: the method of Pink, mink and PlaCo."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from cliklab.ik.linalg import inner, nearest_solution
from cliklab.ik.rows import Gains, Rows
from cliklab.ik.scheme import Aiming, WithSecondary
from cliklab.robots.arrays import Vector
from cliklab.robots.compiled import kernel
from cliklab.robots.section import NOT_NEGATIVE, Number

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem


@kernel
def is_first_pass(task: Rows) -> bool:
    return inner(task.step, task.step) == 0


@kernel
def still_preferred(task: Rows, gains: Gains) -> Vector:
    """The preferred rates, less what earlier passes of this step already gave."""
    return task.preferred if is_first_pass(task) else task.preferred - task.step / gains.dt


@kernel
def newton(task: Rows, gains: Gains) -> Vector:
    """q' dt = J^+ e, with e the error against the next sample."""
    return nearest_solution(
        task.jacobian, gains.kp * task.error, still_preferred(task, gains), gains.options[0] ** 2
    )


class Newton(WithSecondary, Aiming):
    """Gauss-Newton steps to the next sample: no gain to tune, and the smallest error"""

    law = newton

    iterations: Annotated[int, Field(ge=1, le=100)] = 1
    """Gauss-Newton steps a sample."""
    damping: Annotated[Number, NOT_NEGATIVE] = 0.0
    """A constant lambda."""

    def passes(self) -> int:
        return self.iterations

    def tunable(self) -> dict[str, tuple[float, float]]:
        return {"damping": (1e-4, 0.3)}

    def options(self, problem: "Problem") -> list[float]:
        return [self.damping]
