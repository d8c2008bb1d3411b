import json
from pathlib import Path

import numpy as np
import pytest

import cliklab
from support import kinds, messages

WALL = {"shape": "box", "name": "wall", "center": [-0.49, 0.1, 0.4], "size": [0.3, 0.01, 0.3]}
TABLE = {"shape": "box", "name": "table", "center": [-0.49, -0.1, 0.24], "size": [0.3, 0.3, 0.02]}
PART = {
    "shape": "box",
    "name": "part",
    "center": [-0.487, -0.109, 0.29],
    "size": [0.04, 0.04, 0.08],
    "mass": 1,
}
UP, DOWN = ({"move": "line", "by": [0, 0, z]} for z in (0.1, -0.1))
PICKED = [DOWN, {"pick": "part"}, UP]


def run(program, **keys):
    return cliklab.run({"robot": "ur5", "program": program, **keys}, sim=False)


@pytest.mark.parametrize(
    ("program", "keys", "words"),
    [
        ([], {}, "program: needs at least one move"),
        ([{"wait": 1}], {}, "no entry moves the robot"),
        ([{"by": [0, 0, 1]}], {}, r"program\[0\]: needs the key 'move'"),
        (["line"], {}, "needs a mapping"),
        ([UP | {"wait": 1}], {}, r"program\[0\]\.wait: cannot go with a move"),
        ([UP | {"speed": 8}], {}, 'For millimetres write "8 mm/s"'),
        ([UP | {"speed": 0.1, "duration": 1}], {}, "either speed or duration"),
        ([UP | {"speed_scale": 2}], {}, "cannot be above 1"),
        ([UP | {"frame": "part"}], {}, r"program\[0\]\.frame: unknown frame 'part'"),
        ([UP | {"by": [0, 0, 100]}], {}, "millimetres"),
        ([UP | {"set": {"a b": 1}}], {}, "a signal's name"),
        ([UP | {"task": {"axes": "position", "tilt": 0.1}}], {}, "tracks rx and ry"),
        ([{"move": "arc", "via_by": [0, 0, 0.05], "by": [0, 0, 0.1]}], {}, "lie on one line"),
        ([{"move": "arc", "via_by": [0, 0.15, 1e-4], "by": [0, 0.1, 0]}], {}, "a circle of radius 37.5 m"),
        (
            [{"move": "joint", "joints": {"joint3": 3.0}}],
            {},
            "if these links may touch, list them in an SRDF",
        ),
        ([{"move": "joint", "joints": [0, 0]}], {}, r"program\[0\]\.joints"),
        ([{"move": "joint", "joints": [0] * 6, "by": [0, 0, 1]}], {}, "either joints or by"),
        ([UP, {"pick": "pert"}], {"obstacles": [PART]}, "Did you mean 'part'"),
        ([UP, {"place": "part"}], {"obstacles": [PART]}, "does not hold part here"),
        ([*PICKED, {"pick": "part"}], {"obstacles": [PART]}, "already holds part"),
        ([UP], {"obstacles": [PART, PART]}, "named 'part' already"),
        ([UP], {"obstacles": [PART | {"trajectory": {"by": [1, 0, 0]}}]}, "no obstacle may move"),
        ([UP], {"trajectory": {"by": [0, 0, 1]}}, "either trajectory or program"),
        ([UP], {"robot": "tricept"}, "a program needs a serial arm"),
        ([{"move": "joint", "rotate": {"axis": [0, 0, 1], "angle": 4}}], {}, "by more than 180 deg"),
        (PICKED, {"obstacles": [PART | {"mass": 100}]}, "hold still on this path with part in its tool"),
        ([UP], {"require": {"speed_error": 0.01}}, "no move has a speed"),
        (
            [UP, {"move": "line", "by": [-1, 0, 0], "name": "far"}],
            {},
            r"program\[1\]: 'far' cannot be followed.*out of reach",
        ),
        ([{"move": "free", "by": [-1, 0, 0]}], {}, "the goal is out of reach"),
        (
            [{"move": "free", "joints": {"joint1": -0.42}}],
            {"obstacles": [WALL]},
            "the goal is in collision: .* and wall",
        ),
        (
            [{"move": "joint", "joints": {"joint1": -1.2}}],
            {"obstacles": [WALL]},
            "wall within their clearance. To go round, use",
        ),
        (
            [{"move": "free", "by": [0, 0, 0.1]}],
            {"obstacles": [WALL], "plan": {"clearance": 0.3}},
            "the start of this move",
        ),
        ([{"move": "line", "by": [0, 0.45, 0]}], {"obstacles": [WALL]}, r"clearance between hub\d and wall"),
        (
            [*PICKED, DOWN | {"by": [0, 0, -0.103]}, {"place": "part"}],
            {"obstacles": [TABLE, PART]},
            "part and table. They may touch in this move, but overlap by no more than 0.5 mm",
        ),
        ([*PICKED, DOWN, UP], {"obstacles": [TABLE, PART]}, r"program\[3\].*part and table"),
        ([DOWN, UP, *PICKED], {"obstacles": [TABLE, PART]}, r"program\[0\].*and part"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_entry_and_cause(program, keys, words):
    with pytest.raises(cliklab.InputError, match=words):
        run(program, **keys)


def test_a_part_may_touch_its_support_only_next_to_a_pick_or_a_place():
    result = run([*PICKED, DOWN, {"place": "part"}, UP], obstacles=[TABLE, PART], require={"clearance": 0.02})
    assert result.passed and not kinds(result)


def test_a_held_part_is_taken_round_what_the_arm_alone_would_pass():
    bar = {"shape": "box", "name": "bar", "center": [-0.53, 0.05, 0.33], "size": [0.1, 0.01, 0.06]}
    across = {"move": "line", "by": [0, 0.3, 0]}
    assert run([across], obstacles=[bar]).passed
    with pytest.raises(cliklab.InputError, match="part and bar"):
        run([*PICKED, across], obstacles=[PART, bar])
    assert run([*PICKED, across | {"move": "free"}], obstacles=[PART, bar]).metrics["clearance"] > 0.0195


def test_a_pick_from_afar_fails_the_run():
    result = run([UP, {"pick": "part"}], obstacles=[PART])
    assert not result.passed and kinds(result) == {"missed_part"} and "202 mm from part" in messages(result)


def test_validate_names_every_faulty_entry_and_plans_nothing(cli):
    program = [UP | {"speed": -1}, {"move": "line", "by": [5, 0, 0]}, {"wiat": 1}]
    Path("s.yaml").write_text(json.dumps({"robot": "ur5", "program": program}))
    outcome = cli("validate", "s.yaml")
    assert (
        "program[0].speed" in outcome.err
        and "Did you mean 'wait'" in outcome.err
        and "program[1]" not in outcome.err
    )


def test_a_file_in_millimetres_is_refused_in_the_moves_own_keys(cli):
    Path("mm.csv").write_text("x,y,z\n-500,0,200\n-450,0,200\n")
    with pytest.raises(cliklab.InputError, match=r"program\[0\]\.file: .* set this move's units"):
        run([{"move": "file", "file": "mm.csv"}])


def test_a_tool_that_only_touches_its_part_goes_round_it_to_the_grasp():
    ball = {"shape": "sphere", "center": [0, 0, 0.19], "radius": 0.01}
    robot = {"model": "ur5", "tool": {"position": [0, 0, 0.2], "shapes": [ball]}}
    plate = PART | {"center": [-0.487, -0.05, 0.23], "size": [0.06, 0.01, 0.06]}
    beyond = {"by": [0, 0.0745, 0]}
    with pytest.raises(cliklab.InputError, match="and part"):
        run([beyond | {"move": "line"}, {"pick": "part"}], robot=robot, obstacles=[plate])
    trace = run([beyond | {"move": "free"}, {"pick": "part"}], robot=robot, obstacles=[plate]).trace
    away = np.abs((trace["pose"] @ [0, 0, -0.01, 1])[:, :3] - plate["center"]) - np.array(plate["size"]) / 2
    assert np.linalg.norm(away.clip(0), axis=1).min() > 0.0094


def test_a_place_with_a_free_axis_is_noted(caplog):
    run([*PICKED, DOWN | {"task": "position"}, {"place": "part"}], obstacles=[PART])
    assert "program[4]: the move before it leaves an axis of the tool free" in caplog.text
