"""A Numba whose internals have changed costs speed, and nothing else."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import numba, numpy as np
from cliklab.core.arrays import Vector
from cliklab.core.kernels import borrowed, bound, compiled, kernel, shortcuts

def gone(*arguments, **named):
    raise TypeError("changed")

{damage}

@kernel
def doubled(values: Vector, factor: float) -> float:
    values, factor = borrowed((values, factor))
    values[0] *= factor
    return values[0] + values[1]

call = bound(doubled, np.array([1.0, 10.0]), 2.0)
print(call(), call())
"""
WRONG = """
def wrong(context, builder, kind, value, right=shortcuts.uncounted):
    value = right(context, builder, kind, value)
    return builder.insert_value(value, context.get_constant(kind[1], 0.0), 1) if hasattr(kind, "types") else value

shortcuts.uncounted = wrong
"""
DAMAGE = {
    "nothing": ("", ""),
    "borrowing fails": ("shortcuts.uncounted = gone", "lend arrays"),
    "borrowing gives wrong numbers": (WRONG, "lend arrays"),
    "the cache is reached otherwise": (
        "numba.core.dispatcher.Dispatcher.enable_caching = gone",
        "cache machine code",
    ),
    "kernels are entered otherwise": (
        "numba.core.callconv.CPUCallConv.return_status_propagate = gone",
        "bind arguments",
    ),
}


@pytest.mark.parametrize(("damage", "note"), DAMAGE.values(), ids=DAMAGE)
def test_each_shortcut_falls_back(tmp_path, damage, note):
    (tmp_path / "program.py").write_text(PROGRAM.format(damage="import numba.core.callconv\n" + damage))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout.split() == ["12.0", "14.0"], done.stderr
    assert f"cannot {note}" in done.stderr if note else "cannot" not in done.stderr
