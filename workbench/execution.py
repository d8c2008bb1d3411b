"""Leaving a short run uncompiled, where a command ends sooner that way."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from cliklab.assessment import assess
from cliklab.core.errors import InputError
from cliklab.core.kernels import uncompiled
from cliklab.core.kernels.economy import is_cheaper_uncompiled
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.pipeline import run_stages, segments_of, simulate, track
from cliklab.planning.scheme import Planned
from cliklab.planning.segments import Segment
from cliklab.results.result import Result
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.scenario.cell import Cell


def execute(cell: Cell, sim: bool = True, gui: bool = False) -> Result:
    """`run_stages`, with the same result but for rounding."""
    return _economically(cell, lambda: run_stages(cell, sim, gui))


def execute_segments(segments: Sequence[Segment], cell: Cell, sim: bool = True, gui: bool = False) -> Result:
    """Likewise, from the stage `track` on."""

    def run() -> Result:
        commands = track(segments, cell, sim)
        return assess(segments, commands, simulate(commands, cell, gui) if sim else None, cell)

    return _economically(cell, run)


def execute_all(cells: Mapping[str, Cell], sim: bool = True) -> Iterator[tuple[str, Result]]:
    """By label. A `duration: fastest` that cannot be had is refused before any of them runs."""
    timed = {
        label: segments_of(cell)
        for label, cell in cells.items()
        if cell.problem.request.trajectory.is_fastest
    }
    for label, cell in cells.items():
        yield label, execute_segments(timed[label], cell, sim) if label in timed else execute(cell, sim)


def _economically(cell: Cell, run: Callable[[], Result]) -> Result:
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
