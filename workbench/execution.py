"""Leaving a short run uncompiled, where a command ends sooner that way."""

import math
from collections.abc import Callable

import numpy as np

from cliklab.core.errors import InputError
from cliklab.core.kernels import uncompiled
from cliklab.core.kernels.economy import is_cheaper_uncompiled
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.pipeline import run_stages
from cliklab.planning.scheme import Planned
from cliklab.results.result import Result
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.scenario.cell import Cell


def execute(cell: Cell, sim: bool = True, gui: bool = False) -> Result:
    """`run_stages`, with the same result but for rounding."""
    return economically(cell, lambda: run_stages(cell, sim, gui))


def economically(cell: Cell, run: Callable[[], Result]) -> Result:
    if is_cheaper_uncompiled(_seconds_uncompiled(cell)):
        # Python raises where machine code gives inf or NaN, so a run that blows up is made again.
        try:
            with uncompiled(), np.errstate(all="ignore"):
                return run()
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
    return run()


def _seconds_uncompiled(cell: Cell) -> float:
    """By a rule fitted to the bundled scenarios. Where the work has no such bound it is infinite."""
    controller, request, robot = cell.controller, cell.problem.request, cell.problem.robot
    plans = isinstance(controller.scheme, Planned) or request.trajectory.is_fastest
    if plans or request.scene.obstacles or cell.sim.is_real or cell.sim.is_closed:
        return math.inf
    arrangement = controller.arrangement
    tasks = [*arrangement.seen, *arrangement.rewriting, *arrangement.null_space]
    is_plain = len(arrangement.levels) == 1 and not isinstance(controller.scheme, WithinLimits)
    size = (len(robot.bodies.joints) + len(robot.joints) + sum(task.rows for task in tasks)) * math.sqrt(
        len(tasks)
    )
    each = 45e-6 if is_plain and isinstance(robot, Arm) else 200e-6
    return each * size * len(controller.scheme.tableau().sample) * controller.samples
