import numpy as np
import pinocchio as pin
import pytest

import cliklab
from cliklab.loaded_robot import robot_behind
from support import Oracle, example_robot, kinds, messages, run_ik, run_sim

ROD = {"shape": "capsule", "start": [0, 0, 0], "end": [0.15, 0, 0.1], "radius": 0.01}
DOWN = {"robot": "ur5", "trajectory": {"by": [0, 0, -0.1], "duration": 0.3}}


def test_a_tools_mass_loads_the_drives_as_pinocchio_says():
    tool = {"position": [0, 0, 0.2], "mass": 3, "center_of_mass": [0.05, 0, 0.1]}
    file, start = str(example_robot("ur5_robot.urdf")), [0, -1.2, 1.3, -1.5, -1.5, 0]
    robot = {"model": file, "tip": "tool0", "tool": tool}
    result = cliklab.run({"robot": robot, "start": start, "trajectory": {"path": "point", "duration": 0.05}})
    with open(file) as urdf:
        oracle = Oracle(urdf.read(), result.trace["joint_names"].tolist())
    bare, frame = oracle.torque(start, 0, 0), oracle.model.frames[oracle.model.getFrameId("tool0", pin.BODY)]
    point = pin.Inertia(3, np.array(tool["center_of_mass"]), np.zeros((3, 3)))
    oracle.model.appendBodyToJoint(frame.parentJoint, point, frame.placement)
    loaded = oracle.torque(start, 0, 0)
    assert np.abs(loaded - bare).max() > 10
    np.testing.assert_allclose(result.trace["sim_torque"][-1], loaded, atol=1e-3)


def test_a_tools_shapes_replace_its_rod_and_meet_obstacles():
    robot = cliklab.load_robot("ur5")
    T = robot.fk(robot.start)
    ball = {"shape": "sphere", "name": "ball", "radius": 0.01}
    beside, ahead = ((T @ [x, 0, 0.17, 1])[:3].tolist() for x in (0.15, 0))
    tool = {"model": "ur5", "tool": {"position": [0, 0, 0.1], "shapes": [ROD]}}
    met = run_ik(DOWN, robot=tool, obstacles=[ball | {"center": beside}])
    assert "The first to meet are the tool and ball" in messages(met)
    clear = run_ik(DOWN, robot=tool, obstacles=[ball | {"center": ahead}])
    assert (
        clear.passed
        and not run_ik(
            DOWN, robot={"model": "ur5", "tool": [0, 0, 0.1]}, obstacles=[ball | {"center": ahead}]
        ).passed
    )


@pytest.mark.parametrize("scheme", ["inverse", "qp"])
def test_an_obstacle_has_a_clearance_each_for_tool_and_arm(scheme):
    def run(**clearance):
        top = 0.432 - 0.1 - 0.11 - 0.015  # 15 mm below where the tool ends
        walled = {
            "shape": "box",
            "center": [-0.5, -0.1, top - 0.01],
            "size": [0.4, 0.4, 0.02],
            "clearance": clearance,
        }
        robot = {"model": "ur5", "tool": {"shapes": [ROD]}}
        return run_sim(
            DOWN, robot=robot, obstacles=[walled], ik=scheme, trajectory__duration=1.5, trajectory__hold=0.5
        )

    near = run(tool=0.002, arm=0.05)
    assert near.passed and near.metrics["clearance"] == pytest.approx(0.015, abs=1e-3)
    assert kinds(run(tool=0.03, arm=0.05)) == {"held_back" if scheme == "qp" else "clearance"}
    assert kinds(run(tool=0.002, arm=0.15)) & {"held_back", "clearance"}


def test_only_an_arm_takes_a_tool_with_mass():
    with pytest.raises(cliklab.InputError, match="takes only the tool's pose"):
        cliklab.load_robot("tricept", tool={"mass": 1})
    carried = robot_behind(cliklab.load_robot("ur5", mount="mobile", tool={"mass": 50}))
    assert carried.bodies.links[carried.tool.link].inertia.mass == pytest.approx(50.19, abs=0.01)


def test_an_srdf_says_which_links_may_touch(tmp_path):
    robot, folded = cliklab.load_robot("panda"), np.array([0, 0.9, 0, -3.05, 0, 0.5, 0])
    names = cliklab.solve_move(robot, folded, folded).reason.partition("collision: ")[2].split()[:3:2]
    assert len(names) == 2
    links = "".join(f'<disable_default_collisions link="{name}"/>' for name in robot_behind(robot).links)
    (file := tmp_path / "a.srdf").write_text(f"<robot>{links}</robot>")
    assert cliklab.solve_move(cliklab.load_robot("panda", srdf=str(file)), folded, folded).success
    enabled = "".join(
        f'<enable_collisions link1="{names[0]}" link2="{name}"/>'
        for name in robot_behind(robot).links
        if name != names[0]
    )
    file.write_text(f"<robot>{links}{enabled}</robot>")
    assert names[0] in cliklab.solve_move(cliklab.load_robot("panda", srdf=str(file)), folded, folded).reason


def test_a_real_srdf_is_read_and_one_for_another_robot_is_refused():
    urdf, srdf = (str(example_robot(name)) for name in ("panda.urdf", "panda.srdf"))
    pairs = robot_behind(cliklab.load_robot(urdf, tip="panda_hand", srdf=srdf)).bodies.may_touch
    assert (
        frozenset(("panda_link0", "panda_link1")) in pairs
        and frozenset(("panda_link0", "panda_hand")) not in pairs
    )
    with pytest.raises(cliklab.InputError, match="is for another robot"):
        cliklab.load_robot("ur5", srdf=srdf)
    with pytest.raises(cliklab.InputError, match="is no SRDF"):
        cliklab.load_robot("ur5", srdf=urdf)


@pytest.mark.parametrize("excludes", [False, True])
def test_an_mjcf_exclude_lets_two_bodies_touch(tmp_path, excludes):
    body = '<body name="{}" pos="0 0 {}"><joint axis="0 1 0"/><geom type="capsule" fromto="0 0 0 0 0 .3" size=".02"/>'
    bodies = "".join(body.format(name, 0.3 * bool(i)) for i, name in enumerate("abcd")) + "</body>" * 4
    contact = '<contact><exclude body1="d" body2="a"/></contact>' * excludes
    (file := tmp_path / "arm.xml").write_text(f"<mujoco><worldbody>{bodies}</worldbody>{contact}</mujoco>")
    folded = [0, 1.6, 1.6, 1.9]
    found = cliklab.solve_move(cliklab.load_robot(file, tip="d"), folded, folded)
    assert found.success == excludes and (excludes or "a and d overlap" in found.reason)
