"""Array types. The number in each is its rank, from which `compiled` derives Numba signatures."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Annotated[Array, 1]
Matrix = Annotated[Array, 2]
Matrices = Annotated[Array, 3]
MatrixGrid = Annotated[Array, 4]
Indices = Annotated[NDArray[np.int64], 1]

# Small values are tuples inside kernels, which costs no allocation.
Triple = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # w, x, y, z
