"""Array types. The number in each is its rank, from which `compiled` derives Numba signatures."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Annotated[Array, 1]
Matrix = Annotated[Array, 2]
Matrices = Annotated[Array, 3]
Indices = Annotated[NDArray[np.int64], 1]

# Small values are tuples inside kernels, which costs no allocation.
Triple = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # w, x, y, z


def allocated(*shapes: tuple[int, ...]) -> list[Array]:
    """Empty arrays in one block. A large block gets huge pages, whose first use costs a long run far less."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    parts = np.split(np.empty(ends[-1]), ends[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
