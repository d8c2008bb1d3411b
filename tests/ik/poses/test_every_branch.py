import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.ik.poses.every_branch import searched_table
from cliklab.loaded_robot import robot_behind
from support import LINE, example_robot, kinds, peak, random_q, run_ik


def among(q, solutions):
    return np.nanmin(np.abs(np.sin((solutions - q) / 2)).max(axis=-1)) < 1e-4


@pytest.mark.parametrize("name", ["ur5", "puma560"])
def test_the_search_and_the_closed_form_find_the_same_branches(name):
    arm = cliklab.load_robot(name)
    poses = arm.fk(random_q(arm, 200))
    for searched, exact in zip(
        searched_table(robot_behind(arm), poses, ""), cliklab.solve_all(arm, poses), strict=True
    ):
        searched, exact = (table[~np.isnan(table[:, 0])] for table in (searched, exact))
        assert len(searched) == len(exact) and all(among(q, searched) for q in exact)


@pytest.mark.parametrize(
    "keys", [{"model": "panda", "lock": {"panda_joint3": 0.3}}, {"model": example_robot("z1.urdf")}]
)
def test_any_six_joints_give_every_branch(keys):
    arm = cliklab.load_robot(keys)
    for q in random_q(arm, 100):
        solutions = cliklab.solve_all(arm, arm.fk(q))
        assert among(q, solutions) and np.abs(arm.fk(solutions) - arm.fk(q)).max() < 1e-9


def test_a_search_is_said(caplog):
    arm = cliklab.load_robot("panda", lock={"panda_joint3": 0})
    assert (
        cliklab.solve_all(arm, arm.fk([arm.start])).shape == (1, 16, 6) and "found by a search" in caplog.text
    )


def test_a_real_ur_file_has_the_closed_form(caplog):
    arm = cliklab.load_robot(example_robot("ur10_robot.urdf"), tip="tool0")
    assert (
        all(among(q, cliklab.solve_all(arm, arm.fk(q))) for q in random_q(arm, 50))
        and "search" not in caplog.text
    )


def test_the_scheme_follows_a_path_on_a_ur_and_names_its_branch():
    result = run_ik(LINE, ik="closed_form")
    assert peak(result) < 1e-12 and not kinds(result) and len(set(result.trace["branch_names"])) == 8
    assert_allclose(
        result.trace["q"], run_ik(LINE, ik={"scheme": "newton", "iterations": 4}).trace["q"], atol=1e-9
    )


def test_a_straight_knee_at_its_stop_is_within_the_limits():
    leg = cliklab.load_robot(example_robot("talos_reduced.urdf"), tip="leg_left_6_link")
    pose = leg.fk(np.zeros(6))
    found = cliklab.solve_all(leg, pose, within_limits=True)
    assert (
        among(np.zeros(6), found) and (found >= leg.lower).all() and np.abs(leg.fk(found) - pose).max() < 1e-9
    )


@pytest.mark.parametrize("limits", [[0, 2], [-2, 0]])
def test_so_is_a_straight_elbow_in_closed_form(limits):
    arm = cliklab.load_robot("ur5", joints={"joint3": {"limits": limits}})
    for q in random_q(arm, 50) * [1, 1, 0, 1, 1, 1]:
        assert among(q, cliklab.solve_all(arm, arm.fk(q), within_limits=True))
