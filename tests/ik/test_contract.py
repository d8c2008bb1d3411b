"""The contract that every law and every task keeps. The cases come from the tables, so a new entry is held to it too."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cliklab
from cliklab.core.kernels import uncompiled
from cliklab.ik.laws.first_order import Inverse
from cliklab.ik.laws.playback import joint_path_task
from cliklab.ik.runner import Loop, follow
from cliklab.ik.secondary.kinds import TASKS
from cliklab.ik.tasks.rows import empty_rows
from cliklab.loaded_robot import robot_behind
from cliklab.pipeline import segment_of
from cliklab.scenario.registry import SCHEMES
from cliklab.scenario.source import Scenario
from support import LINE, OBSTACLES, Oracle, changed, derivative, run_ik

UNDERWATER, SPACECRAFT = (
    Scenario.open(name).document.get("robot") for name in ("underwater_near", "space_attitude")
)
# What a scheme needs other than a UR5 and its defaults.
NEEDS = {
    "closed_form_differential": {"robot": "stanford"},
    "second_order_transpose": {"ik__kp": 200, "ik__kd": 100},
    "augmented": {"robot": "iiwa", "ik__secondary": {"task": "posture", "target": {"lbr_iiwa_joint_3": 0}}},
    "weighted": {"robot": UNDERWATER, "ik__beta": 0.5},
}
MOVE = [0.05, 0.04, -0.03]


def scenario_of(scheme, **trajectory):
    keys = {"ik": {"scheme": scheme, "dt": 0.002}, "trajectory": trajectory}
    return changed(changed(LINE, **keys), **NEEDS.get(scheme, {}))


def tool_by_pinocchio(scenario, trace, k):
    robot = cliklab.load_robot(scenario["robot"])
    link, T_link_tool = robot_behind(robot).tool
    T_root = trace["base_pose"][k] if "base_pose" in trace else robot_behind(robot).base
    return T_root @ Oracle.of(robot).kinematics(link, trace["q"][k], 0 * trace["q"][k])[0] @ T_link_tool


def assert_arrives(scheme):
    """It takes the tool to its goal by Pinocchio's measure, comes to rest there, and does the same again."""
    scenario = scenario_of(scheme, by=MOVE, duration=1, hold=0.1 if scheme in ("bullet", "planned") else 12)
    result, again = run_ik(scenario), run_ik(scenario)
    assert result.metrics["status"] == "ok"
    assert all(np.isfinite(result.trace[key]).all() for key in ("q", "dq", "ddq", "pose", "twist"))
    goal = tool_by_pinocchio(scenario, result.trace, 0)
    goal[:3, 3] += MOVE
    assert_allclose(
        tool_by_pinocchio(scenario, result.trace, -1), goal, atol=2e-4 if scheme == "bullet" else 1e-5
    )
    assert np.abs(result.trace["dq"][-1]).max() < 1e-3
    assert_array_equal(again.trace["q"], result.trace["q"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_law_arrives_rests_and_repeats(scheme):
    assert_arrives(scheme)


@pytest.mark.parametrize("factor", [np.nan, 0.0, -1.0])
def test_a_broken_law_breaks_the_contract(factor, monkeypatch):
    class Broken(Inverse):
        def law(task, state):
            return factor * np.linalg.pinv(task.jacobian) @ (state.kp * task.error)

    monkeypatch.setitem(SCHEMES, "broken", Broken)
    with pytest.raises(AssertionError):
        assert_arrives("broken")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_law_stays_on_a_target_that_it_has(scheme):
    trace = run_ik(scenario_of(scheme, path="point", duration=0.1)).trace
    assert len(trace["q"]) == 51 and np.ptp(trace["q"], axis=0).max() < 1e-6


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_law_leaves_its_rows_alone_and_is_the_same_in_python(scheme):
    cell = Scenario.open(scenario_of(scheme, by=MOVE, duration=1)).cell()
    controller = segment_of(cell).controller(cell.controller)
    loop = Loop(controller, 20)
    with uncompiled():
        plain = Loop(controller, 20)
        assert plain.run() == loop.run() == 20
        before = [each.copy() for each in plain.rows]
        output = controller.scheme.bound_law(controller.problem)(plain.rows, plain.state)
    assert_allclose(plain.record.q, loop.record.q, atol=1e-7)
    assert output.shape == plain.rows.dq.shape
    for now, then in zip(plain.rows, before, strict=True):
        assert_array_equal(now, then)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_schemes_advice_names_its_own_keys(scheme):
    own = Scenario.open(scenario_of(scheme, by=MOVE)).cell().controller.scheme
    remedies = own.remedies().under("ik.")
    named = {
        key for words in remedies if "the scheme" not in words for key in re.findall(r"ik\.(\w+)", words)
    }
    assert {*named, remedies.gain_key} <= own.fields_by_key().keys()


# For each kind of task the robots and keys to try. LINK stands for one near the tool, and AHEAD for a point that it faces.
ARMS = ("iiwa", "stanford", "planar3")
CASES = {
    "pose": [(ARMS, {"link": "LINK"})],
    "position": [(ARMS, {"link": "LINK", "trajectory": {"by": [0.1, 0, 0.2]}})],
    "orientation": [(ARMS, {})],
    "look_at": [(ARMS, {"target": "AHEAD"})],
    "center_of_mass": [(ARMS, {"trajectory": {"by": [0.1, 0, 0]}})],
    "posture": [(ARMS, {})],
    "manipulability": [(ARMS, {"target": 0}), (ARMS, {"axes": "position", "at_least": 0.1})],
    "joint_range": [(ARMS, {"target": 0})],
    "obstacles": [(ARMS, {"target": 0})],
    "attitude": [([SPACECRAFT], {})],
    "roll_pitch": [([UNDERWATER], {})],
    "heading": [([UNDERWATER], {"direction": 0})],
}
# An error that is an angle has its Jacobian's rate only where it is zero.
ANGLES = ("pose", "orientation", "look_at", "attitude", "roll_pitch", "heading")


def assert_rows_agree(problem, task, away):
    """It writes only its own rows, and its error changes by the feed-forward less J q'. `away` is from the start."""
    kinematics, rng = problem.robot.kinematics([task.link]), np.random.default_rng(1)
    step, dq = rng.uniform(-0.2, 0.2, (2, kinematics.freedom))

    def rows_at(h):
        q, t = kinematics.moved(problem.configuration, away * step + h * dq), np.array([0.7 + h])
        frames = kinematics.at(q)
        rows = empty_rows(task.rows + 2, q, len(dq), frames.pose[0])
        assert np.isfinite(
            task.function(task.bound(1, 0, t, task.reference(t)), kinematics.chain, frames, 0, rows)
        )
        return rows

    rows = rows_at(0.0)
    assert task.bounds[0] <= 0 <= task.bounds[1] and rows.jacobian.any()
    assert not any(part[[0, -1]].any() for part in (rows.jacobian, rows.error, rows.velocity))
    assert_allclose(derivative(lambda h: rows_at(h).error), rows.velocity - rows.jacobian @ dq, atol=1e-7)


@pytest.mark.parametrize(
    "kind", [kind for kind in TASKS if kind != "travel"]
)  # which is a pull, with no value
def test_a_tasks_rows_agree_with_finite_differences(kind):
    for robot, keys in ((robot, keys) for robots, keys in CASES[kind] for robot in robots):
        arm = cliklab.load_robot(robot)
        words = {
            "LINK": list(robot_behind(arm).links)[-3],
            "AHEAD": (arm.fk(arm.start) @ [0, 0, 1, 1])[:3].tolist(),
        }
        entry = {"task": kind} | {key: words.get(str(value), value) for key, value in keys.items()}
        problem = (
            Scenario.open(changed(LINE, robot=robot, ik={"secondary": entry}, obstacles=OBSTACLES))
            .cell()
            .problem
        )
        assert_rows_agree(problem, problem.secondary[0], away=kind not in ANGLES)


@pytest.mark.parametrize("robot", ARMS)
def test_so_do_the_main_task_the_clearances_and_a_joint_path(robot):
    keys = {"robot": robot, "trajectory": {"path": "point"}, "ik": {"scheme": "qp", "self_clearance": 0}}
    controller = Scenario.open(keys | {"obstacles": OBSTACLES}).cell().controller
    problem, constraints = controller.problem, controller.arrangement.constraints
    assert len(constraints) == 2
    assert_rows_agree(problem, problem.main[0], away=False)
    for task in (*constraints, joint_path_task(problem.start[None], 0.001)):
        assert_rows_agree(problem, task, away=True)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("bounds", [(0.0, 0.0), (-0.05, 0.02), (-np.inf, 0.02), (-0.05, np.inf)])
@pytest.mark.parametrize("scheme", ["qp", "priority", "inverse"])
def test_a_row_keeps_its_lower_and_its_upper_bound(scheme, bounds, side):
    """The first joint of a redundant arm is bounded, and the path would take it well past one side or the other.

    `qp` takes the row as a constraint and `priority` as a level. With `inverse` it only pulls, so it holds in the end.
    """
    ik = {
        "scheme": scheme,
        "dt": 0.002,
        "secondary": {"task": "posture", "target": {"lbr_iiwa_joint_1": 0}, "gain": 50},
    }
    path = {"by": [0, 0.15 * side, 0], "duration": 1, "hold": 3}
    built = (
        Scenario.open({"robot": "iiwa", "task": "position", "trajectory": path, "ik": ik}).cell().controller
    )
    row, main = replace(built.problem.secondary[0], bounds=bounds), built.problem.main
    where = {"qp": {"constraints": [row], "null_space": []}, "priority": {"levels": [main, [row]]}}
    arrangement = built.arrangement._replace(**where.get(scheme, {"null_space": [row]}))
    samples = follow(replace(built, arrangement=arrangement)).samples
    q, bound = samples["q"][:, 0], bounds[side > 0]
    assert_allclose(samples["pose"][-1, :3, 3], samples["desired"][-1, :3, 3], atol=1e-5)
    assert q[-1] == pytest.approx(bound, abs=1e-3) if np.isfinite(bound) else side * q[-1] > 0.07
    if scheme != "inverse":
        assert bounds[0] - 1e-3 <= q.min() and q.max() <= bounds[1] + 1e-3
