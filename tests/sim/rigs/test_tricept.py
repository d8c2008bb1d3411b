import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from support import LINE, final, kinds, peak, run_ik, run_sim, variants


@pytest.mark.slow
def test_the_closed_chain_follows_for_twenty_cycles_and_stays_closed():
    circle = {"path": "circle", "center_by": [0.05, 0, 0], "turns": 20, "duration": 20, "profile": "constant"}
    trace = run_sim(
        "tricept_circle", trajectory=circle, ik={"scheme": "newton", "dt": 0.004}, sim__dt=0.002
    ).trace
    error = np.linalg.norm(
        (trace["sim_pose"] - trace["desired"])[50:, :3, 3], axis=1
    )  # once it is up to speed
    cycles = trace["sim_loop_gap"][1:].reshape(20, -1).max(axis=1)
    assert error.max() < 1e-4 and cycles[-1] < 1.01 * cycles[1] < 1e-5


@pytest.mark.parametrize("task", ["pose", "position"])
def test_it_tracks_on_a_tilted_base_with_a_tool(task):
    robot = {"model": "tricept", "base": {"position": [0, 0, 2], "rpy": [2.8, 0.2, 0]}, "tool": [0, 0, 0.1]}
    result = run_sim(
        "tricept_circle",
        robot=robot,
        task=task,
        trajectory__duration=1.5,
        trajectory__center_by=[0.05, 0, 0],
        sim__payload=5,
    )
    assert peak(result, "sim") < 1e-4 and not kinds(result)


def test_the_legs_carry_the_weight():
    trace = run_sim("tricept_circle", trajectory={"path": "point", "duration": 0.1}, sim__payload=100).trace
    light = run_sim("tricept_circle", trajectory={"path": "point", "duration": 0.1}).trace
    assert_allclose(
        (trace["sim_torque"] - light["sim_torque"])[-1, :3],
        981 / 3 * 1.1 / np.sqrt(1.1**2 - 0.2**2),
        rtol=1e-3,
    )


def test_both_direct_kinematics_algorithms_converge_and_physics_agrees():
    inverse, transpose = variants("tricept_direct", sim=True).values()
    assert peak(inverse, "sim") < 1e-4 < 1e-2 < peak(transpose, "sim") and final(transpose, "sim") < 1e-6
    assert_allclose(inverse.trace["sim_q"][-1, :3], [1.25, 1.15, 1.08], atol=1e-7)


def test_the_transpose_form_is_equation_43():
    robot = cliklab.load_robot("tricept")
    trace = run_ik(
        "tricept_direct",
        ik__scheme="transpose",
        trajectory={"path": "point", "by": [0.01, 0, 0], "duration": 0.1},
    ).trace
    assert_allclose(
        trace["twist"][0, :3], np.linalg.inv(robot.jacobian(robot.start)[:3, :3]).T @ [2, 0, 0], atol=1e-10
    )


def test_what_cannot_be_built_or_reached_is_said():
    for changes in (
        {"start": [0.5, 0.5, 1.7, 0, 0, 0]},
        {"task": "legs", "trajectory": {"by": [-0.5, -0.5, 0.6]}},
    ):
        with pytest.raises(cliklab.InputError, match="cannot be assembled"):
            run_ik("tricept_circle", **changes)
    assert "leg1 is past its stroke" in str(
        run_ik("tricept_circle", trajectory={"by": [0, 0, 0.8]}, ik__dt=0.01).metrics["findings"]
    )


def test_legs_is_a_task_only_for_a_scenario():
    robot = cliklab.load_robot("tricept")
    with pytest.raises(cliklab.InputError, match="unknown task 'legs'"):
        cliklab.solve(robot, robot.fk(robot.start), task="legs")
    with pytest.raises(cliklab.InputError, match="unknown task 'legs'"):
        run_ik(LINE, ik__secondary={"task": "position", "axes": "legs"})


def test_a_path_that_leaves_the_stroke_before_the_workspace_says_so():
    trajectory = {"by": [0, 0, -1.5], "duration": 1}
    result = run_ik({"robot": "tricept", "task": "position", "trajectory": trajectory, "ik": {"dt": 0.01}})
    (found,) = (each for each in result.metrics["findings"] if each["kind"] == "out_of_reach")
    assert "beyond a joint limit, and later it is out of reach" in found["message"]
    outside = (result.trace["q"] < result.trace["lower"]).any(axis=1)
    assert found["t"] == pytest.approx(result.trace["t"][outside.argmax()], abs=0.02)
