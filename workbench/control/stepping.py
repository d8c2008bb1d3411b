"""The parts of a control loop's step, joined so that Python makes one call."""

from collections.abc import Callable

from cliklab.control.guard import Guard
from cliklab.control.state import State
from cliklab.control.targets import Target
from cliklab.core.arrays import Matrix, MatrixView
from cliklab.core.kernels import Parts, bound, bound_entry, call
from cliklab.ik.runner import Loop

NO_TARGET, NO_ANSWER = -1, -2  # a step's other outcomes are the guard's faults, or 0 for none
_BEGIN, _AIM, _TRACK, _GUARD = range(4)


@bound_entry()
def _finish(parts: Parts) -> int:
    return int(call(parts, _GUARD, 0)) if call(parts, _TRACK, 0) else NO_ANSWER


@bound_entry(left=1)
def _step_to(parts: Parts, pose: Matrix, motion: Matrix, target: MatrixView) -> int:
    call(parts, _BEGIN, 0)
    for i in range(4):
        for j in range(4):
            pose[i, j] = target[i, j]
    motion[:] = 0.0
    return _finish(parts) if call(parts, _AIM, 0) else NO_TARGET


def steps(
    state: State, tool: Target, loop: Loop, guard: Guard
) -> tuple[Callable[[Matrix], int], Callable[[], int]]:
    """A whole step to a pose at rest, and the end of one that has been begun and aimed."""
    parts = [state.begin_step, tool.writing, loop.part, guard.faults]
    return bound(_step_to, parts, tool.pose, tool.motion), bound(_finish, parts)
