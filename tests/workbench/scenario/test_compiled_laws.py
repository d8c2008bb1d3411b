"""`@cliklab.law(compile=True)`. The same function, run as Python, gives the right values."""

import math
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab

pytestmark = [pytest.mark.usefixtures("forget_laws"), pytest.mark.slow]  # each law has to be compiled

KEYS = {"robot": "iiwa", "trajectory": {"path": "line", "by": [0, 0.1, 0], "duration": 0.2}}
SHARE = np.ones(1)


def damped_solve(J, wanted, damping):
    return J.T @ np.linalg.solve(J @ J.T + damping * np.eye(len(J)), wanted)


def mine(task, gain=100.0, floor=1e-6, form="plain", passes=1, ahead=True, dt=0.0):
    e = task.error
    e *= gain  # its own copy
    wanted = e + task.velocity if ahead else e
    damping = floor if form == "plain" else math.sqrt(e @ e) * dt + floor
    return SHARE[0] * passes * damped_solve(task.jacobian, wanted, damping)


def q_of(function, compile, **keys):
    cliklab.law(name="trial", compile=compile)(function)
    return cliklab.run(KEYS | {"ik": {"scheme": "trial", **keys}}, sim=False).trace["q"]


def test_it_moves_as_it_does_uncompiled_and_sees_a_changed_global(monkeypatch):
    for keys in ({}, {"floor": 1e-3, "ahead": False}, {"gain": [90, 80, 70, 60, 50, 40], "form": "error"}):
        assert_allclose(q_of(mine, True, **keys), q_of(mine, False, **keys), atol=1e-10)
    whole = q_of(mine, True)
    monkeypatch.setitem(globals(), "SHARE", np.array([0.5]))
    assert_allclose(half := q_of(mine, True), q_of(mine, False), atol=1e-10)
    assert np.abs(half - whole).max() > 1e-3


def test_a_law_that_cannot_compile_is_told_why_and_where():
    def with_einsum(task):
        return np.einsum("ij,i->j", task.jacobian, task.error)

    line = with_einsum.__code__.co_firstlineno + 1
    with pytest.raises(
        cliklab.InputError, match=rf"cannot be compiled. \S*test_compiled_laws.py:{line}: .*einsum"
    ) as caught:
        q_of(with_einsum, True)
    assert len(str(caught.value)) < 500


def past_the_end(task):
    return task.dq + task.error[6]


def too_short(task):
    return task.error


def mismatched(task):
    return task.jacobian @ task.error


@pytest.mark.parametrize(
    ("function", "words"),
    [(past_the_end, "IndexError"), (too_short, "must return 7 numbers"), (mismatched, "matmul")],
)
def test_a_fault_in_a_run_is_reported_as_python_does(function, words):
    with pytest.raises(cliklab.InputError, match=words):
        q_of(function, True)


def with_python_habits(task, digits=2, weights=(1, 1, 1, 2, 2, 2)):
    return damped_solve(task.jacobian, 50 * np.array(weights) * task.error, 10**-digits)


def test_negative_powers_and_copied_arrays_are_as_in_python():
    assert_allclose(q_of(with_python_habits, True), q_of(with_python_habits, False), atol=1e-10)


def overflows(task, count=10_000_000_000):
    return task.jacobian.T @ task.error * (count * count / 1e19)


def counts(task):
    SHARE[0] += 1
    return task.dq


def forgets(task):
    task.dq[:] = 0


@pytest.mark.parametrize(
    ("function", "words"),
    [(overflows, "other numbers"), (counts, r"py:\d+: it changes SHARE"), (forgets, "returns nothing")],
)
def test_what_only_python_can_do_is_refused(function, words):
    with pytest.raises(cliklab.InputError, match=words):
        q_of(function, True)


LAW = """
import sys
import numpy as np
import cliklab
from helpers import GAINS, pull

@cliklab.law(compile=True)
def mine(task, gain=1.0):
    return gain * GAINS[0] * pull(task.jacobian, task.error)

@cliklab.law
def plain(task, gain=1.0):
    return gain * GAINS[0] * pull(task.jacobian, task.error)

def check():
    keys = {"robot": "iiwa", "trajectory": {"path": "line", "by": [0, 0.1, 0], "duration": 0.2}}
    runs = [cliklab.run(keys | {"ik": {"scheme": name}}, sim=False) for name in ("mine", "plain")]
    np.testing.assert_allclose(*(each.trace["q"] for each in runs), atol=1e-10)

from cliklab.core.kernels import notices
compiling = notices.compiling
notices.compiling = lambda title: (title == "mine" and print("compiled"), compiling(title))[1]
check()
if sys.argv[1:]:
    GAINS = (float(sys.argv[1]),)
    check()
"""
HELPERS = "{}\nGAINS = ({},)\n{}\ndef pull(J, e):\n    return {} * J.T @ e\n"


@pytest.fixture
def compiles(tmp_path):
    """How often a new process compiles the law. It also holds the law to its Python form."""
    (tmp_path / "law.py").write_text(LAW)

    def run(gain, factor, *later, decorator=""):
        head = "import numba" if decorator else ""
        (tmp_path / "helpers.py").write_text(HELPERS.format(head, gain, decorator, factor))
        done = subprocess.run(
            [sys.executable, "-B", "law.py", *later], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.count("compiled")

    return run


def test_it_is_cached_until_what_it_reads_is_edited(compiles):
    one, other, third = (50 + np.random.default_rng().random(3)).tolist()  # which the cache has not seen
    assert [compiles(one, 1.0), compiles(one, 1.0)] == [1, 0]
    assert [compiles(other, 1.0), compiles(one, third / 100)] == [1, 1]
    assert compiles(one, 1.0, str(other)) == 0  # the code of two processes meets in a third


def test_it_is_not_cached_if_it_calls_code_that_numba_has_frozen(compiles):
    assert [compiles(50.0, factor, decorator="@numba.njit") for factor in (1.0, 0.5)] == [1, 1]
