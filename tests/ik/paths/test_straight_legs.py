import numpy as np
import pytest
from numpy.testing import assert_allclose

from cliklab.ik.paths.waypoints import Waypoints
from support import (
    LINE,
    changed,
    derivative,
    kinds,
    messages,
    pose_derivative,
    run_ik,
)

CORNERS = np.array([[0, 0, 0], [0, 0, -0.05], [0, 0.4, -0.05], [0, 0.4, 0]])
POINTS = [{"by": corner} for corner in CORNERS[1:].tolist()]
TIMES = np.linspace(0, 2, 20001)


def motion(**keys):
    return Waypoints.model_validate(
        {"path": "waypoints", "points": POINTS, "join": "straight", **keys}
    ).motion(np.eye(4))


def off_the_legs(points):
    a, b = CORNERS[:-1], np.diff(CORNERS, axis=0)
    along = (((points[:, None] - a) * b).sum(axis=2) / (b * b).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(points[:, None] - a - along[..., None] * b, axis=2).min(axis=1)


def test_without_a_blend_the_tool_stops_at_every_corner():
    pose, velocity, _ = motion()(TIMES)
    assert off_the_legs(pose[:, :3, 3]).max() < 1e-12
    for corner in CORNERS:
        nearest = np.linalg.norm(pose[:, :3, 3] - corner, axis=1).argmin()
        assert (
            np.linalg.norm(pose[nearest, :3, 3] - corner) < 1e-9 and np.linalg.norm(velocity[nearest]) < 1e-5
        )


def test_a_blend_keeps_moving_and_leaves_the_legs_only_near_a_corner():
    pose, velocity, _ = motion(blend="2 cm")(TIMES)
    points = pose[:, :3, 3]
    rounded = points[off_the_legs(points) > 1e-12]
    assert len(rounded) and np.linalg.norm(rounded[:, None] - CORNERS, axis=2).min(axis=1).max() <= 0.02
    assert np.linalg.norm(velocity[3000:-3000], axis=1).min() > 0.05


@pytest.mark.parametrize("keys", [{}, {"blend": 0.02}, {"blend": 5}])
def test_velocity_and_acceleration_are_derivatives_and_continuous(keys):
    turns = [{"axis": axis, "angle": 0.5} for axis in ([1, 0, 0], [0, 1, 0], [1, 1, 1])]
    at = motion(points=[{**point, "rotate": turn} for point, turn in zip(POINTS, turns, strict=True)], **keys)
    for t in np.linspace(0.013, 1.98, 60):
        _, (velocity,), (acceleration,) = at(np.array([t]))
        assert_allclose(pose_derivative(lambda h, t=t: at(np.array([t + h])).pose[0]), velocity, atol=1e-6)
        assert_allclose(derivative(lambda h, t=t: at(np.array([t + h])).velocity[0]), acceleration, atol=1e-4)
    accelerations = at(TIMES).acceleration
    assert np.abs(np.diff(accelerations, axis=0)).max() < 0.02 * np.abs(accelerations).max()


@pytest.mark.parametrize("join", ["straight", "spline"])
def test_a_wait_stops_there_and_adds_to_the_duration(join):
    pose = motion(points=[POINTS[0], {**POINTS[1], "wait": 0.5}, POINTS[2]], join=join)(1.25 * TIMES).pose
    there = np.linalg.norm(pose[:, :3, 3] - CORNERS[2], axis=1) < 1e-12
    assert_allclose(np.ptp(1.25 * TIMES[there]), 0.5, atol=2e-3)
    assert_allclose(pose[-1, :3, 3], CORNERS[3], atol=1e-12)


def test_a_splines_dive_is_a_finding_which_straight_legs_remove():
    dive = changed(LINE, trajectory={"path": "waypoints", "points": POINTS, "duration": 4})
    assert "92 mm below its lowest point" in messages(run_ik(dive))
    assert not kinds(run_ik(dive, trajectory__join="straight"))


def test_a_near_repeat_is_a_repeat():
    pose = motion(points=[[0.05, 0, 0], [0.05, 1e-9, 0], [0.1, 0, 0]], join="spline")(TIMES).pose
    assert np.abs(pose[:, 1, 3]).max() < 1e-8
