from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import cliklab
from cliklab.loaded_robot import robot_behind
from support import (
    LINE,
    example_robot,
    kinds,
    peak,
    run_ik,
    three_joints,
    torso,
    urdf_file,
    urdf_joint,
)

BENT = [0, -0.6, 1.2]


def test_a_followers_limits_bind_its_leader(tmp_path):
    follower = urdf_joint("b", "a", "0.3 0 0", limit=1, speed=1, more='<mimic joint="a" multiplier="2"/>')
    file = urdf_file(
        tmp_path, urdf_joint("a", "base"), follower, urdf_joint("tool", "b", "0.3 0 0", kind="fixed")
    )
    arm = cliklab.load_robot(file)
    assert (arm.lower[0], arm.upper[0], arm.max_speed[0]) == (-0.5, 0.5, 0.5)
    assert cliklab.solve(arm, arm.fk([0.8])).reason == "beyond a joint limit"


def test_a_joint_that_mimics_a_fixed_one_is_fixed(tmp_path):
    joints = (
        urdf_joint("a", "base", kind="fixed"),
        urdf_joint("b", "a", more='<mimic joint="a"/>'),
        three_joints("b"),
    )
    assert cliklab.load_robot(urdf_file(tmp_path, *joints)).joint_names == ["yaw", "shoulder", "elbow"]


@pytest.mark.parametrize("scheme", ["qp", "damped"])
def test_unused_travel_changes_nothing(tmp_path, scheme):
    def run(travel):
        file = urdf_file(
            tmp_path, urdf_joint("x", "base", axis="1 0 0", kind="prismatic", limit=travel), three_joints("x")
        )
        return run_ik(LINE, robot=file, start=[0, *BENT], task="position", ik=scheme)

    short, long = run(1), run(1e6)
    assert not kinds(long)
    assert_allclose(long.trace["q"], short.trace["q"], atol=1e-12)


def test_size_does_not_hang_on_where_frames_sit_along_their_axes(tmp_path):
    def size(shift):
        joints = (
            urdf_joint("a", "base", f"0 0 {shift}"),
            urdf_joint("b", "a", f"0.4 {shift} {-shift}", "0 1 0"),
        )
        file = urdf_file(tmp_path, *joints, urdf_joint("tool", "b", f"0.3 {-shift} 0", kind="fixed"))
        return robot_behind(cliklab.load_robot(file)).reach

    assert_allclose([size(0), size(25)], 0.7)


@pytest.mark.parametrize(
    ("file", "tip", "joints"),
    [("so101.urdf", "gripper_frame_link", 5), ("kinova.urdf", "j2s6s200_end_effector", 6)],
)
def test_a_gripper_is_not_taken_for_the_arm(cli, file, tip, joints):
    assert cli("init", example_robot(file), "--out", "s.yaml").status == 0
    scenario = yaml.safe_load(Path("s.yaml").read_text())
    assert (scenario["robot"]["tip"], len(scenario["start"])) == (tip, joints)
    assert scenario["task"] == ("axis" if joints == 5 else "pose")
    result = cliklab.run("s.yaml", sim=False)
    assert not kinds(result) and peak(result) < 1e-4


def test_urdf_quaternions_are_read_and_unknown_attributes_are_said(tmp_path, caplog):
    file = Path(urdf_file(tmp_path, three_joints()))
    turned = '<origin xyz="0 0 0.3" quat_xyzw="0 0 0.70710678118654757 0.70710678118654757" colour="red"/>'
    file.write_text(
        file.read_text().replace('<origin xyz="0 0 0.3"/>', turned).replace('"arm"', '"arm" version="1.1"')
    )
    assert_allclose(cliklab.load_robot(file).fk([0, 0, 0])[:3, 3], [0, 0.6, 0.3], atol=1e-12)
    assert "colour" in caplog.text


def test_packages_are_found_deep_down_by_the_name_in_their_manifest(tmp_path):
    (package := tmp_path / "ws/src/repo/some_folder").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>parts</name></package>")
    opening = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    (package / "arm.xacro").write_text(f'{opening}<link name="base_link"/>{three_joints()}</robot>')
    (tmp_path / "r.xacro").write_text(f'{opening}<xacro:include filename="$(find parts)/arm.xacro"/></robot>')
    assert len(cliklab.load_robot(tmp_path / "r.xacro", packages=[str(tmp_path / "ws/src")]).joint_names) == 3


def test_a_xacro_fault_lists_the_arguments(cli):
    Path("r.xacro").write_text(
        '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arg name="size" default="none"/>'
        '<xacro:include filename="$(arg size).xacro"/></robot>'
    )
    Path("small.xacro").write_text("<robot/>")
    said = cli("init", "r.xacro").err
    assert "--arg" in said and "size (default 'none'; choices: small)" in said


def test_two_arms_of_one_file_keep_their_bases_and_may_not_share_a_joint(tmp_path):
    arms = [{"model": torso(tmp_path), "tip": f"{side}_tool_link", "base": [0, 0, 0]} for side in "lr"]
    with pytest.raises(cliklab.InputError, match="both arms hang on waist"):
        cliklab.load_robot(arms=arms)
    both = cliklab.load_robot(arms=[{**arm, "lock": {"waist": 0}} for arm in arms])
    hands = [both.fk(np.zeros(6), name)[:3, 3] for name in ("arm1", "arm2")]
    assert_allclose(hands, [[0.6, 0.2, 0.6], [0.6, -0.2, 0.6]], atol=1e-12)


@pytest.mark.parametrize("extra", ["Total,0.7,,\n", "```\n"])
def test_a_stray_row_of_a_dh_table_is_no_joint(tmp_path, caplog, extra):
    (tmp_path / "dh.csv").write_text("joint,a,alpha,d\n1,0.4,0,0\n2,0.3,0,0\n" + extra)
    assert len(cliklab.load_robot(tmp_path / "dh.csv", dh="standard").joint_names) == 2
    assert "dh.csv:4" in caplog.text


@pytest.mark.parametrize(
    "changes", [{"robot": {"model": "ur5", "tool": [0, 0, 150]}}, {"trajectory": {"to": [400, 100, 300]}}]
)
def test_millimetres_are_not_taken_for_metres(changes):
    with pytest.raises(cliklab.InputError, match=r'write "(150|400) mm"'):
        run_ik(LINE, **changes)
