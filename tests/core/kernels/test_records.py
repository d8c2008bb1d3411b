from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.kernels import compiled, kernel, packed, unpacked


class Settings(NamedTuple):
    gain: float
    weights: Vector
    count: int
    nothing: Vector
    strict: bool
    limits: Vector


@kernel
def digits(values: Vector) -> float:
    own = unpacked(Settings, values)
    return (
        own.gain + 10 * own.weights[own.count] + 100 * own.limits[-1] + 1000 * own.strict + len(own.nothing)
    )


def test_fields_come_back_by_name_in_python_and_in_machine_code():
    values = packed(Settings(0.5, np.array([1.0, 2.0, 3.0]), 2, np.zeros(0), True, np.array([8.0, 4.0])))
    assert digits(values) == compiled(digits)(values) == 1430.5
