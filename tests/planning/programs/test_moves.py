from pathlib import Path

import numpy as np
import pytest

import cliklab
from cliklab.pipeline import segment_of
from cliklab.scenario.source import Scenario
from support import derivative, kinds, messages, pose_derivative

HOME = np.array([-0.4869, -0.10915, 0.431859])  # of the ur5's tool
SPIN = {"axis": [0, 0, 1], "angle": "300 deg"}


def line(*by, **keys):
    return {"move": "line", "by": list(by), **keys}


def run(*program, sim=False, **keys):
    return cliklab.run({"robot": "ur5", "program": list(program), **keys}, sim=sim)


def places(result, move):
    return result.trace["pose"][result.trace["move"] == move, :3, 3]


def speeds(result):
    return np.linalg.norm(np.diff(result.trace["pose"][:, :3, 3], axis=0), axis=1) / result.trace["t"][1]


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


@pytest.mark.parametrize("robot", ["ur5", "panda"])
def test_the_speed_is_steady_through_blends_which_stay_within_their_distance(robot):
    keys = {"speed": "50 mm/s", "blend": "5 mm"}
    result = run(
        line(0.05, 0, 0, **keys), line(0, 0.05, 0, **keys), line(-0.04, 0, 0.03, speed=0.05), robot=robot
    )
    assert np.abs(speeds(result)[80:-80] / 0.05 - 1).max() < 0.002 and not kinds(result)
    way = result.trace["pose"][:, :3, 3] - result.trace["pose"][0, :3, 3]
    assert 5e-4 < np.linalg.norm(way - [0.05, 0, 0], axis=1).min() < 0.002
    assert np.abs(way[(result.trace["move"] == 0) & (way[:, 0] < 0.045), 1:]).max() < 1e-5


def test_between_two_speeds_the_slower_move_keeps_its_own_from_end_to_end():
    result = run(
        line(0.05, 0, 0, speed=0.2, blend=0.005),
        line(0.01, 0.002, 0, speed=0.01, blend=0.002),
        line(0.05, 0, 0),
    )
    assert np.abs(speeds(result)[result.trace["move"][1:] == 1] / 0.01 - 1).max() < 0.01 and not kinds(result)


def test_without_a_blend_and_where_it_turns_back_the_tool_stops():
    result = run(
        line(0.03, 0, 0, speed=0.05), line(0.03, 0, 0, speed=0.05, blend=0.01), line(-0.03, 0, 0, speed=0.05)
    )
    for move in (1, 2):
        assert speeds(result)[np.searchsorted(result.trace["move"], move) - 1] < 0.002
    assert result.trace["pose"][:, 0, 3].max() == pytest.approx(HOME[0] + 0.06, abs=1e-5)


def test_where_a_joint_is_too_slow_the_tool_slows_only_there_and_the_finding_says_so():
    robot = {"model": "ur5", "joints": {"joint1": {"speed": 0.2}}}
    result = run(
        line(0, 0.5, 0, speed=0.09, name="pass"),
        robot=robot,
        task="position",
        start=[0.4, -1.57, 1.57, -1.57, -1.57, 0],
    )
    assert not kinds(result)  # another joint takes over
    result = run(
        line(0, 0.6, 0, speed=0.075, name="pass"), robot=robot, start=[0.5, -1.57, 1.57, -1.57, -1.57, 0]
    )
    speed, rate = speeds(result)[100:-100], np.abs(result.trace["dq"][100:-101, 0])
    assert 0.1 < (speed < 0.074).mean() < 0.9 and rate.max() <= 0.2
    assert rate[speed < 0.074].min() > 0.19
    assert result.passed and kinds(result) == {"slowed"}
    assert "In 'pass'" in messages(result) and "the speed limit of joint1" in messages(result)
    assert f"{1 - speed.min() / 0.075:.0%} less" in messages(result)
    assert result.metrics["moves"][0]["speed_error"] == pytest.approx(1 - speed.min() / 0.075, abs=1e-3)


def test_a_tight_blend_is_slowed_within_the_jerk_limits_and_beats_stopping():
    blended, stopped = (
        run(
            line(0.1, 0, 0, speed=0.3, blend=blend),
            line(0, 0.2, 0, speed=0.3),
            robot="panda",
            require={"speed_error": 0.01},
        )
        for blend in (0.001, 0)
    )
    assert kinds(blended) == {"slowed"} and not blended.passed and stopped.passed
    assert blended.cycle_time < stopped.cycle_time


def test_durations_waits_and_signals_keep_their_times():
    result = run(
        line(0.1, 0, 0, duration=1, set={"glue": 0.3}),
        {"wait": 0.5, "set": {"glue": "off"}},
        line(0, 0.1, 0, duration=0.7, blend=0.02),
        {"set": {"air": True}},
        line(-0.1, 0, 0, duration=0.9),
        {"move": "joint", "joints": {"joint1": 1.0}, "duration": 2},
    )
    assert [each["duration"] for each in result.metrics["moves"]] == pytest.approx(
        [1, 0.5, 0.7, 0, 0.9, 2], abs=2e-3
    )
    trace = result.trace
    assert result.cycle_time == pytest.approx(5.1, abs=3e-3) and not kinds(result)
    assert (trace["signal_glue"] == 0.3 * (trace["move"] == 0)).all() and (
        trace["signal_air"] == (trace["move"] >= 4)
    ).all()
    assert np.ptp(trace["q"][trace["move"] == 1], axis=0).max() == 0 and trace["q"][-1, 0] == pytest.approx(1)
    hasty = run(line(0, 0, -0.2, duration=0.02))
    assert kinds(hasty) == {"slowed"} and "in place of 0.02 s" in messages(hasty)


def test_a_speed_scale_slows_the_moves_that_have_no_speed():
    program = line(0.1, 0, 0), line(0, 0.1, 0, speed=0.2), line(0, 0, 0.1, speed_scale=1)
    full, half = (run(*program, plan={"speed_scale": scale}).metrics["moves"] for scale in (1, 0.5))
    assert [b["duration"] / a["duration"] for a, b in zip(full, half, strict=True)] == pytest.approx(
        [2, 1, 1]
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


@pytest.mark.parametrize("scheme", ["newton", "planned"])
def test_a_plain_trajectory_takes_a_speed_and_a_frame(scheme):
    frames = {"part": {"position": [1, 2, 3], "rpy": [0, 0, "90 deg"]}}
    path = {"path": "circle", "center_by": [0.03, 0, 0], "turns": 0.5, "frame": "part", "speed": "50 mm/s"}
    result = cliklab.run({"robot": "ur5", "frames": frames, "trajectory": path, "ik": scheme}, sim=False)
    np.testing.assert_allclose(result.trace["pose"][-1, :3, 3], HOME + np.array([0, 0.06, 0]), atol=1e-5)
    assert np.abs(speeds(result)[60:-60] / 0.05 - 1).max() < 0.001
    assert cliklab.run(result.scenario, sim=False).cycle_time == result.cycle_time


def test_a_speed_on_a_positioner_is_the_one_in_the_parts_frame():
    result = cliklab.run("weld_positioner", sim=False, settings={"trajectory.speed": 0.2, "ik.dt": 0.004})
    assert result.metrics["moves"][0]["speed_error"] < 0.05 and np.median(speeds(result)) == pytest.approx(
        0.2, rel=1e-3
    )


def test_an_error_that_a_scheme_leaves_does_not_grow_in_a_long_joint_move():
    result = run(
        line(0, 0.2, 0, speed=0.3), {"move": "joint", "by": [0, 0, -0.1], "duration": 5}, ik="inverse"
    )
    first, second = (move["position_error"] for move in result.metrics["moves"])
    assert second < 2 * first < 1e-4


@pytest.mark.parametrize("as_program", [True, False])
def test_a_file_with_sharp_corners_never_passes_its_speed(as_program, cli):
    Path("pocket.csv").write_text("x,y,z\n0,0,0\n0.02,0,0\n0.02,0.02,0\n0,0.02,0\n")
    keys, frames = (
        {"file": "pocket.csv", "speed": 0.04, "frame": "part"},
        {"part": {"position": [-0.5, -0.1, 0.4]}},
    )
    motion = (
        {"program": [{"move": "file", **keys}]} if as_program else {"trajectory": {"path": "file", **keys}}
    )
    result = cliklab.run({"robot": "ur5", "frames": frames, **motion}, sim=False)
    own = speeds(result)[result.trace["wanted_speed"][1:] > 0]
    assert own.max() < 0.0404 and np.median(own) > 0.0398 and not kinds(result)


def test_the_tool_keeps_below_its_speed_where_a_turn_in_place_is_blended_into_a_line():
    turn = {"move": "line", "rotate": {"axis": [0, 0, 1], "angle": 0.5}, "speed": 0.02, "blend": 0.01}
    assert speeds(run(turn, line(0.03, 0, 0, speed=0.02))).max() < 0.0202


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


def test_a_pulse_shorter_than_a_step_has_a_sample():
    on, off = {"set": {"pulse": True}}, {"set": {"pulse": False}}
    result = run(line(0, 0, 0.02), on | {"wait": 0.001}, line(0, 0, 0.02, **off), on, off, ik={"dt": 0.008})
    pulse = result.trace["signal_pulse"]
    assert pulse.sum() == 2 and list(pulse[-2:]) == [1, 0]


@pytest.mark.parametrize("kind", ["line", "joint"])
def test_a_move_that_goes_nowhere_still_takes_its_duration(kind):
    result = run({"move": kind, "by": [0, 0, 0], "duration": 2}, line(0, 0, 0.05, duration=1))
    assert [move["duration"] for move in result.metrics["moves"]] == pytest.approx([2, 1])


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


@pytest.mark.parametrize("seed", range(6))
def test_random_blends_between_all_kinds_of_moves_keep_the_path_and_every_limit(seed):
    rng = np.random.default_rng(seed)
    program = [
        {"move": kind, "by": (rng.uniform(-size, size, 3)).tolist(), "blend": rng.choice([0.002, 0.01, 0.05])}
        | {"rotate": {"axis": rng.normal(size=3).tolist(), "angle": rng.uniform(0.05, 0.4)}}
        | rng.choice([{}, {"speed": 0.1}, {"speed": 0.5}, {"speed_scale": 0.5}])
        for kind, size in (("free", 0.07), ("line", 0.003), ("line", 0.07), ("joint", 0.07))
    ]
    result = run(*program, robot="panda", ik={"dt": 0.002})
    assert kinds(result) <= {"slowed"} and result.metrics["ik"]["position"]["peak"] < 2e-5


def test_a_short_blend_in_a_long_motion_keeps_the_speed_limits():
    slow = {"model": "ur5", "joints": {f"joint{i}": {"speed": 0.3} for i in range(1, 7)}}
    first = {"move": "free", "by": [0, 0.2, 0.1], "blend": 0.01}
    result = run(first, line(0, 0, 0, rotate=SPIN | {"angle": -5}), robot=slow, ik={"dt": 0.002})
    assert 0.29 < np.abs(np.diff(result.trace["q"], axis=0)).max() / 0.002 <= 0.3


def test_a_blended_turn_in_place_has_no_speed_to_keep():
    turn = {"move": "line", "rotate": {"axis": [1, 0, 0], "angle": 0.5}, "speed": 0.1, "blend": 0.02}
    result = run(line(0, 0.1, 0, speed=0.1, blend=0.02), turn, line(0, 0.1, 0, speed=0.1))
    first, second, _ = (move["speed_error"] for move in result.metrics["moves"])
    assert not kinds(result) and second is None and first < 0.01


def test_a_signal_is_the_same_in_any_letter_case():
    trace = run(line(0, 0, 0.02, set={"Arc": True}), line(0, 0, 0.02, set={"arc": False})).trace
    assert (trace["signal_Arc"] == (trace["move"] == 0)).all() and "signal_arc" not in trace


def test_while_a_move_is_rejoined_its_own_signals_are_off_and_the_others_are_named():
    seam = line(0.05, 0, 0, rotate=SPIN | {"angle": "500 deg"}, set={"arc": True}, rejoin=0.05)
    result = run(line(0, 0, 0, set={"arc": True, "gas": 0.3}, duration=0.1), seam, ik={"dt": 0.004})
    is_away = result.trace["pose"][:, 2, 3] > HOME[2] + 0.001
    assert is_away.any() and not result.trace["signal_arc"][is_away].any()
    assert (result.trace["signal_gas"] == 0.3).all() and "stay on meanwhile: gas." in messages(result)


def test_the_tilt_in_which_a_free_move_ends_is_reported():
    task = {"axes": ["x", "y", "z", "rx", "ry"], "frame": "tool", "tilt": "40 deg"}
    result = run({"move": "free", "to": [-0.86, -0.11, 0.4]}, task=task)
    tilt = np.arccos(-result.trace["pose"][-1, 2, 2])
    assert tilt > 0.05 and result.metrics["moves"][0]["tilt"] == pytest.approx(tilt, abs=1e-4)
