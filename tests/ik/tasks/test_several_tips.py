from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.analysis.report.scene import scene_of
from cliklab.results.workcells import workcells_of
from cliklab.scenario.source import Scenario
from support import (
    Oracle,
    assert_derivatives,
    kinds,
    messages,
    peak,
    run_ik,
    run_sim,
    torso,
)

HANDS = ["l_tool_link", "r_tool_link"]
START = {f"{side}_{joint}": value for side in "lr" for joint, value in (("shoulder", -0.6), ("elbow", 1.2))}


def two_hands(folder, **keys):
    robot = {"model": torso(folder), "tip": HANDS}
    return {
        "robot": robot,
        "start": START,
        "task": "position",
        "trajectory": {"by": [0, 0.05, 0.05], "duration": 1},
        **keys,
    }


def travel(scenario, q, link):
    """By Pinocchio, from the first of these joint values to the last."""
    oracle = Oracle(
        Path(scenario["robot"]["model"]).read_text(), cliklab.load_robot(scenario["robot"]).joint_names
    )
    return np.subtract(*(oracle.kinematics(link, each, each)[0][:3, 3] for each in (q[-1], q[0])))


@pytest.mark.parametrize("scheme", ["inverse", "damped", "newton", "qp", "priority", "second_order"])
def test_both_hands_are_met_with_one_waist_in_physics(tmp_path, scheme):
    scenario = two_hands(
        tmp_path, ik=scheme, others={HANDS[1]: {"task": "position", "trajectory": {"by": [-0.1, 0, 0.1]}}}
    )
    result = cliklab.run(scenario)
    assert result.trace["joint_names"].tolist().count("waist") == 1 and not kinds(result)
    assert max(peak(result, "sim"), peak(result, "sim", "r_tool_link_position")) < 1e-4
    moved = [travel(scenario, result.trace["sim_q"], hand) for hand in HANDS]
    assert_allclose(moved, [[0, 0.05, 0.05], [-0.1, 0, 0.1]], atol=1e-4)
    assert cliklab.run(result.scenario).metrics == result.metrics


def test_another_tip_holds_still_unless_it_is_free(tmp_path):
    scenario = two_hands(tmp_path)
    held, free = (run_ik(scenario, others=others).trace["q"] for others in ({}, {HANDS[1]: "free"}))
    assert (
        np.abs(travel(scenario, held, HANDS[1])).max()
        < 1e-5
        < 1e-3
        < np.abs(travel(scenario, free, HANDS[1])).max()
    )


def test_the_run_lasts_for_every_tip_and_a_miss_names_its_tip(tmp_path):
    far = {HANDS[1]: {"task": "position", "trajectory": {"by": [0, 0, 0.9], "duration": 2}}}
    result = run_ik(two_hands(tmp_path, ik="qp", others=far))
    assert result.trace["t"][-1] == pytest.approx(2) and kinds(result) == {"out_of_reach"}
    assert "the target of r_tool_link is out of reach" in messages(result)


def test_a_secondary_task_on_another_branch_says_how_to_free_it(tmp_path):
    entry = {"task": "position", "link": HANDS[1], "trajectory": {"by": [-0.1, 0, 0.1], "duration": 1}}
    scenario = two_hands(tmp_path, ik={"scheme": "priority", "secondary": entry})
    assert "set robot.tip: [l_tool_link, r_tool_link]" in messages(
        run_ik(scenario, robot__tip=HANDS[0], start=[0, 0, -0.6, 1.2])
    )
    assert not kinds(run_ik(scenario, trajectory__hold=1))


def test_a_relative_task_keeps_two_tips_together():
    result = cliklab.run("humanoid_carry")
    robot = cliklab.load_robot(result.scenario["robot"])
    left, right = (robot.fk(result.trace["sim_q"], hand) for hand in ("left_hand", "right_hand"))
    assert np.ptp(np.linalg.inv(left) @ right, axis=0).max() < 1e-4
    assert_allclose(np.subtract(*(left + right)[[-1, 0], :3, 3]) / 2, [-0.03, -0.06, 0.1], atol=1e-4)


@pytest.mark.parametrize("frame", [None, "relative", "camera:tool"])
def test_the_frames_between_two_tips_have_their_derivatives(frame):
    assert_derivatives(Scenario.open("humanoid_carry").cell().problem.robot, frame)


def test_a_frame_seen_from_a_link_has_its_derivatives():
    assert_derivatives(Scenario.open("weld_positioner").cell().problem.robot, None)


@pytest.mark.parametrize("scheme", ["newton", "second_order"])
def test_a_seam_is_a_circle_on_the_table_while_that_turns(scheme):
    turning = {"table": {"trajectory": {"rotate": {"axis": [0, 0, 1], "angle": -2}}}}
    trace = run_sim("weld_positioner", others=turning, ik={"scheme": scheme}).trace
    cell = cliklab.load_robot("weld_cell")
    seam = np.linalg.inv(cell.fk(trace["sim_q"], "table")) @ cell.fk(trace["sim_q"])
    assert_allclose(seam, trace["sim_pose"], atol=1e-9)
    assert np.ptp(np.hypot(seam[:, 0, 3], seam[:, 1, 3])) < 2e-4 and trace["sim_q"][-1, -1] == pytest.approx(
        -2, abs=1e-3
    )


def test_the_replay_has_every_tip_in_the_world():
    result = run_sim("weld_positioner", trajectory__turns=0.1, trajectory__duration=0.5)
    (actor,) = scene_of(workcells_of({"run": result})[0], 5).actors
    cell, q = cliklab.load_robot("weld_cell"), result.trace["sim_q"][-1]
    assert actor.parts
    assert_allclose(actor.tool[:, -1], [cell.fk(q)[:3, 3], cell.fk(q, "table")[:3, 3]], atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"robot": {"model": "weld_cell", "tip": "torch"}}, r"robot.tip: \[torch, table\]"),
        ({"others": {"tabel": {}}}, "table"),
        ({"ik__secondary": {"task": "look_at", "target": "link6"}}, "moves with the link"),
        (
            {"others": {"table": {"trajectory": {"by": [0, 0, 1], "frame": "torch"}}}},
            "only the scenario's main",
        ),
        ({"ik": "closed_form", "task": "pose"}, "one tool|serial arm"),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, words):
    with pytest.raises(cliklab.InputError, match=words):
        run_ik("weld_positioner", **changes)
