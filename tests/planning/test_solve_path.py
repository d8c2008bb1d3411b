"""`cliklab.solve_path`. Its answers are judged with the robot's direct kinematics alone."""

import json
import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import cliklab
from support import example_robot, random_q, three_joints, urdf_file, urdf_joint


def spline_path(robot, seed, count=200):
    """Times, joint values and poses of a motion within the limits."""
    s = np.linspace(0, 1, count)
    for attempt in range(1000):
        spline = CubicSpline(
            np.linspace(0, 1, 4), random_q(robot, 4, 1000 * seed + attempt), bc_type="clamped"
        )
        if ((q := spline(s)) > robot.lower).all() and (q < robot.upper).all():
            return s * max((np.abs(spline(s, 1)) / robot.max_speed).max() / 0.7, 2), q, robot.fk(q)
    raise AssertionError("no spline stays within the limits")


def assert_pieces_hold(robot, answer, poses, t, rows=np.s_[:3, :]):
    met = np.isfinite(answer.q[:, 0])
    assert_allclose(robot.fk(answer.q[met])[:, *rows], poses[met][:, *rows], atol=1.1e-5)
    assert (answer.q[met] >= robot.lower).all() and (answer.q[met] <= robot.upper).all()
    too_fast = (np.abs(np.diff(answer.q, axis=0)) > np.outer(np.diff(t), robot.max_speed)).any(axis=1)
    assert set(np.flatnonzero(too_fast) + 1) <= set(answer.cuts)
    assert answer.success == (not answer.cuts) == (answer.reason == "ok")


@pytest.mark.parametrize("name", ["ur5", "iiwa", "panda", "puma560", "stanford", "scara", "planar3"])
def test_paths_that_can_be_followed_are(name):
    robot, abruptness = cliklab.load_robot(name), []
    for seed in range(4):
        t, q, poses = spline_path(robot, seed)
        answer = cliklab.solve_path(robot, poses, times=t)
        assert answer.success, answer.reason
        assert_pieces_hold(robot, answer, poses, t)
        abruptness.append(np.abs(np.diff(answer.q, 2, axis=0)).max() / np.abs(np.diff(q, 2, axis=0)).max())
    assert np.median(abruptness) < 2


@pytest.mark.parametrize(("task", "rows"), [("position", np.s_[:3, 3]), ("axis", np.s_[:3, 2:])])
def test_a_free_axis_is_used_to_move_less(task, rows):
    robot = cliklab.load_robot("ur5")
    t, _, poses = spline_path(robot, 1)
    free, whole = (cliklab.solve_path(robot, poses, times=t, task=each) for each in (task, "pose"))
    assert free.success
    assert_pieces_hold(robot, free, poses, t, rows)
    assert np.abs(np.diff(free.q, axis=0)).sum() < 0.95 * np.abs(np.diff(whole.q, axis=0)).sum()


def test_sliders_and_mimics(tmp_path):
    follower = urdf_joint(
        "twin", "elbow", "0.1 0 0", "0 1 0", more='<mimic joint="elbow" multiplier="-0.5"/>'
    )
    joints = (
        urdf_joint("rail", "base", axis="1 0 0", kind="prismatic", limit=0.5),
        three_joints("rail"),
        follower,
    )
    robot = cliklab.load_robot(
        urdf_file(tmp_path, *joints, urdf_joint("end", "twin", "0.2 0 0", kind="fixed")), tip="end_link"
    )
    t, _, poses = spline_path(robot, 0)
    answer = cliklab.solve_path(robot, poses, times=t, task="position")
    assert answer.success
    assert_pieces_hold(robot, answer, poses, t, np.s_[:3, 3])


def spinning(turns, count=300):
    """The UR5's last joint, whose range is two turns."""
    robot = cliklab.load_robot("ur5")
    q = np.tile(robot.start, (count, 1))
    q[:, 5] = np.linspace(0, turns * math.tau, count)
    return robot, q, robot.fk(q), np.linspace(0, 6 * turns, count)


def test_the_winding_is_chosen_and_a_start_that_would_do_is_given():
    robot, q, poses, t = spinning(1.4)
    assert cliklab.solve_path(robot, poses, times=t).success
    pinned = cliklab.solve_path(robot, poses, times=t, start=q[0])
    assert pinned.cuts == [np.argmax(q[:, 5] > robot.upper[5])]
    assert "position limit of joint6" in pinned.reason
    assert_pieces_hold(robot, pinned, poses, t)
    assert (pinned.q[0] == q[0]).all()
    other = json.loads(re.search(r"start=(\[.*\])", pinned.reason)[1])
    assert cliklab.solve_path(robot, poses, times=t, start=other).success


def test_the_fewest_pieces():
    robot, _, poses, t = spinning(5.2)
    answer = cliklab.solve_path(robot, poses, times=t)
    assert len(answer.cuts) == 2  # no piece spans more than two turns
    assert_pieces_hold(robot, answer, poses, t)


def test_a_stretch_out_of_reach_has_no_joint_values():
    robot, _, poses, t = spinning(0.1, 60)
    poses[20:30, 0, 3] += 5
    answer = cliklab.solve_path(robot, poses, times=t)
    assert answer.cuts == [20, 30] and "From pose 20 to pose 29 the pose is out of reach" in answer.reason
    assert np.flatnonzero(np.isnan(answer.q[:, 0])).tolist() == list(range(20, 30))
    assert cliklab.solve_path(robot, poses[20:21]).cuts == [0]
    assert cliklab.solve_path(robot, poses[:1]).success


def test_steps_and_speeds_are_named():
    robot, q, poses, t = spinning(0.1, 5)
    assert "step limit of joint6" in cliklab.solve_path(robot, poses, max_step=0.1).reason
    assert "speed limit of joint6" in cliklab.solve_path(robot, poses, times=t / 100).reason
    assert "misses the first pose" in cliklab.solve_path(robot, poses, start=q[0] + 1).reason


def test_obstacles_that_no_posture_avoids_are_named():
    robot = cliklab.load_robot("iiwa")
    poses = np.tile(robot.fk(robot.start), (60, 1, 1))
    poses[:, 1, 3] += np.linspace(-0.4, 0.4, 60)
    answer = cliklab.solve_path(
        robot, poses, obstacles=[{"shape": "box", "center": poses[30, :3, 3], "size": [0.05] * 3}]
    )
    assert not answer.success and "obstacles[0]" in answer.reason and np.isnan(answer.q[30]).all()


def test_it_is_seeded():
    robot = cliklab.load_robot("panda")
    t, _, poses = spline_path(robot, 2)
    first, again, other = (cliklab.solve_path(robot, poses, times=t, seed=seed).q for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"times": [0, 1]}, "3 numbers"),
        ({"times": [0, 1, 1]}, "rise"),
        ({"max_step": [1, 2]}, "one for each joint"),
        ({"max_step": 0}, "above zero"),
        ({"tol": 0}, "tol"),
        ({"start": [0, -90, 90, 0, 90, 0]}, "degrees"),
        ({"obstacles": [{"shape": "cube"}]}, "unknown shape"),
        (
            {
                "obstacles": [
                    {"shape": "sphere", "center": [1, 1, 1], "radius": 0.1, "trajectory": {"by": [1, 0, 0]}}
                ]
            },
            "times",
        ),
    ],
)
def test_bad_arguments(keys, words):
    robot, _, poses, _ = spinning(0.01, 3)
    with pytest.raises(cliklab.InputError, match=words):
        cliklab.solve_path(robot, poses, **keys)


def test_joints_with_no_limits():
    robot = cliklab.load_robot(example_robot("kinova.urdf"), tip="j2s6s200_end_effector")
    t, _, poses = spline_path(robot, 0)
    assert np.isinf(robot.upper).any() and cliklab.solve_path(robot, poses, times=t).success
