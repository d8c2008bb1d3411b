import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from cliklab.core.geometry.transforms import transform
from cliklab.ik.paths.kinds import PATHS
from cliklab.ik.paths.profiles import PROFILES
from support import derivative, pose_derivative

START = transform([0.4, -0.1, 0.3], Rotation.from_rotvec([0.5, -2.0, 1.0]).as_matrix())
TURN = {"axis": [1, 2, -1], "angle": 4.0}
SHAPES = {
    "line": {"path": "line", "by": [0.1, 0.2, -0.3], "rotate": TURN},
    "line to a pose": {"path": "line", "to": {"position": [0, 0.5, 0.2], "rpy": [0.1, 0.2, 3.0]}},
    "circle": {
        "path": "circle",
        "center_by": [0, 0.1, -0.1],
        "normal": [1, 1, 1],
        "turns": 1.5,
        "rotate": TURN,
    },
    "point": {"path": "point", "by": [0.1, 0, 0]},
    "waypoints": {
        "path": "waypoints",
        "points": [
            {"by": [0.1, 0, 0], "rotate": {"axis": [0, 0, 1], "angle": 2.5}},
            [0.3, 0.2, 0.2],
            [0.3, 0.2, 0.2],
            {"rotate": {"axis": [0, 0, 1], "angle": 4.5}},
            {"position": [0.2, 0, 0.5], "quat_xyzw": [0, 1, 0, 0]},
        ],
    },
}


def sample(keys, t):
    trajectory = PATHS[keys["path"]].model_validate(keys)
    return trajectory.motion(START)(np.atleast_1d(t).astype(float))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("shape", SHAPES)
def test_velocity_and_acceleration_are_the_derivatives(shape, profile):
    keys = SHAPES[shape] | {"profile": profile, "duration": 1.7}
    for t in (0.05, 0.4, 0.83, 1.3, 1.66, 2.0):
        at = sample(keys, t)
        assert_allclose(
            at.velocity[0], pose_derivative(lambda h, t=t: sample(keys, t + h).pose[0]), atol=1e-7
        )
        assert_allclose(at.acceleration, derivative(lambda h, t=t: sample(keys, t + h).velocity), atol=1e-6)


@pytest.mark.parametrize("profile", PROFILES)
def test_a_line_starts_at_the_start_and_rests_at_the_end_without_jumps(profile):
    motion = sample(SHAPES["line"] | {"profile": profile, "duration": 0.3}, 0.0001 * np.arange(3001))
    turned = Rotation.from_rotvec(4 * np.array([1, 2, -1]) / np.sqrt(6)).as_matrix() @ START[:3, :3]
    assert_allclose(motion.pose[0], START, atol=1e-15)
    assert_allclose(motion.pose[-1], transform([0.5, 0.1, 0], turned), atol=1e-14)
    assert not motion.velocity[-1].any() and not motion.acceleration[-1].any()
    assert np.abs(np.diff(motion.pose[:, :3, 3], axis=0)).max() < 2.1e-4


def test_a_circle_runs_counter_clockwise_about_its_normal():
    keys = {"path": "circle", "center": [0.3, -0.1, 0.3], "profile": "constant", "duration": 4}
    assert_allclose(
        sample(keys, [1, 2, 4]).pose[:, :3, 3], [[0.3, 0, 0.3], [0.2, -0.1, 0.3], START[:3, 3]], atol=1e-15
    )


def test_waypoints_are_passed_through():
    poses = sample(
        SHAPES["waypoints"] | {"profile": "constant", "duration": 1}, np.linspace(0, 1, 20001)
    ).pose
    first, second = (Rotation.from_euler("z", angle).as_matrix() @ START[:3, :3] for angle in (2.5, 4.5))
    for goal in (
        transform([0.5, -0.1, 0.3], first),
        transform([0.3, 0.2, 0.2], first),
        transform([0.3, 0.2, 0.2], second),
    ):
        assert np.abs(poses - goal).max(axis=(1, 2)).min() < 1e-3
    assert_allclose(poses[-1], transform([0.2, 0, 0.5], np.diag([-1.0, 1, -1])), atol=1e-14)
