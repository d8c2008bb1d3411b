import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.loaded_robot import robot_behind
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.formats.urdf_writer import urdf_text
from cliklab.sim.bullet import Client
from support import ARMS, BULLET_DATA, ODD_ARM, Oracle, derivative, pose_derivative, random_q

BASE = {"position": [0.1, -0.2, 0.3], "rpy": [0.3, -0.2, 1.0]}
TOOL = {"position": [0.02, 0.05, 0.1], "axis": [1, 1, 0], "angle": 0.7}
URDFS = [
    (ODD_ARM, "flange"),
    (BULLET_DATA / "kuka_iiwa/model.urdf", "lbr_iiwa_link_7"),
    (BULLET_DATA / "franka_panda/panda.urdf", "panda_grasptarget"),
]


def matrix(position, rotation):
    T = np.eye(4)
    T[:3, :3], T[:3, 3] = rotation.as_matrix(), position
    return T


@pytest.mark.parametrize(("file", "tip"), URDFS)
def test_urdf_kinematics_equal_pinocchio_at_every_link(file, tip):
    arm = cliklab.load_robot(file, tip=tip)
    oracle = Oracle(file.read_text(), arm.joint_names)
    for q, dq in zip(random_q(arm, 4), random_q(arm, 4, seed=1), strict=True):
        for link in robot_behind(arm).links:
            pose, J, bias = oracle.kinematics(link, q, dq)
            assert_allclose(arm.fk(q, link), pose, atol=1e-12)
            assert_allclose(arm.jacobian(q, link), J, atol=1e-12)
            assert_allclose(arm.bias(q, dq, link), bias, atol=1e-11)


@pytest.mark.parametrize(("file", "tip"), URDFS)
def test_link_frames_equal_pybullets_own_reading_of_the_file(file, tip):
    arm = cliklab.load_robot(file, tip=tip)
    (q,) = random_q(arm, 1)
    with Client() as client:
        body = client.loadURDF(str(file), useFixedBase=True)
        joints = [client.getJointInfo(body, i) for i in range(client.getNumJoints(body))]
        for info in joints:
            if info[1].decode() in arm.joint_names:
                client.resetJointState(body, info[0], q[arm.joint_names.index(info[1].decode())])
        for info in joints:
            position, quat_xyzw = client.getLinkState(body, info[0], 0, 1)[4:6]  # single precision
            assert_allclose(
                arm.fk(q, info[12].decode()), matrix(position, Rotation.from_quat(quat_xyzw)), atol=1e-6
            )


@pytest.mark.parametrize("name", ARMS)
def test_catalogue_kinematics_equal_pinocchio(name):
    arm = cliklab.load_robot(name)
    oracle = Oracle(urdf_text(robot_behind(arm).bodies), arm.joint_names)
    for q, dq in zip(random_q(arm, 4), random_q(arm, 4, seed=1), strict=True):
        pose, J, bias = oracle.kinematics(robot_behind(arm).tool.link, q, dq)
        assert_allclose(arm.fk(q), pose @ robot_behind(arm).tool.pose, atol=1e-12)
        assert_allclose(arm.jacobian(q, robot_behind(arm).tool.link), J, atol=1e-12)
        assert_allclose(arm.bias(q, dq, robot_behind(arm).tool.link), bias, atol=1e-11)


@pytest.mark.parametrize("name", ARMS)
def test_derivatives_match_finite_differences_with_base_and_tool(name):
    arm = cliklab.load_robot(name, base=BASE, tool=TOOL)
    q, dq = random_q(arm, 2)

    def coordinates(t):
        T = arm.fk(q + t * dq)
        return np.concatenate([T[:3, 3], Rotation.from_matrix(T[:3, :3]).as_euler("XYZ")])

    assert_allclose(arm.jacobian(q) @ dq, pose_derivative(lambda t: arm.fk(q + t * dq)), atol=1e-7)
    assert_allclose(arm.bias(q, dq), derivative(lambda t: arm.jacobian(q + t * dq) @ dq), atol=1e-7)
    assert_allclose(arm.analytical_jacobian(q) @ dq, derivative(coordinates), atol=1e-6)


def test_base_and_tool_multiply_the_chain():
    (q,) = random_q(bare := cliklab.load_robot("ur5"), 1)
    T_base = matrix(BASE["position"], Rotation.from_euler("xyz", BASE["rpy"]))
    T_tool = matrix(TOOL["position"], Rotation.from_rotvec(0.7 * np.array([1, 1, 0]) / np.sqrt(2)))
    assert_allclose(
        cliklab.load_robot("ur5", base=BASE, tool=TOOL).fk(q), T_base @ bare.fk(q) @ T_tool, atol=1e-14
    )


def test_jacobian_in_other_axes_is_that_of_the_motion_seen_from_there():
    arm = cliklab.load_robot("iiwa", base=BASE)
    q, dq = random_q(arm, 2)
    for frame, link in (("tool", None), ("lbr_iiwa_link_3", "lbr_iiwa_link_3")):
        T = arm.fk(q, link)
        seen = pose_derivative(lambda t, T=T: np.linalg.inv(T) @ arm.fk(q + t * dq))
        assert_allclose(arm.jacobian(q, frame=frame) @ dq, seen, atol=1e-7)
        assert_allclose(arm.jacobian(q, frame=T[:3, :3]) @ dq, seen, atol=1e-7)


def test_locking_a_joint_removes_its_column():
    whole, locked = (
        cliklab.load_robot("stanford"),
        cliklab.load_robot("stanford", lock={"joint3": "500 mm", "joint5": "30 deg"}),
    )
    q = np.array([0.1, 0.2, 0.5, 0.4, np.pi / 6, 0.6])
    free = [0, 1, 3, 5]
    assert locked.joint_names == ["joint1", "joint2", "joint4", "joint6"]
    assert_allclose(locked.fk(q[free]), whole.fk(q), atol=1e-14)
    assert_allclose(locked.jacobian(q[free]), whole.jacobian(q)[:, free], atol=1e-14)


def test_root_starts_the_chain_at_a_link():
    whole = cliklab.load_robot(ODD_ARM, tip="flange")
    part = cliklab.load_robot(ODD_ARM, tip="flange", root="boom")
    (q,) = random_q(whole, 1)
    assert_allclose(whole.fk(q, "boom") @ part.fk(q[2:]), whole.fk(q), atol=1e-14)


@pytest.mark.parametrize("convention", ["standard", "modified"])
def test_dh_frames_are_the_textbook_products(convention):
    rng = np.random.default_rng(3)
    rows = [
        dict(zip(("a", "alpha", "d", "theta"), rng.uniform(-1, 1, 4), strict=True), type=kind)
        for kind in ("revolute", "prismatic", "fixed", "continuous")
    ]
    arm = cliklab.load_robot(dh=convention, links=rows)
    T = np.eye(4)
    for i, (row, turn, slide) in enumerate(zip(rows, (0.3, 0, 0, -0.8), (0, 0.5, 0, 0), strict=True)):
        z = matrix([0, 0, row["d"] + slide], Rotation.from_euler("z", row["theta"] + turn))
        x = matrix([row["a"], 0, 0], Rotation.from_euler("x", row["alpha"]))
        T = T @ (z @ x if convention == "standard" else x @ z)
        assert_allclose(arm.fk([0.3, 0.5, -0.8], f"link{i + 1}"), T, atol=1e-14)


def test_catalogue_arms_have_the_papers_closed_forms():
    assert_allclose(
        cliklab.load_robot("puma560").fk(np.zeros(6))[:3, 3], [0.4521, -0.15005, 0.4318 + 0.67183]
    )
    q = np.array([0.3, 0.9, 0.6, -0.4, 0.7, 1.1])
    (s1, s2, _, s4, s5, _), (c1, c2, _, c4, c5, _) = np.sin(q), np.cos(q)
    T = cliklab.load_robot("stanford").fk(q)
    assert_allclose(
        T[:3, 3], [-s1 * 0.154 + c1 * s2 * 0.6, c1 * 0.154 + s1 * s2 * 0.6, c2 * 0.6]
    )  # eqs 25-27
    assert T[2, 2] == pytest.approx(-s2 * c4 * s5 + c2 * c5)  # eq. 24
    s23, c23 = np.sin(q[1] + q[2]), np.cos(q[1] + q[2])
    T = cliklab.load_robot("anthropomorphic").fk(q)
    assert_allclose(T[:3, 3], 0.4 * np.array([c1 * (c2 - s23), s1 * (c2 - s23), s2 + c23]))  # 19.31
    assert T[0, 2] == pytest.approx(-c1 * (c23 * c4 * s5 + s23 * c5) + s1 * s4 * s5)  # 19.34


@pytest.mark.parametrize("name", ARMS)
def test_catalogue_arms_are_complete_and_start_well(name):
    arm = cliklab.load_robot(name)
    assert yaml.safe_load(CATALOGUE[name].read_text())["sources"]
    assert np.isfinite([arm.lower, arm.upper, arm.max_speed, arm.max_effort]).all()
    assert np.all((arm.lower < arm.start) & (arm.start < arm.upper))
    assert np.linalg.svd(arm.jacobian(arm.start), compute_uv=False)[-1] > 0.1
    for joint in robot_behind(arm).bodies.joints:
        link = robot_behind(arm).bodies.links[joint.child]
        assert link.inertia.mass > 0 and link.inertia.is_physical() and link.visuals


def test_batches_keep_their_leading_axes():
    arm = cliklab.load_robot("ur5")
    q = random_q(arm, 6).reshape(2, 3, 6)
    assert_allclose(arm.fk(q)[1, 2], arm.fk(q[1, 2]))
    assert arm.jacobian(q, frame="tool").shape == arm.analytical_jacobian(q).shape == (2, 3, 6, 6)
    assert arm.fk(np.zeros((0, 6))).shape == (0, 4, 4)


@pytest.mark.parametrize(("q", "words"), [([0, 0], "has 2 values"), ([np.nan] * 6, "NaN"), ("up", "numbers")])
def test_bad_joint_values_are_refused(q, words):
    with pytest.raises(cliklab.InputError, match=words):
        cliklab.load_robot("ur5").fk(q)
