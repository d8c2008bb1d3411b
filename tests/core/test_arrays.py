import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cliklab.core.arrays import extremes


@pytest.mark.parametrize("rows", [1, 63, 64, 65, 1000])
def test_extremes_are_numpys(rows):
    values = np.random.default_rng(rows).normal(size=(rows, 9))[:, :7]
    values[rows // 2, 3] = np.nan
    assert_array_equal(extremes(values), (values.min(axis=0), values.max(axis=0)))
