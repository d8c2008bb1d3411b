"""A program's speeds and times, and the limits that they keep."""

from pathlib import Path

import numpy as np
import pytest

import cliklab
from program_support import HOME, SPIN, line, run, speeds
from support import kinds, messages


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


def test_a_speed_scale_slows_the_moves_that_have_no_speed():
    program = line(0.1, 0, 0), line(0, 0.1, 0, speed=0.2), line(0, 0, 0.1, speed_scale=1)
    full, half = (run(*program, plan={"speed_scale": scale}).metrics["moves"] for scale in (1, 0.5))
    assert [b["duration"] / a["duration"] for a, b in zip(full, half, strict=True)] == pytest.approx(
        [2, 1, 1]
    )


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


@pytest.mark.parametrize("kind", ["line", "joint"])
def test_a_move_that_goes_nowhere_still_takes_its_duration(kind):
    result = run({"move": kind, "by": [0, 0, 0], "duration": 2}, line(0, 0, 0.05, duration=1))
    assert [move["duration"] for move in result.metrics["moves"]] == pytest.approx([2, 1])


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
