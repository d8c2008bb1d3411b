"""Every family's kinematics against finite differences, Pinocchio and closed forms."""

import itertools

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.loaded_robot import LoadedRobot, robot_behind
from cliklab.robots.families.flexible.beam import Beam
from cliklab.robots.families.flexible.model import Surface
from cliklab.robots.formats.urdf_writer import urdf_text
from cliklab.robots.kinds.capabilities import CONTACT_FORCE
from support import derivative, momentum_of, pose_derivative

BASE = {"position": [0.1, -0.2, 0.3], "rpy": [0.3, -0.2, 1.0]}
MIXED = {
    "arms": [{"model": "ur5", "base": [0, -0.5, 0]}, {"model": "panda", "base": BASE, "tool": [0, 0, 0.1]}]
}
THREE_BEAMS = {
    "beams": [
        {"length": 0.4, "density": 0.5, "ei": 40, "modes": modes, "hub_mass": 0.3} for modes in (1, 3, 2)
    ],
    "tip_mass": 0.2,
}
FRAMES = [
    ("dual_iiwa", None), ("dual_iiwa", "relative"), (MIXED, None), (MIXED, "relative"), (MIXED, "arm2"),
    ({"model": "space_iiwa", "base": BASE}, None), ("space_arm10", "base"), ("space_arm10", "link4"),
    ({"model": "underwater_puma", "base": BASE}, None), ("underwater_puma", "base"),
    ({"model": "tricept", "base": BASE, "tool": BASE}, None), ("tricept", "legs"), ("flexible2", None), (THREE_BEAMS, None),
]  # fmt: skip


def check_derivatives(robot, frame):
    kinematics, rng = robot_behind(robot).kinematics([frame]), np.random.default_rng(0)
    q, dq = robot.start + rng.uniform(-0.1, 0.1, len(robot.start)), rng.normal(size=kinematics.freedom)

    def at(t):
        return kinematics.at(kinematics.moved(robot_behind(robot).configuration(q), t * dq))

    assert_allclose(robot.jacobian(q, frame) @ dq, pose_derivative(lambda t: at(t).pose[0]), atol=1e-6)
    assert_allclose(
        robot.bias(q, dq, frame), derivative(lambda t: at(t).jacobian[0] @ dq, 1e-4), rtol=1e-4, atol=1e-5
    )


@pytest.mark.parametrize(("keys", "frame"), FRAMES)
def test_jacobians_are_the_derivatives_of_the_poses(keys, frame):
    check_derivatives(cliklab.load_robot(keys), frame)


def test_so_are_those_of_a_flexible_arm_in_contact_and_of_the_tricepts_direct_form():
    pressed = robot_behind(cliklab.load_robot("flexible2")).changed(
        surface=Surface(0.7 + 0.12j, -0.6 + 0.8j, 300)
    )
    assert pressed.samples(pressed.start[None], np.zeros((1, 2)))[CONTACT_FORCE][0] > 1
    check_derivatives(LoadedRobot(pressed, {}), None)
    for frame in (None, "legs"):
        check_derivatives(LoadedRobot(robot_behind(cliklab.load_robot("tricept")).direct(), {}), frame)


def test_the_absolute_frame_lies_midway():
    robot = cliklab.load_robot(MIXED)
    T_1, T_2, absolute, relative = (
        robot.fk(robot.start, frame) for frame in ("arm1", "arm2", None, "relative")
    )
    assert_allclose(T_2, cliklab.load_robot(MIXED["arms"][1]).fk(robot.start[6:]), atol=1e-14)
    half = Rotation.from_rotvec(Rotation.from_matrix(T_1[:3, :3].T @ T_2[:3, :3]).as_rotvec() / 2).as_matrix()
    assert_allclose(absolute[:3, :3], T_1[:3, :3] @ half, atol=1e-12)
    assert_allclose(absolute[:3, 3] + absolute[:3, :3] @ relative[:3, 3] / 2, T_2[:3, 3], atol=1e-14)


def test_the_printed_absolute_jacobian_is_the_mean():
    printed, exact = (cliklab.load_robot("dual_iiwa", jacobian=form) for form in ("printed", "exact"))
    J_1, J_2 = (exact.jacobian(exact.start, arm) for arm in ("arm1", "arm2"))
    assert_allclose(printed.jacobian(exact.start), (J_1 + J_2) / 2, atol=1e-14)
    assert np.abs(exact.jacobian(exact.start) - (J_1 + J_2) / 2).max() > 0.4


@pytest.mark.parametrize("keys", ["space_iiwa", "space_arm10", {"model": "panda", "mount": "spacecraft"}])
def test_momentum_matrices_equal_pinocchios(keys):
    robot = cliklab.load_robot(keys)
    model = pin.buildModelFromXML(urdf_text(robot_behind(robot).bodies), pin.JointModelFreeFlyer())
    data, q = model.createData(), robot.start + 0.3
    A = pin.computeCentroidalMap(model, data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], q]))
    Ms, Me, _, centre = momentum_of(robot, q)
    assert_allclose(np.hstack([Ms, Me]), A[3:, 3:], atol=1e-7)
    assert_allclose(centre, data.com[0], atol=1e-12)
    assert_allclose(
        robot.jacobian(q, robot_behind(robot).bodies.root), -np.linalg.solve(A[:, :6], A[:, 6:]), atol=1e-7
    )


def test_the_generalized_jacobian_tends_to_the_arms_own():
    arm = cliklab.load_robot("iiwa")
    gaps = [
        np.abs(
            cliklab.load_robot("space_iiwa", vehicle={"mass": mass}).jacobian(arm.start)
            - arm.jacobian(arm.start)
        ).max()
        for mass in (1e2, 1e4, 1e6, 1e8)
    ]
    assert (
        gaps[0] > 0.1
        and gaps[-1] < 1e-6
        and all(later < earlier / 50 for earlier, later in itertools.pairwise(gaps))
    )


def test_the_underwater_jacobian_is_equation_71():
    robot, arm = cliklab.load_robot("underwater_puma", base=BASE), cliklab.load_robot("puma560", base=BASE)
    R, J = robot_behind(robot).base[:3, :3], robot.jacobian(robot.start)
    lever = pin.skew(robot.fk(robot.start)[:3, 3] - robot_behind(robot).base[:3, 3])
    assert_allclose(
        J, np.hstack([arm.jacobian(arm.start), np.block([[R, -lever @ R], [0 * R, R]])]), atol=1e-14
    )


def test_the_tricepts_reference_values():
    robot, T = cliklab.load_robot("tricept"), np.eye(4)
    T[:3, 3] = 0.2, -0.1, 1.1
    found = cliklab.solve(robot, T)
    assert_allclose(found.q[:3], [1.170654, 1.177658, 1.070447], atol=1e-6)
    assert_allclose(robot.fk(found.q), T, atol=1e-12)
    J_inverse = [
        [0.170845, -0.388061, 0.939313],
        [0.430926, 0.065925, 0.933586],
        [-0.088919, 0.065787, 1.025873],
    ]
    assert_allclose(np.linalg.inv(robot.jacobian(found.q)[:3, :3]), J_inverse, atol=1e-6)
    T[2, 3] = 2.0
    assert cliklab.solve(robot, T).reason == "beyond a joint limit"


def test_the_tricepts_dimensions_can_be_set():
    robot = cliklab.load_robot("tricept", base_radius="50 cm", platform_radius=0.2, stroke=[0.4, 0.9])
    assert_allclose(robot.fk([0.5, 0.5, 0.5, 0, 0, 0])[:3, 3], [0, 0, 0.4], atol=1e-12)
    with pytest.raises(cliklab.InputError, match="cannot be assembled"):
        robot.fk([0.4, 0.4, 1.9, 0, 0, 0])


def test_beam_modes_are_those_of_the_books():
    assert_allclose(Beam(1, 1, 1, 0, 0).wave_numbers(20)[:2], [1.87510, 4.69409], atol=1e-5)
    assert Beam(1, 1, 1, 0, 0).wave_numbers(20)[-1] == pytest.approx(19.5 * np.pi)
    first, second = robot_behind(cliklab.load_robot("flexible2", ei=1)).modes  # De Luca and Siciliano's arm
    assert_allclose(
        np.concatenate([first.frequencies, second.frequencies]) / (2 * np.pi),
        [0.4797, 1.7966, 2.1783, 15.9145],
        atol=1e-4,
    )
    assert_allclose(second.shape(np.array([0.5]), 1)[:, 0], [2.6413, -10.8526], atol=1e-4)


def test_stiffness_is_the_integral_of_curvature_squared():
    modes, x = Beam(0.7, 0.4, 12, 0.5, 0.02).modes(6), np.linspace(0, 0.7, 20001)
    curvature = modes.shape(x, 2)
    K = 12 * np.trapezoid(curvature[:, None] * curvature, x)
    assert_allclose(K / np.sqrt(np.outer(modes.stiffness, modes.stiffness)), np.eye(6), atol=1e-6)


def test_sag_is_the_cantilevers():
    expected = 9.81 * (0.2 / 8 + 0.1 / 3 + 1.0 * 0.5**2 * 2.5 / 6) / 50  # own weight, tip mass and second hub
    assert cliklab.load_robot("flexible2").fk([0, 0])[2, 3] == pytest.approx(-expected, rel=1e-3)
    assert cliklab.load_robot("flexible2").fk([0.5, 0])[2, 3] > 0.4
