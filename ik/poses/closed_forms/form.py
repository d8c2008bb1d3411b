"""What every closed form offers."""

from collections.abc import Callable
from typing import NamedTuple

from cliklab.core.arrays import Matrix, Vector

# A branch's number has a bit each for shoulder, elbow and wrist.
BRANCHES = 8
# A pose this far outside the workspace, in m or rad, is taken to be on its edge.
EDGE = 1e-11
# An angle is free where what would fix it is shorter than this.
FREE = 1e-11

# Takes the geometry, a pose and values for any joint that a singularity leaves free. Writes a row per branch,
# NaN where there is no solution.
Branches = Callable[[Vector, Matrix, Vector, Matrix], None]


class ClosedForm(NamedTuple):
    branches: Branches
    geometry: Vector
    labels: list[tuple[str, str, str]]  # shoulder, elbow and wrist of each branch
    mismatch: float  # how far the arm's axes are from the ideal ones
