"""Where a program's moves go, how they are planned, and how schemes track them."""

from pathlib import Path

import numpy as np
import pytest

import cliklab
from cliklab.pipeline import segment_of
from cliklab.scenario.source import Scenario
from program_support import HOME, SPIN, line, places, run
from support import derivative, kinds, pose_derivative


def test_moves_are_written_in_frames_and_count_from_where_they_begin():
    frames = {"part": {"position": [-0.5, 0, 0.3], "rpy": [0, 0, "90 deg"]}}
    result = run(
        {"move": "line", "to": [0.1, 0, 0], "frame": "part"},
        line(0.05, 0, 0, frame="Part"),
        {"move": "arc", "via_by": [0.05, 0.05, 0], "to": [0.15, 0.1, 0], "frame": "part"},
        line(0, 0, 0.02, frame="tool"),
        {"move": "joint", "by": [0, 0, 0.1]},
        frames=frames,
    )
    ends = [places(result, move)[0] for move in range(1, 5)] + [places(result, 4)[-1]]
    wanted = [[-0.5, 0.1, 0.3], [-0.5, 0.15, 0.3], [-0.6, 0.15, 0.3], [-0.6, 0.15, 0.28], [-0.6, 0.15, 0.38]]
    np.testing.assert_allclose(ends, wanted, atol=5e-5)
    np.testing.assert_allclose(
        np.linalg.norm(places(result, 2) - [-0.55, 0.15, 0.3], axis=1), 0.05, atol=1e-5
    )
    assert places(result, 2)[:, 1].max() == pytest.approx(0.2, abs=1e-5)
    np.testing.assert_allclose(result.trace["pose"][-1, :3, :3], result.trace["pose"][0, :3, :3], atol=1e-6)


def test_the_references_derivatives_are_those_of_its_poses_through_every_kind_of_blend():
    turn = {"axis": [1, 0, 1], "angle": 0.3}
    program = [
        line(0.05, 0, 0, rotate=turn, blend=0.02, speed=0.1),
        {
            "move": "arc",
            "via_by": [0.02, 0.03, 0],
            "by": [0, 0.06, 0.01],
            "rotate": turn | {"axis": [0, 1, 0]},
            "blend": 0.02,
        },
        {"move": "joint", "by": [0, 0, 0.1], "blend": 0.02},
        line(0, -0.05, 0, task="position"),
    ]
    segment = segment_of(Scenario.open({"robot": "ur5", "program": program}).cell())
    motion = segment.trajectory.motion(None)
    assert len(segment.timed.parts) == 1
    for s in np.linspace(0.001, segment.trajectory.span - 0.001, 60):

        def at(h, s=s):
            return motion(np.array([s + h]))

        np.testing.assert_allclose(
            at(0).velocity[0], pose_derivative(lambda h: at(h).pose[0], 1e-7), atol=2e-3
        )
        np.testing.assert_allclose(
            at(0).acceleration[0], derivative(lambda h: at(h).velocity[0], 1e-8), atol=0.05
        )


def test_a_file_is_reached_by_a_free_move_and_keeps_its_waits(cli):
    Path("p.csv").write_text("t,x,y,z\n0,0,0,0\n5,0.02,0,0\n5.4,0.02,0,0\n5.5,0.02,0.02,0\n")
    move = {
        "move": "file",
        "file": "p.csv",
        "frame": "p",
        "join": "straight",
        "speed": 0.04,
        "set": {"glue": True},
    }
    result = run(move, line(0, 0, 0.02), frames={"p": [-0.5, 0, 0.3]})
    glued = result.trace["pose"][(result.trace["signal_glue"] > 0) & (result.trace["move"] == 0), :3, 3]
    np.testing.assert_allclose(glued[[0, -1]], [[-0.5, 0, 0.3], [-0.48, 0.02, 0.3]], atol=1e-5)
    assert (
        len(glued) * 1e-3 == pytest.approx(1.0 + 0.4 + 0.1, abs=0.01)
        and result.metrics["moves"][0]["speed_error"] < 0.005
    )


def test_a_move_to_a_pose_ends_unwound_for_the_moves_after_it():
    turns = (
        line(0, 0, 0, rotate=SPIN),
        {"wait": 0.1},
        line(0, 0, 0, rotate=SPIN, task={"axes": "pose", "frame": "tool"}),
    )
    result = run({"move": "joint", "by": [0, 0, -0.02]}, *turns, ik={"dt": 0.004})
    assert result.passed and np.ptp(result.trace["q"][result.trace["move"] > 0, 5]) == pytest.approx(
        np.radians(600), abs=0.01
    )
    with pytest.raises(cliklab.InputError, match=r"program\[2\].*position limit of joint6"):
        run(*turns)


def test_self_motion_looks_ahead_across_a_pick():
    limits = {"panda_joint7": {"limits": [-0.3, 1.0]}}
    part = {"shape": "sphere", "name": "ball", "center": [0.475, 0.0, 0.27], "radius": 0.01, "mass": 0.1}
    program = (
        line(0, 0, -0.1),
        {"pick": "ball"},
        line(0, 0, 0.05),
        line(0, 0, 0, rotate={"axis": [0, 0, 1], "angle": -0.7}),
    )
    result = run(*program, robot={"model": "panda", "joints": limits}, obstacles=[part])
    assert result.passed and result.trace["q"][:, 6].max() <= 1.0


def test_a_cut_path_is_rejoined_only_if_that_is_asked_for():
    move = line(0.05, 0, 0, rotate=SPIN | {"angle": "500 deg"}, set={"arc": True})
    with pytest.raises(cliklab.InputError, match="position limit of joint6"):
        run(move)
    result = run(move | {"rejoin": "5 cm"}, ik={"dt": 0.004})
    way, is_on = result.trace["pose"][:, :3, 3] - HOME, result.trace["signal_arc"] > 0
    assert result.passed and kinds(result) == {"rejoined"}
    assert (
        np.abs(way[is_on, 1:]).max() < 1e-4
        and np.diff(way[is_on, 0]).min() > -1e-5
        and np.diff(way[is_on, 0]).max() < 1e-3
    )
    assert way[~is_on, 2].max() >= 0.05 - 1e-5 and way[-1, 0] == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("as_program", [True, False])
def test_the_tool_tilts_only_where_it_must_and_as_little_as_it_can(as_program):
    rod = {"shape": "capsule", "start": [0, 0, 0], "end": [0, 0, 0.19], "radius": 0.005}
    ball = {
        "shape": "sphere",
        "center": [HOME[0] + 0.02, 0, 0.33],
        "radius": 0.02,
        "clearance": {"tool": 0.002},
    }
    move = {"by": [0, 0.22, 0], "speed": 0.1}
    motion = {"program": [move | {"move": "line"}]} if as_program else {"trajectory": move, "ik": "planned"}

    def tilted(most):
        task = {"axes": ["x", "y", "z", "rx", "ry"], "frame": "tool", "tilt": most}
        robot = {"model": "ur5", "tool": {"position": [0, 0, 0.2], "shapes": [rod]}}
        return cliklab.run({"robot": robot, "task": task, "obstacles": [ball], **motion}, sim=False)

    result, height = tilted("20 deg"), 0.33 - (HOME[2] - 0.2)
    least = np.arcsin(0.027 / np.hypot(0.02, height)) - np.arctan(
        0.02 / height
    )  # with the ball beside the rod
    tilt, y = np.arccos(-result.trace["pose"][:, 2, 2].clip(-1, 1)), result.trace["pose"][:, 1, 3]
    assert least < tilt.max() < 1.1 * least and tilt[np.abs(y) > 0.07].max() < 1e-4
    assert result.passed and result.metrics["moves"][0]["tilt"] == pytest.approx(tilt.max(), abs=1e-3)
    with pytest.raises(cliklab.InputError, match="A tilt of 3 deg does not help"):
        tilted("3 deg")


@pytest.mark.parametrize("scheme", ["inverse", "closed_form", "qp"])
def test_moves_of_the_joints_pass_singularities_under_any_scheme(scheme):
    bent = [0, -1.5, 1.5, -1.5, -1.5, 0]
    program = (
        {"move": "free", "joints": bent},
        line(0, 0, -0.1),
        {"move": "joint", "joints": {"joint5": 1.5}},
        line(0, 0, 0.1),
    )
    result = run({"wait": 0.1}, *program, ik=scheme, start=[0] * 6)
    assert result.passed and not kinds(result)
    assert result.trace["q"][result.trace["move"] == 4][0, 4] == pytest.approx(1.5, abs=1e-4)


def test_a_lagging_scheme_hands_over_to_a_joint_move_without_a_jump():
    result = run(
        line(0, 0.1, 0, duration=0.5), {"move": "joint", "by": [0, 0, 0.1], "duration": 1}, ik="transpose"
    )
    k = np.searchsorted(result.trace["move"], 1)
    rates = result.trace["dq"][k - 2 : k + 3]
    assert (
        np.abs(rates[1]).max() > 0.01 and np.abs(np.diff(rates, axis=0)).max() < 0.05 * np.abs(rates[1]).max()
    )
    np.testing.assert_allclose(result.trace["pose"][-1], result.trace["desired"][-1], atol=1e-6)


def test_an_error_that_a_scheme_leaves_does_not_grow_in_a_long_joint_move():
    result = run(
        line(0, 0.2, 0, speed=0.3), {"move": "joint", "by": [0, 0, -0.1], "duration": 5}, ik="inverse"
    )
    first, second = (move["position_error"] for move in result.metrics["moves"])
    assert second < 2 * first < 1e-4


@pytest.mark.parametrize("task", ["position", {"axes": ["x", "y", "z", "rx", "ry"], "frame": "tool"}])
def test_the_tools_frame_is_its_true_one_when_axes_are_free(task):
    result = run(line(0, 0.4, 0), line(0.05, 0, 0.05, frame="tool"), task=task)
    poses = result.trace["pose"]
    T = poses[np.searchsorted(result.trace["move"], 1)]
    assert np.abs(T[:3, :3] - poses[0, :3, :3]).max() > 0.1
    np.testing.assert_allclose(poses[-1, :, 3], T @ [0.05, 0, 0.05, 1], atol=1e-4)


def test_a_file_in_the_tools_frame_counts_from_where_the_tool_was_before_its_approach(cli):
    Path("two.csv").write_text("x,y,z\n0,0,0.03\n0.05,0,0.03\n")
    poses = run({"move": "file", "file": "two.csv", "frame": "tool"}).trace["pose"]
    np.testing.assert_allclose(poses[-1, :, 3], poses[0] @ [0.05, 0, 0.03, 1], atol=1e-5)


def test_a_scheme_that_still_settles_when_a_part_is_picked_keeps_the_effort_limits():
    part = {"shape": "box", "name": "part", "center": [-0.487, -0.109, 0.29], "size": [0.04] * 3, "mass": 8}
    result = run(line(0, 0, -0.1), {"pick": "part"}, line(0, 0, 0.1), obstacles=[part], ik="second_order")
    assert np.abs(result.trace["dq"][result.trace["move"] == 1]).max() > 1e-3 and not kinds(result)


def test_a_blend_after_a_move_of_the_joints_keeps_to_half_of_the_next_move():
    turn = {"move": "line", "rotate": {"axis": [0, 1, 0], "angle": 0.1}, "blend": 0.002}
    first = {"move": "free", "by": [0.02, 0.12, -0.04], "blend": 0.05}
    result = run(first, turn, line(0, -0.05, 0, speed=0.1))
    way = places(result, 2) - HOME - first["by"]
    assert np.abs(way[:, [0, 2]]).max() < 1e-5 and np.diff(way[:, 1]).max() < 1e-7
    assert result.passed and result.metrics["ik"]["position"]["peak"] < 1e-5


def test_the_tilt_in_which_a_free_move_ends_is_reported():
    task = {"axes": ["x", "y", "z", "rx", "ry"], "frame": "tool", "tilt": "40 deg"}
    result = run({"move": "free", "to": [-0.86, -0.11, 0.4]}, task=task)
    tilt = np.arccos(-result.trace["pose"][-1, 2, 2])
    assert tilt > 0.05 and result.metrics["moves"][0]["tilt"] == pytest.approx(tilt, abs=1e-4)
