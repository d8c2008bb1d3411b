"""Gains as a scenario writes them."""

from typing import Annotated

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError
from cliklab.core.settings.section import NOT_NEGATIVE, by_form, measured

Gain = Annotated[float, measured("gain"), NOT_NEGATIVE]
RowGains = Annotated[Gain | list[Gain], by_form(single=Gain, list=list[Gain])]


def per_row(gain: float | list[float] | None, rows: int, key: str) -> Vector:
    if isinstance(gain, list) and len(gain) != rows:
        raise InputError(
            f"needs one number, or {rows}: one for each axis of the task. It has {len(gain)}.", key
        )
    return np.full(rows, gain, dtype=float)
