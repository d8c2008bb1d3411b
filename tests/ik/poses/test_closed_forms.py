import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.ik.poses.closed_forms import stanford
from cliklab.ik.poses.closed_forms.recognition import closed_form
from cliklab.loaded_robot import robot_behind
from cliklab.robots.formats.urdf_writer import urdf_text
from support import kinds, peak, random_q, run_ik

MOUNT = {
    "base": {"position": [0.3, -0.2, 0.5], "rpy": [0.4, -1.0, 2.0]},
    "tool": {"position": [0.05, 0.1, 0.2], "rpy": [1, 2, 3]},
}
SKEWED = [  # a shoulder offset, a leaning first axis, a reversed elbow axis and a wrist that is not square
    {"d": 0.4, "a": 0.15, "alpha": 1.2, "theta": 0.3},
    {"a": 0.6, "d": 0.1, "alpha": np.pi, "theta": -1.0},
    {"a": 0.12, "d": -0.03, "alpha": -1.3},
    {"d": 0.55, "alpha": 1.1, "theta": 0.5},
    {"alpha": -0.9, "theta": 0.7},
    {"d": 0.1, "a": 0.02},
]
TURNED_STANFORD = [
    {"d": 0.4, "alpha": "90 deg", "theta": 0.4},
    {"d": -0.15, "alpha": "90 deg", "theta": 1.0},
    {"type": "prismatic", "d": 0.1, "alpha": "180 deg", "theta": "90 deg", "limits": [0.2, 1]},
    {"d": -0.05, "alpha": "90 deg"},
    {"alpha": "90 deg", "theta": 2.0},
    {"d": 0.2},
]
ROBOTS = {
    **{name: {"model": name} for name in ("puma560", "anthropomorphic", "stanford", "ur5")},
    "skewed": {"dh": "standard", "links": SKEWED},
    "turned stanford": {"dh": "standard", "links": TURNED_STANFORD},
}


def holds(solutions, q, tolerance=1e-7):
    return np.abs(np.sin((solutions - q) / 2)).max(axis=1).min() < tolerance


@pytest.mark.parametrize("name", ROBOTS)
def test_every_branch_gives_the_pose_and_one_is_the_original(name):
    arm = cliklab.load_robot(ROBOTS[name] | MOUNT)
    for q in random_q(arm, 60):
        solutions = cliklab.solve_all(arm, arm.fk(q))
        assert np.abs(arm.fk(solutions) - arm.fk(q)).max() < 1e-9
        assert holds(solutions, q) and holds(
            inside := cliklab.solve_all(arm, arm.fk(q), within_limits=True), q
        )
        assert np.all((arm.lower <= inside) & (inside <= arm.upper))
        assert name in ("skewed", "ur5") or len(solutions) == (4 if "stanford" in name else 8)


@pytest.mark.parametrize(("digits", "share"), [(17, 1), (4, 0.98)])
def test_the_form_is_recognised_in_a_urdf_even_with_rounded_angles(tmp_path, digits, share):
    text = urdf_text(robot_behind(cliklab.load_robot("puma560")).bodies).replace(
        "1.5707963267948966", f"{np.pi / 2:.{digits}f}"
    )
    (tmp_path / "puma.urdf").write_text(text)
    arm = cliklab.load_robot(tmp_path / "puma.urdf", **MOUNT)
    poses = arm.fk(random_q(arm, 100))
    table = cliklab.solve_all(arm, poses)
    exists = ~np.isnan(table[..., 0])
    assert table.shape == (100, 8, 6) and exists.mean() >= share
    assert np.abs(arm.fk(table[exists]) - poses[np.nonzero(exists)[0]]).max() < 1e-9


@pytest.mark.parametrize("name", ["puma560", "anthropomorphic", "stanford", "ur5"])
def test_singular_and_nearly_singular_poses_are_solved(name):
    arm = cliklab.load_robot(name, **MOUNT)
    third = [0.5] if name == "stanford" else [0, np.pi / 2, -np.pi / 2]
    for q2, q3, q5, nudge in itertools.product(
        [0, np.pi / 2, np.pi / 4], third, [0, np.pi, 1], [0, 1e-12, 1e-8, 1e-5]
    ):
        T = arm.fk(np.array([0.3, q2, q3, 0.7, q5, -0.4]) + nudge)
        solutions = cliklab.solve_all(arm, T)
        assert len(solutions) and np.abs(arm.fk(solutions) - T).max() < 1e-9, (q2, q3, q5, nudge)


def test_a_singular_wrist_is_split_within_the_limits():
    arm = cliklab.load_robot("stanford")
    (branch, *_) = cliklab.solve_all(arm, arm.fk([0, 1, 0.5, 1.6, 0, 1.55]), within_limits=True, labels=True)
    assert branch.singular and holds(branch.q[None, [3]] + branch.q[5], 3.15)


def test_labels_describe_the_posture():
    arm = cliklab.load_robot("puma560")
    T = arm.fk(arm.start)
    branches = cliklab.solve_all(arm, T, labels=True)
    assert len({branch[1:4] for branch in branches}) == 8
    for q, shoulder, elbow, wrist, *_ in branches:
        elbow_point = arm.fk(q, "link2")[:3, 3]
        assert (elbow_point[2] > 0.67) == (elbow == "up")
        assert (q[4] > 0) == (wrist == "noflip")
        sideways = T[:3, 3] @ arm.fk(q, "link1")[:3, 2] * arm.fk(q, "link1")[:3, 2]  # the shoulder offset
        assert (np.cross(T[:3, 3], sideways)[2] > 0) == (shoulder == "left")


def test_an_unreachable_pose_has_no_solutions():
    T = np.eye(4)
    T[:3, 3] = 2, 0, 0
    assert cliklab.solve_all(cliklab.load_robot("puma560"), T).shape == (0, 6)
    assert cliklab.solve_all(cliklab.load_robot("stanford"), np.eye(4)).shape == (0, 6)


@pytest.mark.parametrize(("name", "words"), [("scara", "4 free joints"), ("iiwa", "7 free joints.*Lock one")])
def test_an_arm_with_no_closed_form_is_told_so(name, words):
    with pytest.raises(cliklab.InputError, match=f"no closed form.*{words}"):
        cliklab.solve_all(cliklab.load_robot(name), np.eye(4))


def test_the_stanford_arms_closed_jacobian():
    arm = cliklab.load_robot("stanford")
    for q in random_q(arm):
        assert_allclose(J := stanford.jacobian(0.154, q), arm.jacobian(q), atol=1e-14)
        assert np.linalg.det(J) == pytest.approx(q[2] ** 2 * np.sin(q[1]) * np.sin(q[4]))


@pytest.mark.parametrize("name", ["stanford", "turned stanford"])
def test_the_differential_inverse_equals_the_inverted_jacobian(name):
    arm = cliklab.load_robot(ROBOTS[name] | MOUNT)
    for q, twist in zip(random_q(arm), random_q(arm, seed=1), strict=True):
        found = stanford.differential(closed_form(robot_behind(arm)).geometry, q, arm.fk(q), twist)
        assert_allclose(found, np.linalg.solve(arm.jacobian(q), twist), rtol=1e-9, atol=1e-10)


def test_the_differential_scheme_runs_as_the_inverse_law():
    closed, inverted = (
        run_ik("stanford_closed_form", ik=name) for name in ("closed_form_differential", "inverse")
    )
    assert_allclose(closed.trace["q"], inverted.trace["q"], atol=1e-11)


def test_the_scheme_is_exact_and_passes_half_a_turn_without_a_jump():
    spin = {"by": [0, 0.1, 0], "rotate": {"axis": [1, 0, 0], "angle": "250 deg"}, "duration": 3}
    result = run_ik({"robot": "puma560", "trajectory": spin, "ik": "closed_form"})
    assert peak(result) < 1e-12 and peak(result, "ik", "orientation") < 1e-12
    assert (
        np.abs(result.trace["q"][:, 5]).max() > 4 and np.abs(np.diff(result.trace["q"], axis=0)).max() < 0.01
    )
    assert not kinds(result)


def test_a_forced_change_of_branch_is_reported():
    result = run_ik("puma_branch_change")
    (change,) = (each for each in result.metrics["findings"] if each["kind"] == "branch_change")
    assert change["t"] == pytest.approx(0.5, abs=0.005) and "wrist from noflip to flip" in change["message"]
    assert np.abs(np.diff(result.trace["q"], axis=0)).max() < 0.01


def test_out_of_reach_the_scheme_waits():
    result = run_ik("singular_elbow", ik="closed_form")
    assert "out_of_reach" in kinds(result) and result.metrics["ik"]["position"]["final"] < 1e-12
