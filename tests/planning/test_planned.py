"""The scheme `planned` in a run, and clearance between hulls."""

import math
import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from support import BULLET_DATA, LINE, kinds, messages, peak, run_ik, run_sim

SPIN = {
    "robot": "ur5",
    "trajectory": {"rotate": {"axis": [0, 0, 1], "angle": "500 deg"}, "duration": 8},
    "ik": {"scheme": "planned", "dt": 0.004},
}


def test_it_keeps_every_limit_where_qp_is_held_back_and_points_to_it():
    planned, local = cliklab.run("panda_planned"), run_ik("panda_planned", ik={"scheme": "qp", "dt": 0.002})
    assert not kinds(planned) and peak(planned, "sim") < 1e-5
    assert planned.trace["clearance"].min() >= 0.02
    assert np.abs(planned.trace["ddq"]).max() < 10 and np.abs(planned.trace["dq"][[0, -1]]).max() < 0.01
    assert "held_back" in kinds(local) and "The scheme planned" in messages(local)
    assert "planned" not in messages(run_ik(LINE, trajectory__by=[2, 0, 0], ik={"scheme": "qp"}))


def test_a_run_stops_at_the_cut_and_the_start_that_it_gives_does(tmp_path):
    cut = run_ik(SPIN)
    (finding,) = cut.metrics["findings"]
    assert cut.diverged and finding["kind"] == "cut" and "position limit of joint6" in finding["message"]
    assert cut.trace["t"][-1] == pytest.approx(finding["t"] - 0.004) and cut.trace["plan_t"][-1] > 7.9
    assert np.abs(cut.trace["q"][-1, 5]) == pytest.approx(math.tau, abs=0.02)
    assert not kinds(run_ik(SPIN, start=yaml.safe_load(re.search(r"start: (\[.*\])", finding["message"])[1])))
    assert (cut.save(tmp_path / "cut") / "plan.png").is_file()


def test_with_approach_solve_it_chooses_the_start_and_the_stored_scenario_repeats(tmp_path):
    trace = run_ik(SPIN, ik={"scheme": "newton", "dt": 0.02}).trace
    rows = np.column_stack(
        [trace["t"], trace["desired"][:, :3, 3], Rotation.from_matrix(trace["desired"][:, :3, :3]).as_quat()]
    )
    np.savetxt(tmp_path / "spin.csv", rows, delimiter=",", header="t,x,y,z,qx,qy,qz,qw", comments="")
    for duration in (None, "fastest"):
        result = run_ik(
            SPIN,
            trajectory={
                "path": "file",
                "file": str(tmp_path / "spin.csv"),
                "approach": "solve",
                "duration": duration,
            },
        )
        assert not kinds(result) and peak(result) < 1e-5
        assert_allclose(cliklab.run(result.scenario, sim=False).trace["q"], result.trace["q"], atol=1e-6)


def test_the_fastest_plan_saturates_nothing():
    result = run_sim("panda_planned", trajectory__duration="fastest", ik__max_acceleration=8)
    assert not kinds(result) and result.trace["t"][-1] < 2.5
    assert 7.5 < np.abs(result.trace["ddq"]).max() <= 8.04


def test_an_acceleration_limit_that_the_path_passes_is_a_cut():
    assert "acceleration limit of" in messages(run_ik(LINE, ik={"scheme": "planned", "max_acceleration": 1}))
    assert not kinds(run_ik(LINE, ik={"scheme": "planned", "max_acceleration": 30}))


def test_it_dodges_an_obstacle_that_moves():
    result = run_sim("iiwa_obstacle", ik={"scheme": "planned", "dt": 0.002})
    assert not kinds(result) and result.trace["sim_clearance"].min() > 0.019


@pytest.mark.parametrize("robot", ["iiwa", "panda", "ur5"])
def test_hulls_agree_with_pybullet(robot):
    obstacles = [
        {"shape": "box", "center": [0.3, 0.35, 0.5], "size": [0.2, 0.1, 0.3], "rpy": [0.3, 0.2, 0.1]},
        {
            "shape": "mesh",
            "file": str(BULLET_DATA / "duck.obj"),
            "scale": 0.15,
            "center": [0.3, -0.5, 0.4],
            "rpy": [1.5, 0, 0],
        },
        {"shape": "capsule", "start": [-0.4, 0.3, 0], "end": [-0.3, 0.3, 1], "radius": 0.05},
        {"shape": "plane", "point": [0, 0, 1.2], "normal": [0, 0.2, -1]},
    ]
    for obstacle in obstacles:
        ik = {"scheme": "qp", "dt": 0.01, "shapes": "hulls", "clearance": 0.01}
        trace = run_sim(LINE, robot=robot, trajectory__duration=1, obstacles=[obstacle], ik=ik).trace
        assert_allclose(trace["clearance"], trace["sim_clearance"], atol=2e-3)


def test_qp_comes_as_near_to_a_box_as_it_may_with_hulls_and_stays_farther_with_capsules():
    wall = {"shape": "box", "center": [0.5, 0.3, 0.5], "size": [1, 0.1, 1]}
    nearest = {}
    for shapes in ("hulls", "capsules"):
        keys = {
            "trajectory": {"by": [0, 0.3, 0], "duration": 2, "hold": 1},
            "ik": {"scheme": "qp", "dt": 0.004, "shapes": shapes},
        }
        nearest[shapes] = (
            run_sim({"robot": "panda", "obstacles": [wall], **keys}).trace["sim_clearance"].min()
        )
    assert 0.019 < nearest["hulls"] < 0.023 < nearest["capsules"]


def test_what_it_cannot_do_is_refused():
    with pytest.raises(cliklab.InputError, match="solve_path"):
        cliklab.Tracker(cliklab.load_robot("ur5"), scheme="planned")
    with pytest.raises(cliklab.InputError, match="serial arm"):
        run_ik("tricept_circle", ik={"scheme": "planned"})
    assert "path: line" in messages(run_ik(LINE, trajectory__path="point", ik={"scheme": "planned"}))


def test_self_motion_sets_in_gently():
    keys = {"robot": "panda", "trajectory": {"by": [0, 0.3, 0]}}
    assert not kinds(run_ik(keys, ik={"scheme": "planned", "max_jerk": 20}))
    assert np.abs(run_ik(keys, ik={"scheme": "planned"}).trace["ddq"][0]).max() < 0.05


def test_the_edge_of_reach_is_blamed_and_not_the_speed_that_it_takes():
    finding = run_ik(LINE, trajectory={"by": [-1, 0, 0]}, ik={"scheme": "planned"}).metrics["findings"][0]
    assert "out of reach" in finding["message"].partition(". ")[0]
