"""From when on no joint values at all meet a target."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Vector
from cliklab.core.geometry.motions import Motion
from cliklab.core.signals import Event
from cliklab.ik.poses.solver import BEYOND_LIMITS, OK, PoseQuery, solve
from cliklab.robots.kinds.capabilities import Floating, NoSolver
from cliklab.robots.kinds.robot import Robot


class Goal(NamedTuple):
    name: str
    robot: Robot
    axes: Indices
    motion: Motion


def out_of_reach(goal: Goal, t: Vector, tolerance: float, rank: int | None) -> Iterator[Event]:
    """Probed at these times. `rank` is how many axes the arm can follow, where that could be the cause."""

    def reasons(*times: float) -> NDArray[np.object_]:
        robot, poses = goal.robot, goal.motion(np.array(times)).pose
        if isinstance(robot, Floating):
            robot, poses = robot.for_reach(poses)
        return solve(robot, PoseQuery(poses, goal.axes, tolerance)).reason

    try:
        found = reasons(*t)
    except NoSolver:
        return
    if (found == OK).all():
        return
    first = int((found != OK).argmax())
    early, late = t[max(first - 1, 0)], t[first]
    for _ in range(8 if first else 0):
        middle = (early + late) / 2
        early, late = (middle, late) if reasons(middle)[0] == OK else (early, middle)
    advice = "Shorten the path, or move the base."
    if (found[found != OK] == BEYOND_LIMITS).all():
        words, advice = "can only be reached beyond a joint limit", "Move the path or the base."
    elif rank is not None and rank < len(goal.axes):
        words = (
            f"is out of reach: this arm can follow only {rank} of the task's {len(goal.axes)} axes at once"
        )
        advice = "Track fewer, as with task: position, or change the path."
    elif reasons(late)[0] == BEYOND_LIMITS:
        words = "can only be reached beyond a joint limit, and later it is out of reach"
    else:
        words = "is out of reach"
    yield Event("out_of_reach", float(late), f"From {late:.3g} s {goal.name} {words}.", advice)
