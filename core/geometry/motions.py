"""The motion of a frame over time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector


class Reference(NamedTuple):
    """The desired motion of a frame, a row per sample. Twists are in world axes, linear part first."""

    pose: Matrices
    velocity: Matrix
    acceleration: Matrix


Motion = Callable[[Vector], Reference]  # of the sample times


def no_motion(t: Vector) -> Reference:
    """With no rows, for what has no frame to move."""
    return Reference(np.zeros((0, 4, 4)), np.zeros((0, 6)), np.zeros((0, 6)))
