import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from support import (
    LINE,
    changed,
    example_robot,
    final,
    peak,
    run_ik,
    variants,
)

pytestmark = pytest.mark.slow  # the QP with these limits is long to compile

DT = 0.001
PANDA = np.array([15, 7.5, 10, 12.5, 15, 20, 20]), np.array([7500, 3750, 5000, 6250, 7500, 10000, 10000])
OWN = {"scheme": "qp", "max_acceleration": "robot", "max_jerk": "robot"}


def shares(robot, q, acceleration, jerk):
    """The largest share of each limit of speed, acceleration and jerk, by differences from rest."""
    assert (q >= robot.lower - 1e-9).all() and (q <= robot.upper + 1e-9).all()
    q = np.vstack([q[:1], q[:1], q])
    limits = enumerate((robot.max_speed, acceleration, jerk), 1)
    return np.array(
        [(np.abs(np.diff(q, order, axis=0)) / DT**order / limit).max() for order, limit in limits]
    )


def teleoperate(name, steps, keep_direction):
    """Targets that jump, lie out of reach, are noisy or come at 30 Hz. Each wild one is followed by a rest near home."""
    robot, rng = (
        cliklab.load_robot(example_robot(name) if name.endswith("urdf") else name),
        np.random.default_rng(1),
    )
    joints = len(robot.start)
    limits = PANDA if name == "panda" else (10.0, 500.0)
    keys = OWN if name == "panda" else {"scheme": "qp", "max_acceleration": 10, "max_jerk": 500}
    tracker = cliklab.Tracker(
        robot, task="axis" if joints == 5 else "pose", keep_direction=keep_direction, **keys
    )
    low, high, q = np.maximum(robot.lower, -3), np.minimum(robot.upper, 3), [tracker.q]
    while len(q) < steps:
        home = robot.fk(np.clip(robot.start + rng.uniform(-0.4, 0.4, joints), low + 0.05, high - 0.05))
        kind, count = len(q) % 4 if len(q) > 1 else 1, rng.integers(100, 3000)
        targets = np.tile(robot.fk(rng.uniform(low, high)) if kind < 2 else home, (count, 1, 1))
        held = np.arange(count)[:, None] // 33 * 0.033
        shifts = 0, 2 * targets[0, :3, 3], rng.normal(0, 2e-3, (count, 3)), 0.2 * np.sin(held * [2, 3, 1])
        targets[:, :3, 3] += shifts[kind]
        q += map(tracker.step, targets)
        if kind == 1:
            q += map(tracker.step, [home] * 12_000)
            assert np.linalg.norm(robot.fk(q[-1])[:3, 3] - home[:3, 3]) < 1e-3, tracker.status
            assert np.abs(np.diff(q[-100:], axis=0)).max() < 1e-3 * DT
    return shares(robot, np.array(q), *limits)


@pytest.mark.parametrize("keep_direction", [False, True])
@pytest.mark.parametrize("name", ["panda", "ur5", "so101.urdf"])
def test_teleoperation_keeps_every_limit_and_comes_back(name, keep_direction):
    used = teleoperate(name, 25_000, keep_direction)
    assert used.max() < 1.001 and used[1:].min() > 0.9


@pytest.mark.parametrize("name", ["panda", "ur5", "so101.urdf"])
def test_a_million_steps_of_it(name):
    assert teleoperate(name, 1_000_000, keep_direction=name == "panda").max() < 1.001


def test_it_is_exact_while_no_limit_binds():
    gentle = changed(LINE, robot="panda", trajectory={"by": [0.1, 0.1, 0], "profile": "cycloidal"})
    assert peak(run_ik(gentle, ik={**OWN, "keep_direction": True})) < 1e-6


def test_keep_direction_stays_on_a_circle_that_is_too_fast():
    def astray(result):
        assert (
            shares(cliklab.load_robot("panda"), result.trace["q"], *PANDA).max() < 1.001
            and final(result) < 1e-5
        )
        x, y, z = (result.trace["pose"][:, :3, 3] - result.trace["pose"][0, :3, 3]).T
        return np.hypot(np.hypot(x, y - 0.15) - 0.15, z).max()

    runs = variants("panda_hardware")
    assert astray(runs["keep direction"]) < 1e-3 < 0.02 < astray(runs["cut corners"])


@pytest.mark.parametrize("keys", [{}, {"max_acceleration": 5}, OWN])
def test_keep_direction_goes_straight_to_a_target_that_jumps(keys):
    robot, jump = cliklab.load_robot("panda"), np.array([0.15, 0.3, -0.2])
    tracker, start = (
        cliklab.Tracker(robot, **{"scheme": "qp", "keep_direction": True, **keys}),
        robot.fk(robot.start)[:3, 3],
    )
    moved = robot.fk([tracker.step(start + jump) for _ in range(3000)])[:, :3, 3] - start
    assert np.linalg.norm(np.cross(moved, jump), axis=1).max() / np.linalg.norm(jump) < 2e-3
    assert_allclose(moved[-1], jump, atol=1e-6)


@pytest.mark.parametrize("keys", [{}, {"max_acceleration": 10, "max_jerk": 1000}])
@pytest.mark.parametrize("name", ["iiwa", "planar3"])
def test_it_leaves_a_singular_home_toward_a_target_on_its_own_axis(name, keys):
    robot = cliklab.load_robot(name)
    straight = np.zeros(len(robot.start))
    tracker, target = cliklab.Tracker(robot, straight, scheme="qp", **keys), robot.fk(straight)
    target[:3, 3] *= 0.85
    for _ in range(4000):
        q = tracker.step(target)
    assert_allclose(robot.fk(q), target, atol=1e-5)


def test_an_elbow_bent_backward_takes_a_detour():
    robot = cliklab.load_robot("panda")
    trapped, target = np.array([0, 0.9, 0, -0.0698, 0, 1.0, 0.785]), robot.fk(robot.start)

    def miss(**keys):
        tracker = cliklab.Tracker(robot, trapped, **OWN, **keys)
        return np.abs(robot.fk([tracker.step(target) for _ in range(6000)][-1]) - target).max()

    assert miss() < 1e-6 < 0.05 < miss(detour=False)
