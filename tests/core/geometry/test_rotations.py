import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from cliklab.core.geometry import rotations as rot
from support import derivative

unit = st.floats(-1, 1, allow_subnormal=False)
axes = (
    st.tuples(unit, unit, unit).filter(lambda v: np.linalg.norm(v) > 0.1).map(lambda v: v / np.linalg.norm(v))
)
hard_angles = st.sampled_from([0.0, 1e-12, 1e-7, np.pi - 1e-7, np.pi - 1e-12, np.pi])
angles = hard_angles | st.floats(0, np.pi)
any_angle = st.floats(-np.pi, np.pi)
middle_angles = st.sampled_from([np.pi / 2, -np.pi / 2, np.pi / 2 - 1e-9]) | st.floats(-np.pi / 2, np.pi / 2)


@given(axes, angles)
def test_every_description_gives_the_same_matrix(axis, angle):
    R = Rotation.from_rotvec(axis * angle).as_matrix()
    assert_allclose(rot.matrix_from_axis_angle(axis, angle), R, atol=1e-14)
    assert_allclose(rot.matrix_from_quaternion(rot.quaternion_from_matrix(R)), R, atol=1e-14)
    assert_allclose(rot.matrix_from_euler(rot.euler_from_matrix(R)), R, atol=1e-14)
    assert_allclose(rot.matrix_from_rpy(rot.rpy_from_matrix(R)), R, atol=1e-14)
    found_axis, found_angle = rot.axis_angle_from_matrix(R)
    assert found_angle == pytest.approx(angle, abs=1e-14)
    assert_allclose(rot.matrix_from_axis_angle(found_axis, found_angle), R, atol=1e-14)


@given(any_angle, middle_angles, any_angle)
def test_euler_angles_hold_through_gimbal_lock(alpha, beta, gamma):
    R = Rotation.from_euler("XYZ", [alpha, beta, gamma]).as_matrix()
    assert_allclose(rot.matrix_from_euler([alpha, beta, gamma]), R, atol=1e-14)
    assert_allclose(rot.matrix_from_euler(rot.euler_from_matrix(R)), R, atol=1e-14)
    assert_allclose(
        rot.matrix_from_rpy([alpha, beta, gamma]),
        Rotation.from_euler("xyz", [alpha, beta, gamma]).as_matrix(),
        atol=1e-14,
    )


def test_half_turns_about_mirrored_axes_are_told_apart():
    R = np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, -1]])
    w, x, y, z = rot.quaternion_from_matrix(R)
    assert (w, z, x + y) == (0, 0, 0)
    assert rot.axis_angle_from_matrix(R)[1] == np.pi
    assert rot.quaternion_from_matrix(np.eye(3)) == (1, 0, 0, 0)


def test_the_turn_between_two_frames_takes_the_short_way():
    before, after = (rot.matrix_from_axis_angle(rot.Z, np.radians(angle)) for angle in (170, -170))
    assert_allclose(rot.rotation_vector(rot.turn_between(before, after)), [0, 0, np.radians(20)], atol=1e-14)


def test_euler_rates_match_finite_differences():
    start, omega = Rotation.from_euler("XYZ", [0.4, -0.9, 2.0]), np.array([0.3, -1.1, 0.7])
    expected = derivative(lambda t: (Rotation.from_rotvec(omega * t) * start).as_euler("XYZ"))
    assert_allclose(rot.euler_rates((0.4, -0.9, 2.0), omega), expected, atol=1e-8)
