"""`@cliklab.law(compile=True)`. The same function, run as Python, gives the right values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab

pytestmark = [pytest.mark.usefixtures("forget_laws"), pytest.mark.slow]  # each law compiles anew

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
