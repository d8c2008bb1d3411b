import itertools
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.core.settings.axes import AXES
from cliklab.robots.catalogue import CATALOGUE
from cliklab.scenario.source import Scenario
from support import (
    LINE,
    changed,
    derivative,
    final,
    kinds,
    peak,
    run_ik,
    task_rows_at,
    three_joints,
    urdf_file,
    urdf_joint,
)

TILTED = np.array(
    [[-(0.5**0.5), 0, 0.5**0.5, 0.5], [0, 1, 0, 0.1], [-(0.5**0.5), 0, -(0.5**0.5), 0.3], [0, 0, 0, 1]]
)
SCHEMES = ["inverse", "damped", "newton", "qp", "priority", "second_order"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_tilted_drill_keeps_its_direction(scheme):
    arm = cliklab.load_robot("ur5")
    start = cliklab.solve(arm, TILTED, start=arm.start).q.tolist()
    result = run_ik(LINE, start=start, task="axis", trajectory={"by": [-0.2, 0.35, 0]}, ik=scheme)
    assert np.linalg.norm(np.cross(arm.fk(result.trace["q"])[:, :3, 2], TILTED[:3, 2]), axis=1).max() < 1e-4
    assert abs(result.trace["pose"][-1, :3, 0] @ TILTED[:3, 0]) < 0.99 and not kinds(result)


def test_five_joints_solve_for_a_direction_whatever_the_spin():
    arm = cliklab.load_robot("ur5", lock={"joint6": 0})
    wanted = arm.fk(arm.start + 0.3)
    wanted[:3, :3] = wanted[:3, :3] @ Rotation.from_euler("z", 2.0).as_matrix()
    assert not cliklab.solve(arm, wanted).success
    assert_allclose(arm.fk(cliklab.solve(arm, wanted, 1e-9, task="axis").q)[:, 2:], wanted[:, 2:], atol=1e-8)


@pytest.mark.parametrize("frame", ["world", "tool"])
def test_error_and_jacobian_agree_for_every_subset_of_axes(frame):
    """On target but for the free axes, along which the tool has strayed far."""
    arm, rng = cliklab.load_robot("iiwa"), np.random.default_rng(0)
    for axes in (list(each) for count in range(1, 6) for each in itertools.combinations(AXES, count)):
        task = {"axes": axes, "frame": frame}
        problem = Scenario.open(changed(LINE, robot="iiwa", task=task, ik="newton")).cell().problem
        target, (spec,) = problem.desired(np.array([0.2])).pose[0], problem.main
        q, dq = (
            cliklab.solve(arm, target, 1e-11, start=arm.start + rng.uniform(-0.5, 0.5, 7), task=task).q,
            rng.normal(size=7),
        )
        rows = task_rows_at(problem, spec, q, 0.2)
        change = derivative(
            lambda h, given=(problem, spec), q=q, dq=dq: task_rows_at(*given, q + h * dq, 0.2 + h).error
        )
        assert_allclose(rows.error, 0, atol=1e-9)
        assert_allclose(change, rows.velocity - rows.jacobian @ dq, atol=1e-6, err_msg=str(axes))


@pytest.mark.parametrize("scheme", ["inverse", "newton", "qp"])
def test_four_joints_keep_their_pitch_while_the_base_turns(tmp_path, scheme):
    wrist = urdf_joint("wrist", "tool", axis="0 1 0"), urdf_joint("tcp", "wrist", "0.1 0 0", kind="fixed")
    keys = {"robot": urdf_file(tmp_path, three_joints(), *wrist), "start": [0, -0.6, 1.0, 0.2]}
    result = run_ik(
        {**keys, "task": ["x", "y", "z", "ry"], "trajectory": {"by": [-0.5, 0.55, 0]}, "ik": scheme}
    )
    q = result.trace["q"][-1]
    assert not kinds(result) and q[0] > 1.3
    assert_allclose(q[1:].sum(), 0.6, atol=1e-5)


@pytest.mark.parametrize("target", [[0.8, 0.3, 0.2], "lbr_iiwa_link_2"])
def test_look_at_has_the_derivative_of_its_error(target):
    moves = {} if isinstance(target, str) else {"trajectory": {"by": [0, 0.3, 0]}}
    entry = {"task": "look_at", "target": target, "axis": [0.2, 0, 1], "gain": 50, **moves}
    problem = Scenario.open(changed(LINE, robot="iiwa", ik={"secondary": entry})).cell().problem
    (spec,), q, dq = problem.secondary, problem.start, np.linspace(-1, 1, 7)
    for _ in range(300):
        rows = task_rows_at(problem, spec, q, 0.7)
        q = q + 0.2 * np.linalg.pinv(rows.jacobian) @ rows.error
    change = derivative(lambda h: task_rows_at(problem, spec, q + h * dq, 0.7 + h).error)
    assert_allclose(change, rows.velocity - rows.jacobian @ dq, atol=1e-6)
    arm = cliklab.load_robot("iiwa")
    point = (
        arm.fk(q, target)[:3, 3]
        if isinstance(target, str)
        else spec.reference(np.array([0.7])).pose[0, :3, 3]
    )
    sight = np.linalg.solve(arm.fk(q), [*point, 1])[:3]
    assert_allclose(sight / sight[2], [0.2, 0, 1], atol=1e-8)


def test_the_centre_of_mass_is_pinocchios():
    entry = {"task": "center_of_mass", "target": [0, 0, 0]}
    problem = Scenario.open(changed(LINE, robot="humanoid", ik={"secondary": entry})).cell().problem
    model = pin.buildModelFromUrdf(str(CATALOGUE["humanoid"].with_suffix(".urdf")), pin.JointModelFreeFlyer())
    joints = [model.joints[model.getJointId(name)] for name in problem.robot.joint_names]
    q, full, data = problem.start + 0.2, pin.neutral(model), model.createData()
    full[[joint.idx_q for joint in joints]] = q
    J, rows = pin.jacobianCenterOfMass(model, data, full), task_rows_at(problem, problem.secondary[0], q, 0)
    assert_allclose(-rows.error, data.com[0], atol=1e-12)
    assert_allclose(rows.jacobian, J[:, [joint.idx_v for joint in joints]], atol=1e-12)


def test_weights_put_a_screwdrivers_tip_before_its_turn():
    screw = {
        "robot": "ur5",
        "trajectory": {"rotate": {"axis": [0, 0, -1], "angle": "400 deg"}, "duration": 8, "hold": 2},
    }
    result = run_ik(screw, ik={"scheme": "qp", "weights": [1, 1, 1, 0.01, 0.01, 0.01]})
    assert (
        peak(result) < 2e-3 and final(result, quantity="orientation") > 0.3 and kinds(result) == {"held_back"}
    )


@pytest.mark.parametrize("scheme", ["inverse", "damped", "newton", "qp", "priority"])
def test_joint_weights_give_the_weighted_least_norm_rates(scheme):
    arm, weights = cliklab.load_robot("iiwa"), np.array([30, 1, 0.2, 1, 5, 1, 1])
    trace = run_ik(LINE, robot="iiwa", ik={"scheme": scheme, "joint_weights": weights.tolist()}).trace
    J, dq = arm.jacobian(trace["q"][200]), trace["dq"][200]
    assert_allclose(dq, (J / weights).T @ np.linalg.solve(J / weights @ J.T, J @ dq), atol=1e-8)


def test_the_command_solves_for_a_direction(cli):
    Path("five.yaml").write_text("{model: ur5, lock: {joint6: 0}}")
    pose = ("solve", "five.yaml", "--position", "0.4,0.1,0.3", "--rpy", "pi,0,0.5")
    assert (
        cli(*pose).status,
        cli(*pose, "--task", "axis").status,
        cli(*pose, "--task", "x,y,z,rx,ry").status,
    ) == (1, 0, 0)
