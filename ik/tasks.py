"""Tasks: each turns the robot's frames and a reference into rows of error, feed-forward and Jacobian."""

from collections.abc import Callable
from typing import NamedTuple

from cliklab.ik.paths import Reference
from cliklab.ik.rows import Rows
from cliklab.robots.arrays import Indices
from cliklab.robots.axes import free_turn
from cliklab.robots.compiled import kernel
from cliklab.robots.kinematics import Chain, Frames
from cliklab.robots.rotations import product, rotate, turn_between, vector_part
from cliklab.robots.vectors import column, subtract, triple


class Task(NamedTuple):
    first: int  # its first row
    frame: int  # which of the robot's frames it moves
    axes: Indices  # the axis of each row, 0 to 5 for x to rz
    reference: Reference


Fill = Callable[[Task, Chain, Frames, int, Rows], None]


@kernel
def follow_frame(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> None:
    """Make a frame follow its reference. The orientation error is the quaternion's vector part (19.146)."""
    actual, desired = frames.pose[task.frame], task.reference.pose[sample]
    velocity, acceleration = task.reference.velocity[sample], task.reference.acceleration[sample]
    turn = turn_between(actual, desired)
    slack = free_turn(turn, task.axes)
    error = subtract(column(desired, 3), column(actual, 3)) + vector_part(product(slack, turn))
    twist = triple(velocity, 0) + rotate(slack, triple(velocity, 3))
    twist_rate = triple(acceleration, 0) + rotate(slack, triple(acceleration, 3))
    for i in range(len(task.axes)):
        row, axis = task.first + i, task.axes[i]
        rows.error[row] = error[axis]
        rows.velocity[row] = twist[axis]
        rows.acceleration[row] = twist_rate[axis]
        rows.bias[row] = frames.bias[task.frame, axis]
        for j in range(len(rows.dq)):
            rows.jacobian[row, j] = frames.jacobian[task.frame, axis, j]
