"""A robot's size: the length by which distances compare with angles."""

import numpy as np

from cliklab.core.arrays import Matrix, Vector


def size_of(points: Matrix, directions: Matrix, tool: Vector) -> float:
    """The length of a line from the first turning axis through all the others to the tool. Zero if there is none.

    Each axis is given by any point on it. The line meets them where the sum of its legs' squares is least, so it does
    not hang on where frames sit along their axes. Nor does it hang on the angles, or on any limit.
    """
    count = len(points)
    if not count:
        return 0.0
    legs, along = np.diff(np.vstack([points, tool]), axis=0), np.zeros((count, 3, count))
    index = np.arange(count)
    along[index, :, index], along[index[:-1], :, index[1:]] = -directions, directions[1:]
    shifts = np.linalg.lstsq(along.reshape(-1, count), -legs.ravel())[0]
    return float(np.linalg.norm(legs + along @ shifts, axis=1).sum())
