import numpy as np
import pybullet
import pytest

import cliklab
from cliklab.planning.free import planner
from support import example_robot

WALL = {"shape": "box", "name": "wall", "center": [0.5, 0.3, 0.3], "size": [0.4, 0.002, 0.6]}


def aside(robot, angle=1.5):
    return robot.start + np.eye(len(robot.start))[0] * angle


def least_by_pybullet(file, names, obstacles, q):
    """Every 0.004 rad. PyBullet adds 1 mm to each hull, as cliklab does."""
    on = {"physicsClientId": pybullet.connect(pybullet.DIRECT)}
    body = pybullet.loadURDF(file, useFixedBase=True, **on)
    index = {
        pybullet.getJointInfo(body, j, **on)[1].decode(): j for j in range(pybullet.getNumJoints(body, **on))
    }
    shapes = (
        pybullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=np.divide(each["size"], 2), **on)
        if each["shape"] == "box"
        else pybullet.createCollisionShape(
            pybullet.GEOM_CYLINDER, radius=each["radius"], height=each["length"], **on
        )
        for each in obstacles
    )
    solids = [
        pybullet.createMultiBody(0, shape, -1, each["center"], **on)
        for shape, each in zip(shapes, obstacles, strict=True)
    ]
    along, least = np.cumsum([0, *np.linalg.norm(np.diff(q, axis=0), axis=1)]), 0.1
    for at in np.arange(0, along[-1], 0.004):
        for name, values in zip(names, q.T, strict=True):
            pybullet.resetJointState(body, index[name], np.interp(at, along, values), **on)
        points = (point for solid in solids for point in pybullet.getClosestPoints(body, solid, 0.1, **on))
        least = min([least, *(point[8] for point in points if point[3] >= 0)])
    pybullet.disconnect(**on)
    return least


def test_ways_through_clutter_keep_their_clearance_by_pybullet(cli):
    assert cli("export", "iiwa", "--out", "iiwa.urdf").status == 0
    robot, random, detours = cliklab.load_robot("iiwa"), np.random.default_rng(0), 0
    while detours < 4:
        centres = random.uniform([-0.6, -0.6, 0.2], [0.6, 0.6, 1.1], (8, 3)).tolist()
        obstacles = [{"shape": "box", "center": each, "size": [0.25, 0.002, 0.25]} for each in centres[:4]]
        obstacles += [
            {"shape": "cylinder", "center": each, "radius": 0.03, "length": 0.3} for each in centres[4:]
        ]
        start, goal = random.uniform(robot.lower, robot.upper, (2, 7)) * 0.8
        found = cliklab.solve_move(robot, start, goal, obstacles=obstacles, clearance=0.01)
        assert found.success or found.reason.startswith(("The start", "The goal"))
        if len(found.q) > 2:
            detours += 1
            assert (found.q[[0, -1]] == [start, goal]).all() and (np.abs(found.q) <= robot.upper).all()
            assert 0.009 < least_by_pybullet("iiwa.urdf", robot.joint_names, obstacles, found.q) < 0.1


def test_a_way_is_short_and_the_same_for_the_same_seed():
    robot = cliklab.load_robot("panda")
    first, again, other = (
        cliklab.solve_move(robot, robot.start, aside(robot), obstacles=[WALL], seed=seed).q
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert 1.5 < np.linalg.norm(np.diff(first, axis=0), axis=1).sum() < 2.2
    assert len(cliklab.solve_move(robot, robot.start, aside(robot)).q) == 2


@pytest.mark.parametrize("name", ["panda", "ur5", "stanford"])
def test_a_pose_is_reached_in_a_near_posture(name):
    robot = cliklab.load_robot(name)
    goal = robot.fk(aside(robot, 0.4))
    found = cliklab.solve_move(robot, robot.start, goal)
    np.testing.assert_allclose(robot.fk(found.q[-1]), goal, atol=1e-6)
    assert np.linalg.norm(found.q[-1] - robot.start) < 0.401


def test_a_bad_end_is_refused_with_its_cause():
    robot = cliklab.load_robot("panda")

    def reason(start, goal, **keys):
        found = cliklab.solve_move(robot, start, goal, obstacles=[WALL], **keys)
        assert not found.success and found.q.shape == (0, 7)
        return found.reason

    assert reason(aside(robot, 0.65), robot.start).startswith("The start is in collision: panda_link")
    assert "and wall overlap by" in reason(robot.start, aside(robot, 0.65))
    assert "and must keep 400" in reason(robot.start, aside(robot), clearance=0.4)
    assert reason(robot.start, aside(robot, 3.0)) == "The goal is beyond the position limit of panda_joint1."
    assert "clearance between panda_link7 and wall" in reason(robot.start, robot.fk(aside(robot, 0.65)))
    assert (
        reason(robot.start, np.diag([1.0] * 4) + np.eye(4, k=3) * 2)
        == "At the goal the pose is out of reach."
    )
    with pytest.raises(cliklab.InputError, match="no obstacle may move"):
        cliklab.solve_move(
            robot, robot.start, robot.start, obstacles=[WALL | {"trajectory": {"by": [0, 0, 1]}}]
        )


def test_a_search_with_no_way_gives_up(monkeypatch):
    monkeypatch.setattr(planner.FreeSpace.way, "__defaults__", (0.0, 200_000))
    robot = cliklab.load_robot("planar3", joints={"joint1": {"limits": [-2, 2]}})
    post = {"shape": "cylinder", "center": [0.3, 0, 0], "radius": 0.01, "length": 1}
    found = cliklab.solve_move(robot, [-1, 0, 0], [1, 0, 0], obstacles=[post])
    assert not found.success and found.reason.startswith("The search found no way before it gave up")


def test_a_robot_of_another_maker_goes_round():
    robot = cliklab.load_robot(
        example_robot("ur10_robot.urdf"), tip="tool0", srdf=str(example_robot("ur5.srdf"))
    )
    start, wall = (
        np.array([0, -1, 1.2, -1.7, -1.5, 0]),
        {"shape": "box", "center": [0.6, 0.8, 0.2], "size": [0.3, 0.3, 0.8]},
    )
    assert len(cliklab.solve_move(robot, start, start + np.eye(6)[0] * 1.6, obstacles=[wall]).q) > 2
