import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab

PANDA = cliklab.load_robot("panda")
HOME = PANDA.fk(PANDA.start)


def outward(tracker, steps=400):
    return np.array([tracker.step(HOME[:3, 3] + [min(0.004 * k, 0.8), 0, 0]) for k in range(steps)])


def test_a_wild_step_is_refused_and_changes_nothing():
    tracker = cliklab.Tracker(PANDA, dt=0.01)
    with pytest.raises(cliklab.InputError, match=r"in one step.*scheme qp"):
        outward(tracker)
    assert np.abs(tracker.dq).max() * 0.01 <= 1
    before = tracker.q, tracker.dq
    with pytest.raises(cliklab.InputError):
        tracker.step([3, 0, 0])
    assert_allclose((tracker.q, tracker.dq), before, atol=0)
    outward(cliklab.Tracker(PANDA, scheme="qp", dt=0.01))


def test_a_limit_that_is_passed_is_said_once(caplog):
    robot = cliklab.load_robot("ur5", joints={"joint1": {"limits": [-0.1, 0.1]}})
    tracker, start = cliklab.Tracker(robot, dt=0.005), robot.fk(robot.start)[:3, 3]
    for k in range(400):
        tracker.step(start + np.array([0, 0.0005 * k, 0]))
    assert [record.message.partition(".")[0] for record in caplog.records if "limit" in record.message] == [
        tracker.status
    ]
    assert tracker.status == "the position limit of joint1 is passed"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"target": HOME, "q": np.degrees(PANDA.start)}, "degrees"), ({"target": [300, 0, 500]}, "millimetres")],
)
def test_other_units_are_refused(arguments, words):
    with pytest.raises(cliklab.InputError, match=words):
        cliklab.Tracker(PANDA, scheme="qp").step(**arguments)


@pytest.mark.parametrize(
    ("keys", "steps"),
    [({}, 24), pytest.param({"max_acceleration": "robot", "max_jerk": "robot"}, 120, marks=pytest.mark.slow)],
)
def test_qp_brings_a_measured_joint_back_inside_its_limit(keys, steps):
    legal, measured = PANDA.start, PANDA.start
    legal[0], measured[0] = PANDA.upper[0] - 0.01, PANDA.upper[0] + 0.1
    tracker = cliklab.Tracker(PANDA, legal, scheme="qp", dt=0.002, **keys)
    q = np.array([tracker.step(PANDA.fk(legal), q=None if k else measured) for k in range(500)])
    assert (q[steps:, 0] <= PANDA.upper[0] + 1e-9).all() and np.abs(
        np.diff(q[:, 0])
    ).max() <= PANDA.max_speed[0] * 0.002 + 1e-9


def test_status_says_what_holds_it_back_at_this_step():
    tracker = cliklab.Tracker(PANDA, scheme="qp", dt=0.002)

    def after(target, steps):
        for _ in range(steps):
            tracker.step(target)
        return tracker.status

    assert tracker.status == after(HOME, 3) == "ok"
    assert "held back by the speed limit of panda_joint" in after(HOME[:3, 3] + [0, 0.3, 0], 3)
    assert after(HOME, 500) == "ok"
    assert "end of its reach" in after([1.5, 0, 0.4], 3000)


def test_each_tip_takes_its_own_target_and_a_copy_goes_on_alike():
    robot = cliklab.load_robot("humanoid")
    tracker = cliklab.Tracker(robot, scheme="qp", dt=0.01, others={"right_hand": {"task": "position"}})
    left, right = robot.fk(robot.start), robot.fk(robot.start, "right_hand")[:3, 3] + [0, -0.1, 0.1]
    left[0, 3] += 0.1
    tracker.step({"right_hand": right})
    copy = pickle.loads(pickle.dumps(tracker))
    for _ in range(100):
        q = tracker.step({"left_hand": left})
        assert_allclose(copy.step(left), q, atol=0)
    assert_allclose(robot.fk(q), left, atol=1e-9)
    assert_allclose(robot.fk(q, "right_hand")[:3, 3], right, atol=1e-9)
    with pytest.raises(cliklab.InputError, match="right_hand"):
        tracker.step({"rihgt_hand": right})


def test_it_takes_a_frame_a_relative_task_and_a_point_to_look_at():
    def settled(robot, targets, **keys):
        tracker = cliklab.Tracker(robot, scheme="qp", dt=0.01, **keys)
        return [tracker.step(targets) for _ in range(400)][-1]

    cell, body = cliklab.load_robot("weld_cell"), cliklab.load_robot("humanoid")
    q = settled(cell, [0.05, 0.1, 0.08], frame="table", others={"table": "free"})
    assert_allclose(np.linalg.solve(cell.fk(q, "table"), cell.fk(q))[:3, 3], [0.05, 0.1, 0.08], atol=1e-9)
    q = settled(body, {"relative": [0, 0.3, 0]}, relative={})
    assert np.linalg.norm((body.fk(q) - body.fk(q, "right_hand"))[:3, 3]) == pytest.approx(0.3)
    T = PANDA.fk(
        settled(
            PANDA,
            {"look_at": [1, 0.2, 0]},
            task="position",
            secondary={"task": "look_at", "target": [1, 0, 0], "gain": 50},
        )
    )
    assert_allclose(np.linalg.solve(T, [1, 0.2, 0, 1])[:2], 0, atol=1e-5)


def test_status_is_not_ok_at_rest_off_the_target():
    robot = cliklab.load_robot("planar3")
    tracker = cliklab.Tracker(robot, scheme="qp")
    for _ in range(50):
        tracker.step(robot.fk(robot.start)[:3, 3] + [0, 0, 0.2])
    assert "only 3 of the task's 6 axes" in tracker.status


def test_noise_in_measured_joints_is_said_to_pass_the_rate_limits(caplog):
    tracker = cliklab.Tracker(PANDA, scheme="qp", max_acceleration="robot")
    for _ in range(3):
        tracker.step(HOME, q=tracker.q + 1e-5)
    assert caplog.text.count("leave q out") == 1


@pytest.mark.parametrize(
    ("scheme", "first", "refused"), [("newton", 0, 1.5), ("qp", 0.3, np.nan), ("qp", 0, 500)]
)
def test_a_refused_step_leaves_the_status(scheme, first, refused):
    tracker = cliklab.Tracker(PANDA, scheme=scheme)
    tracker.step(HOME[:3, 3] + [first, 0, 0])
    before = tracker.status
    with pytest.raises(cliklab.InputError):
        tracker.step(HOME[:3, 3] + [refused, 0, 0])
    assert tracker.status == before == pickle.loads(pickle.dumps(tracker)).status
    assert (before == "ok") == (first == 0)


def test_a_spacecraft_cannot_go_to_a_target_in_millimetres():
    with pytest.raises(cliklab.InputError, match="millimetres"):
        cliklab.Tracker(cliklab.load_robot("space_iiwa"), scheme="qp").step([300, 0, 500])
