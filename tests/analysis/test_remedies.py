import re

import numpy as np
import pytest

import cliklab
from cliklab.scenario.source import Scenario
from support import (
    LINE,
    changed,
    kinds,
    messages,
    run_ik,
    run_sim,
)

NARROW = {"model": "ur5", "joints": {"joint1": {"limits": [-0.1, 0.1]}}}
WEAK = {"model": "ur5", "joints": {"joint2": {"effort": 1}}}
BALL = [{"shape": "sphere", "center": [-0.39, 0, 0.33], "radius": 0.03}]
QUICK = {"trajectory__duration": 0.05}
STRAIGHT = {"robot": "iiwa", "start": [0] * 7, "ik": "transpose"}
HANDS = {
    "robot": "dual_iiwa",
    "trajectory": {"path": "point"},
    "relative": {"trajectory": {"by": [0, -0.15, 0]}},
}

# The fault, its finding, words of the advice, and the advice followed.
CASES = [
    (QUICK, "speed_limit", "Lengthen the duration", {"trajectory__duration": 1}),
    (QUICK, "speed_limit", "use the scheme qp", {"ik": "qp"}),
    (
        {**QUICK, "ik": {"scheme": "qp", "speed_limits": False}},
        "speed_limit",
        "ik.speed_limits: true",
        {"ik__speed_limits": True},
    ),
    ({**QUICK, "ik": "qp"}, "held_back", "Lengthen the duration", {"trajectory__duration": 1}),
    ({"trajectory__path": "point"}, "speed_limit", "path in place of a point", {"trajectory__path": "line"}),
    ({"robot": NARROW}, "joint_limit", "use the scheme qp", {"ik": "qp"}),
    (
        {"robot": NARROW, "ik": {"scheme": "qp", "position_limits": False}},
        "joint_limit",
        "ik.position_limits: true",
        {"ik__position_limits": True},
    ),
    ({"robot": NARROW, "ik": "qp"}, "out_of_reach", "Move the path", {"trajectory__by": [0.1, 0, -0.1]}),
    (
        {"trajectory__by": [-1, 0, 0], "ik": "qp"},
        "out_of_reach",
        "Shorten the path",
        {"trajectory__by": [-0.1, 0, 0]},
    ),
    (
        {"robot": "planar3", "trajectory__by": [0, 0, 0.1]},
        "out_of_reach",
        "Track fewer",
        {"task": ["x", "y"]},
    ),
    ({"obstacles": BALL}, "collision", "use the scheme qp", {"ik": "qp"}),
    ({"ik": {"gain": 2500}}, "diverged", "Lower ik.gain", {"ik__gain": 500}),
    ({"ik": {"gain": 2500}}, "diverged", "shorten ik.dt", {"ik__dt": 0.0002}),
    ({"ik": {"scheme": "second_order", "kp": 1e4, "kd": 1}}, "gain_too_high", "ik.kd", {"ik__kd": 200}),
    ({"trajectory__path": "point", "ik__gain": 0}, "stalled", "raise ik.gain", {"ik__gain": 20}),
    ({"ik": {"scheme": "newton", "dt": 0.1}}, "off_path", "ik.dt", {"ik__dt": 0.002}),
    (
        {"ik": {"scheme": "newton", "weights": [1, 1, 1, 0, 0, 0]}},
        "held_back",
        "zeros in ik.weights",
        {"ik__weights": [1, 1, 1, 0.1, 0.1, 0.1]},
    ),
    (STRAIGHT, "singularity", "bent posture", {"start": [0, 0.5, 0, -1.2, 0, 1, 0]}),
    (
        {**HANDS, "ik": {"scheme": "qp", "dt": 0.01, "self_clearance": 0.12}},
        "held_back",
        "ower ik.self_clearance",
        {"ik__self_clearance": 0.001},
    ),
    (
        {"robot": WEAK},
        "effort_limit",
        "cannot hold still.*robot.joints.joint2.effort",
        {"robot__joints__joint2__effort": 150},
    ),
    ({"trajectory__duration": 0.06}, "effort_limit", "Lengthen the duration", {"trajectory__duration": 1}),
    ({"sim": {"payload": 40}}, "effort_limit", "lower sim.payload", {"sim__payload": 1}),
]


@pytest.mark.parametrize(("fault", "kind", "advice", "mended"), CASES)
def test_following_the_advice_removes_the_finding(fault, kind, advice, mended):
    scenario, run = changed(LINE, **fault), run_sim if kind == "effort_limit" else run_ik
    (message,) = (each["message"] for each in run(scenario).metrics["findings"] if each["kind"] == kind)
    assert re.search(advice, message), message
    keys = Scenario.open(scenario).cell().controller.scheme.fields_by_key()
    assert set(re.findall(r"ik\.(\w+)", message)) <= set(keys)
    assert kind not in kinds(run(scenario, **mended))


@pytest.mark.parametrize("keys", [{}, {"max_acceleration": 5}])
def test_hands_that_meet_give_one_finding_and_rest(keys):
    relative = {"trajectory": {"by": [0, -0.5, 0], "duration": 1}}
    result = run_ik(
        HANDS,
        trajectory__hold=4,
        relative=relative,
        ik={"scheme": "qp", "dt": 0.005, "self_clearance": 0.03, **keys},
    )
    assert [finding["kind"] for finding in result.metrics["findings"]] == ["held_back"]
    dq = result.trace["dq"][-100:]
    assert np.abs(dq).max() < 0.05 and (dq[1:] * dq[:-1] > -1e-5).all()


def test_no_advice_names_a_key_that_is_set_already():
    program = [{"move": "joint", "joints": {"joint1": 1.0}}]
    result = cliklab.run({"robot": "ur5", "program": program, "sim": {"feedback": "joints", "bandwidth": 60}})
    assert "speed_limit" in kinds(result) and "speed_limits: true" not in messages(result)


def test_a_jump_where_the_law_takes_over_from_a_joint_move_is_blamed_on_feedback():
    line = {"move": "line", "by": [0, 0, 0.03], "speed": 0.1}
    program = [line, {"move": "joint", "joints": {"joint1": 0.2}, "speed_scale": 0.3}, line]
    keys = {"sim": {"feedback": "tool", "length_error": 0.01}, "ik": {"scheme": "inverse", "gain": 20}}
    result = cliklab.run({"robot": "ur5", "program": program, **keys})
    assert "effort_limit" in kinds(result) and "Feedback corrects the first error at once" in messages(result)


def test_a_collision_of_the_simulated_robot_alone_says_that_the_commands_are_clear():
    floor = {"shape": "plane", "point": [0, 0, 0], "normal": [0, 0, 1]}
    result = run_sim(LINE, robot=WEAK, obstacles=[floor])
    assert "collision" in kinds(result) and "The commanded motion stays clear" in messages(result)
