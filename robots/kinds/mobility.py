"""How freely a robot can move a frame, in terms that compare across robots."""

from collections.abc import Mapping

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.geometry.pose_error import is_linear
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.kinematics import stacked_jacobian


def jacobian_scaling(robot: Robot, axes: Indices, freedom: int) -> Matrix:
    """Factors on a Jacobian's entries that put lengths in units of the reach, so that it compares across robots."""
    columns = np.ones(freedom)
    columns[: len(robot.joints)] = [robot.reach if joint.slides else 1.0 for joint in robot.joints]
    return np.outer(np.where(is_linear(axes), 1 / robot.reach, 1.0), columns)


def task_rank(robot: Robot, configuration: Vector, frames: Mapping[str | None, Indices]) -> int:
    """The rank of these frames' rows of the Jacobian away from singularities, found at a point nearby."""
    kinematics = robot.kinematics(list(frames))
    step = 0.3 * np.sin(1.0 + 2.4 * np.arange(kinematics.freedom))
    step[: len(robot.joints)] *= [0.1 * robot.reach if joint.slides else 1.0 for joint in robot.joints]
    J = stacked_jacobian(kinematics.at(kinematics.moved(configuration, step)), frames.values())
    scaling = jacobian_scaling(robot, np.concatenate(list(frames.values())), kinematics.freedom)
    return int(np.linalg.matrix_rank(scaling * J, tol=1e-4))
