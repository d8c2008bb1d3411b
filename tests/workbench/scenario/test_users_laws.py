import copy
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.scenario.registry import SCHEMES
from support import LINE, run_ik

pytestmark = pytest.mark.usefixtures("forget_laws")

PLUGIN = '''
import numpy as np
import cliklab

@cliklab.law
def mine(task, gain=100.0, damping=0.0):
    """My own damped law"""
    J = task.jacobian
    return J.T @ np.linalg.solve(J @ J.T + damping**2 * np.eye(len(J)), task.velocity + gain * task.error)

@cliklab.law(order=2)
def resolved(task, kp=100.0, kd=20.0):
    return np.linalg.solve(task.jacobian, task.acceleration - task.bias + kp * task.error + kd * task.error_rate)
'''


def test_a_plugin_works_like_a_built_in_scheme(cli):
    Path("laws.py").write_text(PLUGIN)
    assert "unknown scheme 'mine'" in cli("run", "puma_second_order", "--set", "ik.scheme=mine").err
    outcome = cli(
        "compare",
        "puma_second_order",
        "--plugin",
        "laws.py",
        "--scheme",
        "mine",
        "--scheme",
        "resolved",
        "--no-plots",
    )
    assert "9.84e-05" in outcome.out and "5.53e-04" in outcome.out
    assert "My own damped law" in cli("list", "schemes").out
    damped = run_ik(
        LINE, ik={"scheme": "damped", "variable": False, "damping": 0.1, "gain": [10, 20, 30, 40, 50, 60]}
    )
    assert_allclose(
        run_ik(LINE, ik={"scheme": "mine", "damping": 0.1, "gain": [10, 20, 30, 40, 50, 60]}).trace["q"],
        damped.trace["q"],
        atol=1e-12,
    )


def test_an_entry_point_is_found_by_name(tmp_path, monkeypatch):
    (tmp_path / "their_laws.py").write_text(
        "def lazy(task, gain=50.0):\n    return gain * task.jacobian.T @ task.error\n"
    )
    (info := tmp_path / "their_laws-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: their_laws\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cliklab.laws]\nlazy = their_laws:lazy\n")
    monkeypatch.syspath_prepend(tmp_path)
    run_ik(LINE)
    assert "their_laws" not in sys.modules
    assert_allclose(
        run_ik(LINE, ik="lazy").trace["q"],
        run_ik(LINE, ik={"scheme": "transpose", "gain": 50}).trace["q"],
        atol=1e-12,
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("J.T @", "J.t @", "laws.py:9: the law mine failed: AttributeError"),
        ("return J.T @ ", "return 0 * J + ", "must return 3 numbers"),
        ("import cliklab", "import (", "laws.py:3: "),
        ("@cliklab.law", "#", "defines no law"),
        ("def mine", "def inverse", "no built-in"),
    ],
)
def test_faults_in_a_plugin_are_named_without_a_traceback(cli, old, new, words):
    Path("laws.py").write_text(PLUGIN.replace(old, new))
    outcome = cli("run", "puma_second_order", "--plugin", "laws.py", "--set", "ik.scheme=mine")
    assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize(
    ("scheme", "tolerance"), [("inverse", 1e-13), ("damped", 1e-13), ("second_order", 1e-13), ("qp", 1e-7)]
)
def test_stepping_by_hand_repeats_a_run(scheme, tolerance):
    trace = run_ik(LINE, ik=scheme).trace
    tracker = cliklab.Tracker(cliklab.load_robot("ur5"), scheme=scheme)
    u = np.minimum(trace["t"] / 0.5, 1)
    accelerations = np.outer(60 * u * (1 - u) * (1 - 2 * u) / 0.25, LINE["trajectory"]["by"])
    stepped = [
        tracker.step(*target)
        for target in zip(trace["desired"], trace["desired_twist"], accelerations, strict=True)
    ]
    assert_allclose(stepped[:-1], trace["q"][1:], atol=tolerance)


def test_a_tracker_follows_a_changing_target_from_measured_joints():
    robot = cliklab.load_robot("panda")
    tracker, q = cliklab.Tracker(robot, task="position", scheme="qp", dt=0.01), robot.start
    for goal in ([0.5, 0.2, 0.4], [0.3, -0.3, 0.6]):
        for _ in range(150):
            q = q + 0.5 * (tracker.step(goal, q=q) - q)  # a sluggish servo
            assert np.all(np.abs(tracker.dq) <= robot.max_speed + 1e-9)
        assert_allclose(robot.fk(q)[:3, 3], goal, atol=1e-6)
    with pytest.raises(cliklab.InputError, match="finite"):
        tracker.step([np.nan, 0, 0])


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
@pytest.mark.parametrize("name", ["ur5", "tricept", "dual_iiwa", "flexible2", "space_iiwa"])
def test_a_copy_of_a_tracker_goes_on_as_the_tracker_does(name, duplicate):
    robot = cliklab.load_robot(name)
    tracker, goal = cliklab.Tracker(robot, scheme="damped"), robot.fk(robot.start)[:3, 3] - [0.01, 0, 0.01]
    first = tracker.step(goal)
    other = duplicate(tracker)
    ahead = [other.step(goal) for _ in range(5)]
    assert_allclose([tracker.step(goal) for _ in range(5)], ahead, atol=1e-14)
    assert np.abs(ahead[-1] - first).max() > 1e-3


@pytest.mark.parametrize(
    "bad",
    [
        {"target": np.eye(4) * 2},
        {"velocity": [np.inf, 0, 0]},
        {"acceleration": [np.nan] * 6},
        {"q": [np.nan] * 6},
    ],
)
def test_a_refused_step_changes_nothing(bad):
    robot = cliklab.load_robot("ur5")
    tracker, undisturbed = (cliklab.Tracker(robot, scheme="second_order") for _ in range(2))
    goal = robot.fk(robot.start)[:3, 3] + 0.01
    with pytest.raises(cliklab.InputError):
        tracker.step(**{"target": robot.fk(robot.start + 0.3), **bad})
    assert_allclose(tracker.step(goal), undisturbed.step(goal), atol=0)
    assert_allclose(tracker.ddq, tracker.dq / tracker.dt)


def test_a_tracker_tells_where_its_vehicle_is():
    robot = cliklab.load_robot("underwater_puma")
    tracker, goal = cliklab.Tracker(robot), robot.fk(robot.start)
    at_first = tracker.base_pose
    goal[0, 3] += 0.1
    for _ in range(300):
        tracker.step(goal)
    moved = tracker.base_pose @ np.linalg.inv(at_first)
    assert np.linalg.norm(moved[:3, 3]) > 0.01
    assert_allclose(moved @ robot.fk(tracker.q), goal, atol=1e-6)


def _taken_names():
    """Every member and key of any scheme, and more that a scheme or a tracker could mind."""
    names = {name for scheme in SCHEMES.values() for name in (*dir(scheme), *scheme.model_fields)}
    names |= {"_private", "model_x", "self", "robot", "start", "task", "obstacles", "argument_0_", "K", "k"}
    return sorted(name for name in names - {"dt", "scheme"} if not name.startswith("__"))


def test_a_law_may_name_its_arguments_as_it_likes(tmp_path):
    names, seen = _taken_names(), {}
    source = f"def mine(rows, scheme=7, {', '.join(f'{name}=1.0' for name in names)}):\n"
    source += "    seen.update(locals())\n    return 0 * rows.dq"
    exec(source, scope := {"seen": seen})
    cliklab.law(scope["mine"])
    given = {name: 2.0 + i for i, name in enumerate(names)}
    wanted = given | {"scheme": 7}

    result = cliklab.run(LINE | {"ik": {"scheme": "mine", "dt": 0.1, **given}}, sim=False)
    assert wanted.items() <= seen.items()
    seen.clear()
    cliklab.run(result.save(tmp_path / "stored", plots=False), sim=False)
    assert wanted.items() <= seen.items()
    seen.clear()
    robot = cliklab.load_robot("ur5")
    cliklab.Tracker(robot, scheme={"scheme": "mine", **given}).step(robot.fk(robot.start))
    assert wanted.items() <= seen.items()
    with pytest.raises(cliklab.InputError, match=r"ik\.order: needs a number"):
        cliklab.run(LINE | {"ik": {"scheme": "mine", "order": "high"}})
