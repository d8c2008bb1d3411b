"""One configuration or pose a call takes a shorter way than a batch. It must give the same, and check as much."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.core.kernels import dispatch
from support import random_q


@pytest.mark.parametrize("name", ["ur5", "stanford", "humanoid"])
def test_kinematics_equal_the_batchs_for_any_kind_of_array(name):
    robot = cliklab.load_robot(name)
    q = np.round(random_q(robot, 3) * 8) / 8
    for method in (robot.fk, robot.jacobian):
        for given in (
            q[1],
            q[1].tolist(),
            np.asfortranarray(q)[1],
            q[1].astype("f4"),
            q[1].astype(">f8"),
            q[1, ::-1].copy()[::-1],
        ):
            assert_allclose(method(given), method(q)[1], atol=1e-14)
        for wrong, words in (
            (q[1, 1:], "values"),
            (q[1] * np.inf, "NaN"),
            ("abc", "numbers"),
            (None, "values"),
        ):
            with pytest.raises(cliklab.InputError, match=words), np.errstate(invalid="ignore"):
                method(wrong)
    assert_allclose(pickle.loads(pickle.dumps(robot)).fk(q[0]), robot.fk(q[0]))


@pytest.mark.parametrize("name", ["ur5", "puma560"])
def test_solutions_equal_the_batchs(name):
    robot = cliklab.load_robot(name)
    poses = robot.fk(random_q(robot, 30))
    poses[0, :3, 3] += 3
    batch = cliklab.solve(robot, poses, start=robot.start)
    for k, T in enumerate(np.asfortranarray(poses)):
        one = cliklab.solve(robot, T, start=robot.start)
        assert (one.reason, one.error, one.q.tolist()) == (
            batch.reason[k],
            batch.error[k],
            batch.q[k].tolist(),
        )
        for within in (False, True):
            labelled = [branch.q for branch in cliklab.solve_all(robot, T, within, labels=True)]
            assert_allclose(cliklab.solve_all(robot, T, within), np.reshape(labelled, (-1, 6)), atol=1e-14)
    for function in (cliklab.solve, cliklab.solve_all):
        with pytest.raises(cliklab.InputError, match="no rigid transform"):
            function(robot, 2 * poses[1])


def test_threads_may_share_a_robot():
    robot = cliklab.load_robot("ur5")

    def work(q):
        T = robot.fk(q)
        return np.concatenate(
            [T, robot.jacobian(q), cliklab.solve(robot, T).q, cliklab.solve_all(robot, T)], axis=None
        ).tolist()

    postures = random_q(robot, 1000)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, postures)) == list(map(work, postures))


@pytest.mark.parametrize(("name", "scheme"), [("iiwa", "newton"), ("iiwa", "qp"), ("dual_iiwa", "newton")])
def test_a_tracker_asks_for_no_machine_code_once_it_is_made(name, scheme, monkeypatch):
    robot = cliklab.load_robot(name)
    T, tracker = robot.fk(robot.start), cliklab.Tracker(robot, scheme=scheme)
    monkeypatch.setattr(
        dispatch, "is_compiling", lambda given=dispatch.is_compiling: given() and pytest.fail("it asks")
    )
    for _ in range(20):
        T[2, 3] -= 0.004
        tracker.step(T, [0, 0, -4], q=tracker.q + 1e-6)
    assert tracker.status and tracker.ddq.any() and tracker.base_pose.any()
    for wrong in (2 * T, T[:3, 3] * 1000, T * np.nan):
        with pytest.raises(cliklab.InputError):
            tracker.step(wrong)
