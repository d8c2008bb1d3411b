"""The objectives' values, the capsules' distances, and each orientation error against its error equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.analysis.metrics import error_norms
from support import LINE, OBSTACLES, final, kinds, peak, run_ik, run_sim, variants


def test_objectives_have_the_papers_values():
    arm = cliklab.load_robot("iiwa")
    trace = run_ik(
        LINE, robot="iiwa", ik__secondary=["manipulability", {"task": "joint_range", "gain": 100}]
    ).trace
    J = arm.jacobian(trace["q"])
    assert_allclose(trace["manipulability"], np.sqrt(np.linalg.det(J @ J.mT)), rtol=1e-10)
    assert_allclose(
        trace["joint_range"], -np.mean((trace["q"] / (2 * arm.upper)) ** 2, axis=1) / 2, rtol=1e-10
    )


def test_capsule_distances_equal_pybullets_where_links_are_capsules():
    for obstacle in (
        {"center": [0.2, -0.4, 0.1], "shape": "sphere", "radius": 0.05},
        *OBSTACLES[1:2],
        {"shape": "plane", "point": [0, -0.6, 0], "normal": [0, 1, 0]},
    ):
        trace = run_sim(LINE, robot="planar3", task=["x", "y"], obstacles=[obstacle]).trace
        gap = trace["sim_clearance"] - trace["clearance"]
        assert gap.min() > -1.5e-3 and gap.max() < (0.05 if obstacle["shape"] == "capsule" else 0.01)


@pytest.mark.parametrize("robot", ["iiwa", "panda"])
def test_capsules_enclose_the_meshes(robot):
    trace = run_sim(LINE, robot=robot, obstacles=OBSTACLES).trace
    gap = trace["sim_clearance"] - trace["clearance"]
    assert gap.min() > -2e-3 and gap.max() < 0.06


TILT = {
    "robot": "iiwa",
    "trajectory": {"path": "point", "rotate": {"axis": [1, 2, 3], "angle": 0.6}, "duration": 0.5},
}


def turns(trace):
    return Rotation.from_matrix(trace["pose"][:, :3, :3]), Rotation.from_matrix(trace["desired"][:, :3, :3])


def euler_difference(actual, desired):
    return (desired.as_euler("XYZ") - actual.as_euler("XYZ") + np.pi) % (2 * np.pi) - np.pi


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"orientation": "euler"}, euler_difference),
        ({"jacobian": "analytical"}, euler_difference),
        ({"orientation": "euler_error"}, lambda actual, desired: (actual.inv() * desired).as_euler("XYZ")),
        (
            {"orientation": "angle_axis"},
            lambda actual, desired: np.cross(actual.as_matrix().mT, desired.as_matrix().mT).sum(axis=1) / 2,
        ),
    ],
)
def test_each_orientation_error_decays_exponentially(keys, error):
    trace = run_ik(TILT, ik={"gain": 5, "integrator": "rk4", **keys}).trace
    e = error(*turns(trace))
    assert_allclose(e, e[0] * np.exp(-5 * trace["t"])[:, None], atol=1e-9)


@pytest.mark.parametrize("scheme", ["inverse", "second_order"])
@pytest.mark.parametrize(
    "keys",
    [{"orientation": name} for name in ("quaternion", "euler", "euler_error", "angle_axis")]
    + [{"jacobian": "analytical"}],
)
def test_each_orientation_error_tracks_exactly(keys, scheme):
    result = run_ik(TILT, trajectory__path="line", ik={"scheme": scheme, "integrator": "rk4", **keys})
    assert peak(result, "ik", "orientation") < 1e-8


@pytest.mark.parametrize(("degrees", "start"), [(180, np.pi), (200, np.radians(160)), (-340, np.radians(20))])
def test_the_default_takes_the_short_way_from_any_angle(degrees, start):
    spin = {"path": "point", "rotate": {"axis": [0, 0, 1], "angle": f"{degrees} deg"}, "duration": 3}
    trace = run_ik({"robot": "ur5", "trajectory": spin, "ik": {"gain": 10, "integrator": "rk4"}}).trace
    expected = 4 * np.arctan(np.tan(start / 4) * np.exp(-5 * trace["t"]))  # of theta' = -K sin(theta / 2)
    assert_allclose(error_norms(trace)["ik"]["orientation"], expected, atol=1e-7)


def test_the_other_errors_break_where_their_scenarios_say():
    near_lock, far = variants("orientation_gimbal_lock"), variants("orientation_large_error")
    speed = {label: peak(result, "ik", "angular_velocity") for label, result in near_lock.items()}
    assert min(speed["euler"], speed["analytical Jacobian"]) > 20 * speed["quaternion"]
    assert final(far["angle_axis"], "ik", "orientation") > 3 and "stalled" in kinds(far["angle_axis"])
    assert peak(far["euler_error"], "ik", "orientation") > np.radians(123) and not kinds(far["quaternion"])
