import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cliklab
from cliklab.loaded_robot import robot_behind
from support import ARMS, Oracle, twist_between


def reachable(arm, count):
    q = np.random.default_rng(5).uniform(arm.lower, arm.upper, (count, len(arm.lower)))
    return q, arm.fk(q)


@pytest.mark.parametrize("name", ARMS)
def test_ten_thousand_reachable_poses(name):
    arm = cliklab.load_robot(name)
    _, poses = reachable(arm, 10_000)
    found = cliklab.solve(arm, poses, workers=2)
    assert found.success.mean() >= 0.9995
    assert np.all((arm.lower <= found.q) & (found.q <= arm.upper))
    assert np.abs(arm.fk(found.q) - poses)[found.success].max() < 1.5e-6
    oracle = Oracle.of(arm)
    for q, T in zip(found.q[found.success][:100], poses[found.success], strict=False):
        miss = twist_between(
            oracle.kinematics(robot_behind(arm).tool.link, q, q)[0] @ robot_behind(arm).tool.pose, T, 1
        )
        assert max(np.linalg.norm(miss[:3]), np.linalg.norm(miss[3:])) <= 1.000001e-6


def test_answers_do_not_depend_on_workers_or_batch():
    arm = cliklab.load_robot("panda")
    _, poses = reachable(arm, 600)
    assert_array_equal(cliklab.solve(arm, poses, workers=2).q, (alone := cliklab.solve(arm, poses)).q)
    assert_array_equal(cliklab.solve(arm, poses[417]).q, alone.q[417])


def test_the_solution_near_the_start_is_preferred():
    arm = cliklab.load_robot("puma560")
    _, poses = reachable(arm, 100)
    starts, _ = reachable(arm, 200)
    nearest = 0
    for T, start in zip(poses, starts[100:], strict=True):
        branches = cliklab.solve_all(arm, T, within_limits=True)
        for branch in branches:
            assert np.abs(cliklab.solve(arm, T, start=branch + 1e-3).q - branch).max() < 0.05
        best = np.linalg.norm(branches - start, axis=1).min()
        nearest += np.linalg.norm(cliklab.solve(arm, T, start=start).q - start) < best + 1e-2
    assert nearest >= 97


def test_out_of_reach_is_told_from_beyond_a_limit():
    arm = cliklab.load_robot("puma560")
    poses = arm.fk(np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 6)))
    poses[::4, :3, 3] *= 1.5
    expected = [
        "ok"
        if len(cliklab.solve_all(arm, T, True))
        else "beyond a joint limit"
        if len(cliklab.solve_all(arm, T))
        else "out of reach"
        for T in poses
    ]
    found = cliklab.solve(arm, poses)
    assert found.reason.tolist() == expected and len(set(expected)) == 3
    assert_array_equal(found.success, found.error <= 1e-6)


def test_a_position_alone():
    arm, T = cliklab.load_robot("planar3"), np.eye(4)
    T[:3] = [[0, 0, 1, 0.3], [0, 1, 0, 0.5], [-1, 0, 0, 0]]
    assert not cliklab.solve(arm, T).success
    assert_allclose(arm.fk(cliklab.solve(arm, T, 1e-10, task="position").q)[:3, 3], T[:3, 3], atol=1e-10)


@pytest.mark.parametrize(
    "pose", [np.eye(3), 2 * np.eye(4), np.full((4, 4), np.nan), np.diag([1, 1, -1, 1]), "there"]
)
def test_what_is_no_pose_is_refused(pose):
    with pytest.raises(cliklab.InputError, match="pose"):
        cliklab.solve(cliklab.load_robot("ur5"), pose)


def test_the_command(cli):
    found = json.loads(cli("solve", "ur5", "--position", "400 mm,0.1,0.3", "--rpy", "pi,0,0", "--json").out)
    assert_allclose(
        cliklab.load_robot("ur5").fk(found["q"])[:3],
        [[1, 0, 0, 0.4], [0, -1, 0, 0.1], [0, 0, -1, 0.3]],
        atol=1e-6,
    )
    listed = cli("solve", "puma560", "--all", "--position", "0.5,0,0.8", "--rpy", "0,1,0")
    assert listed.status == 0 and len(listed.out.splitlines()) == 9 and "outside" in listed.out
    Path("poses.yaml").write_text("- [0.4, 0, 0.4]\n- [4, 0, 0]\n")
    batch = cli("solve", "iiwa", "--poses", "poses.yaml", "--json")
    assert batch.status == 1 and [each["reason"] for each in json.loads(batch.out)["poses"]] == [
        "ok",
        "out of reach",
    ]
    refused = cli("solve", "iiwa", "--all", "--position", "0.4 0 0.4", "--rpy", "0 0 0")
    assert refused.status == 2 and "no closed form" in refused.err


@pytest.mark.parametrize("offset", [1e-4, 5e-4])
def test_no_branch_of_a_calibrated_wrist_is_missing(offset):
    table = zip(
        [0, 0.43, 0.02, offset, 0, 0], [90, 0, -90, 90, -90, 0], [0.67, 0, 0.15, 0.43, 0, 0.1], strict=True
    )
    arm = cliklab.load_robot(
        dh="standard", links=[{"a": a, "alpha": f"{alpha} deg", "d": d} for a, alpha, d in table]
    )
    for q in np.random.default_rng(0).uniform(-3, 3, (1000, 6)):
        assert np.abs(np.sin((cliklab.solve_all(arm, arm.fk(q)) - q) / 2)).max(axis=1).min() < 5e-4
