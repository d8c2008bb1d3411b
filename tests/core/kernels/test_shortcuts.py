"""A Numba whose internals have changed costs speed, and nothing else."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from support import LINE

PROGRAM = """
import numba, numpy as np
from cliklab.core.arrays import Vector
from cliklab.core.kernels import borrowed, bound, bound_calls, kernel, shortcuts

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
        "numba.core.compiler.CompileResult._reduce = gone",
        "cache machine code",
    ),
    "kernels are entered otherwise": (
        "bound_calls._reader = gone",
        "bind arguments",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("damage", "note"), DAMAGE.values(), ids=DAMAGE)
def test_each_shortcut_falls_back(tmp_path, damage, note):
    (tmp_path / "program.py").write_text(PROGRAM.format(damage=damage))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout.split() == ["12.0", "14.0"], done.stderr
    assert f"cannot {note}" in done.stderr if note else "cannot" not in done.stderr


@pytest.mark.slow
def test_without_bound_calls_a_run_and_a_tracker_give_the_same(monkeypatch, undeclared):
    def both():
        robot = cliklab.load_robot("ur5")
        T = robot.fk(robot.start + 0.001)
        found = (
            cliklab.run(LINE | {"sim": {"feedback": "joints"}}).trace["sim_q"],
            cliklab.Tracker(robot).step(T),
        )
        return np.vstack([*found, cliklab.Tracker(robot).step(T, [0, 0, 1], q=robot.start)])

    expected = both()
    monkeypatch.setattr("cliklab.core.kernels.bound_calls.bound_call", lambda *arguments: None)
    assert_allclose(both(), expected, atol=1e-9)
    assert undeclared  # the parts were compiled one by one
    undeclared.clear()
