"""What may touch next to a pick or a place, held against plain geometry."""

import itertools

import numpy as np
import pytest

import cliklab

CUP = {"shape": "sphere", "center": [0, 0, 0.19], "radius": 0.01}
ROBOT = {"model": "ur5", "tool": {"position": [0, 0, 0.2], "shapes": [CUP]}}
TABLE = {
    "shape": "box",
    "name": "table",
    "center": [-0.5, 0, -0.01],
    "size": [0.4, 0.8, 0.02],
    "clearance": 0.01,
}
CORNERS = np.array([*itertools.product((-0.025, 0.025), repeat=3)])


def cube(name, y, z=0.025):
    return {"shape": "box", "name": name, "mass": 0.2, "center": [-0.5, y, z], "size": [0.05] * 3}


def to(y, z, move="free"):
    return {"move": move, "to": [-0.5, y, z]}


def run(program, *obstacles, **keys):
    return cliklab.run({"robot": ROBOT, "program": program, "obstacles": list(obstacles), **keys}, sim=False)


def test_a_free_move_lifts_the_part_and_does_not_drag_it_over_the_table():
    result = run([to(-0.2, 0.05), {"pick": "a"}, to(0.2, 0.05), {"place": "a"}], TABLE, cube("a", -0.2))
    T = result.trace["pose"][result.trace["move"] == 2]
    corners = np.add(CORNERS, [0, 0, 0.025]) @ T[:, :3, :3].mT + T[:, None, :3, 3]
    lowest = corners[..., 2].min(axis=1)
    assert result.passed and lowest.min() > -1e-5 and lowest[np.abs(T[:, 1, 3]) < 0.17].min() > 0.009


def test_a_short_free_move_to_the_grasp_does_not_back_off_first():
    result = run([to(0, 0.075), to(0, 0.05), {"pick": "a"}], TABLE, cube("a", 0))
    assert np.diff(result.trace["pose"][result.trace["move"] == 1, 2, 3]).max() < 1e-9


@pytest.mark.parametrize("pressed", [0.0002, 0.002, 0.008])
def test_a_tool_that_presses_on_its_part_does_not_go_through_it_on_the_way(pressed, caplog):
    block = cube("a", 0, 0.1) | {"size": [0.1, 0.3, 0.1]}
    with caplog.at_level("INFO", "cliklab"):
        trace = run([to(0.2, 0.06), to(0, 0.15 - pressed), {"pick": "a"}], block).trace
    away = np.abs((trace["pose"] @ [0, 0, -0.01, 1])[:, :3] - block["center"]) - np.array(block["size"]) / 2
    assert np.linalg.norm(away.clip(0), axis=1).min() > 0.01 - pressed - 1e-4
    assert ("the tool and a overlap by more than 5 mm" in caplog.text) == (pressed > 0.005)
    if pressed < 0.005:
        with pytest.raises(cliklab.InputError, match="the tool and a"):
            run([to(0.2, 0.06), to(0, 0.15 - pressed, "line"), {"pick": "a"}], block)


def test_a_part_that_is_still_held_may_leave_the_one_that_was_placed():
    program = [to(0, 0.1), {"pick": "top"}, {"pick": "low"}, to(0.2, 0.1), {"place": "low"}, to(-0.2, 0.2)]
    assert run(program, TABLE, cube("low", 0), cube("top", 0, 0.075)).passed


def test_where_the_tool_cannot_back_off_a_note_says_that_the_part_may_touch(caplog):
    lid = {"shape": "box", "center": [-0.5, 0, 0.0745], "size": [0.1, 0.3, 0.002], "clearance": 0.001}
    start = run([to(0, 0.05)]).trace["q"][-1].tolist()
    program = [{"pick": "a"}, to(0.05, 0.05), {"place": "a"}]
    assert run(program, TABLE, lid, cube("a", 0), start=start).passed
    assert "the tool cannot back off first" in caplog.text


def test_a_blend_that_cuts_into_an_obstacle_is_named():
    post = {"shape": "sphere", "center": [-0.467, 0.05, 0.242], "radius": 0.005, "clearance": 0.001}
    first, second = ({"move": "line", "by": by} for by in ([0, 0.18, 0], [0.18, 0, 0]))
    assert run([first | {"blend": 0.01}, second], post).passed
    with pytest.raises(cliklab.InputError, match="a smaller blend may do"):
        run([first | {"blend": 0.09}, second], post)
