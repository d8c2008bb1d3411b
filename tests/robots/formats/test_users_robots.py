"""Robot descriptions as people really have them."""

import importlib.metadata
import re
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.loaded_robot import robot_behind
from cliklab.robots.formats.urdf_reader import read_urdf
from support import ODD_ARM, Oracle, final, kinds, peak, random_q, run_sim

EXAMPLES = sorted(
    Path(str(file.locate()))
    for file in importlib.metadata.files("example-robot-data")
    if file.suffix == ".urdf"
)
ARM_FOLDERS = ("ur_", "panda_", "kinova_", "z1_", "xarm_", "so_arm", "baxter_", "bravo7_", "double_pendulum")
ODD = {"task": "position", "start": {"lift": 0.3}, "trajectory": {"by": [-0.02, 0.03, 0.02], "duration": 0.4}}


@pytest.mark.slow
@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.name)
def test_example_robots_equal_pinocchio_at_every_end(file):
    try:
        pin.buildModelFromUrdf(str(file))
    except ValueError:
        with pytest.raises(cliklab.InputError):
            cliklab.load_robot(file)
        return
    tree = read_urdf(file, {}, {})
    moving = [joint for joint in tree.joints if joint.moves]
    oracle = Oracle(file.read_text(), [joint.name for joint in moving])
    ends = sorted(
        tree.links.keys() - {joint.parent for joint in tree.joints},
        key=lambda link: (-len(tree.path_to(link)), link),
    )
    for tip in {*ends[:2], *ends[:: max(1, len(ends) // 3)]}:
        arm = cliklab.load_robot(file, tip=tip)
        q = np.random.default_rng(0).uniform(-1, 1, len(arm.joint_names))
        A = np.array(
            [
                [joint.drive.ratio * (joint.drive.leader == name) for name in arm.joint_names]
                for joint in moving
            ]
        ).reshape(len(moving), len(q))
        full = A @ q + [joint.drive.offset for joint in moving]
        pose, J, _ = oracle.kinematics(tip, full, full)
        assert_allclose(arm.fk(q), pose, atol=1e-9)
        assert_allclose(arm.jacobian(q), J @ A, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    [file for file in EXAMPLES if any(f"/{name}" in str(file.parent) for name in ARM_FOLDERS)],
    ids=lambda file: file.name,
)
def test_example_arms_run_in_physics_from_init(cli, file):
    if not file.read_text().count("<link"):
        pytest.skip("the file holds no robot")
    assert cli("init", file, "--out", "s.yaml").status == 0
    result = cliklab.run("s.yaml")
    assert peak(result) < 1e-4 and kinds(result) <= {"effort_limit"}
    assert kinds(result) or final(result, "sim") < 1e-6 < peak(result, "sim") < 2e-3  # its servos lag


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('<limit effort="100" velocity="5"/>', "", "no effort limit is given for yaw"),
        ('effort="200" velocity="2"', 'effort="0" velocity="0"', "no speed limit is given for reach"),
        ('izz="0.02"', 'izz="0.2"', "no real body has the inertia of turret"),
        ('<mass value="0.4"/>', '<mass value="0"/>', "no mass"),
        ('xyz="0 0.8 0.6"', 'xyz="0 4 3"', ""),
        ("\n", " ", ""),
        (
            "</robot>",
            '<gazebo reference="x"><link name="y"/></gazebo><ros2_control><joint name="yaw"/></ros2_control></robot>',
            "",
        ),
        ('<box size="0.4 0.06 0.06"/>', '<mesh filename="package://gone/boom.stl"/>', "gone/boom.stl"),
    ],
)
def test_flawed_urdfs_run_and_say_what_was_assumed(tmp_path, caplog, old, new, said):
    (tmp_path / "arm.urdf").write_text(ODD_ARM.read_text().replace(old, new))
    result = run_sim(ODD | {"robot": str(tmp_path / "arm.urdf")})
    assert peak(result, "sim") < 1e-4 and said in caplog.text
    assert_allclose(result.trace["pose"], cliklab.load_robot(ODD_ARM).fk(result.trace["q"]), atol=1e-12)


@pytest.mark.parametrize("control", ["position", "computed_torque"])
def test_a_mimic_joint_follows_in_physics(tmp_path, control):
    (tmp_path / "arm.urdf").write_text(
        ODD_ARM.read_text().replace(
            '<axis xyz="0 -1 0"/>', '<axis xyz="0 -1 0"/><mimic joint="lift" multiplier="-2" offset="0.3"/>'
        )
    )
    trace = run_sim(
        ODD | {"robot": str(tmp_path / "arm.urdf")}, ik="second_order", sim__control=control
    ).trace
    assert trace["q"].shape[1] == 3 and np.abs(trace["sim_pose"] - trace["pose"]).max() < 1e-5


@pytest.mark.parametrize(
    "reference", ["package://my_arm/meshes/a b.stl", "../meshes/a b.stl", "file://{}/meshes/a%20b.stl"]
)
def test_meshes_are_found(tmp_path, reference):
    package = tmp_path / "download-main"
    (package / "meshes").mkdir(parents=True)
    (package / "urdf").mkdir()
    (package / "package.xml").write_text("<package><name>my_arm</name></package>")
    (package / "meshes/a b.stl").write_text("solid")
    (package / "urdf/arm.urdf").write_text(
        ODD_ARM.read_text().replace(
            '<box size="0.4 0.06 0.06"/>', f'<mesh filename="{reference.format(package)}"/>'
        )
    )
    assert (
        robot_behind(cliklab.load_robot(package / "urdf/arm.urdf"))
        .bodies.links["boom"]
        .visuals[0]
        .file.samefile(package / "meshes/a b.stl")
    )


XACRO = """<robot name="x" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="length" default="0.5"/><xacro:include filename="$(find parts)/link.xacro"/>
  <link name="l0"/><xacro:part i="1" x="0"/><xacro:part i="2" x="${$(arg length) * cos(pi / 3)}"/></robot>"""
PART = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:macro name="part" params="i x"><link name="l${i}"/>
  <joint name="j${i}" type="continuous"><parent link="l${i - 1}"/><child link="l${i}"/><origin xyz="${x} 0 0"/></joint>
  </xacro:macro></robot>"""


def test_xacro_with_arguments_and_packages(tmp_path):
    (tmp_path / "elsewhere/parts").mkdir(parents=True)
    (tmp_path / "elsewhere/parts/link.xacro").write_text(PART)
    (file := tmp_path / "arm.urdf.xacro").write_text(XACRO)
    for packages in (
        tmp_path / "elsewhere",
        [tmp_path / "elsewhere/parts"],
        {"parts": tmp_path / "elsewhere/parts"},
    ):
        assert cliklab.load_robot(file, packages=packages, args={"length": 0.8}).fk([0, 0])[
            0, 3
        ] == pytest.approx(0.4)
    with pytest.raises(cliklab.InputError, match="package 'parts' was not found"):
        cliklab.load_robot(file)
    with pytest.raises(cliklab.InputError, match="plain word"):
        cliklab.load_robot(file, args={"length": "len('a')"})


STANFORD = cliklab.load_robot("stanford", lock={"joint4": 0, "joint5": 0, "joint6": 0}, tip="link3")
TABLES = {
    "units in the header": "joint,type,a (mm),alpha (deg),d (mm),theta "
    "(deg),lower,upper\n1,R,0,-90,0,0,-170,170\n2,R,0,90,154,0,-170,170\n3,P,0,0,0,0,304.8,1270\n",
    "german": "Stanford;;\r\n\r\nType;A_mm;Alpha_deg;D_mm;Theta_deg;Min [deg/mm];Max "
    "[deg/mm]\r\nr;0;-90;0;0;-170;170\r\n;;;\r\nr;0;90;154,0;0;-170;170\r\np;0;0;0;0;304,8;1270\r\n",
    "textbook": "i\tθ\td\ta\t\u03b1\tmin\tmax\n1\tq1\t0\t0\t-pi/2\t-170°\t170°\n"
    "2\tq2\t0.154\t0\t90°\t-170°\t170°\n3\t0\tq3\t0\t0\t0.3048\t1.27\n",
}


def is_stanford(arm):
    q = random_q(STANFORD)
    assert_allclose(arm.fk(q), STANFORD.fk(q), atol=1e-12)
    assert_allclose([arm.lower, arm.upper], [STANFORD.lower, STANFORD.upper])


@pytest.mark.parametrize("name", TABLES)
def test_dh_tables_in_csv(tmp_path, name):
    (tmp_path / "dh.csv").write_bytes(TABLES[name].encode("utf-16"))
    is_stanford(cliklab.load_robot(tmp_path / "dh.csv", dh="standard"))
    with pytest.raises(cliklab.InputError, match="convention"):
        cliklab.load_robot(tmp_path / "dh.csv")


def test_a_sliders_travel_is_never_an_angle(tmp_path):
    rows = [
        {"alpha": -90, "limits": [-170, 170]},
        {"alpha": "pi/2", "d": 154, "limits": [-170, 170]},
        {"type": "prismatic", "limits": [304.8, "1.27 m"]},
    ]
    is_stanford(cliklab.load_robot(dh="standard", links=rows, units={"angle": "deg", "length": "mm"}))
    (tmp_path / "dh.csv").write_text(re.sub("(lower|upper)", r"\1 (deg)", TABLES["units in the header"]))
    with pytest.raises(cliklab.InputError, match=r"dh.csv:4: the lower limit is a length"):
        cliklab.load_robot(tmp_path / "dh.csv", dh="standard")


@pytest.mark.parametrize(
    ("row", "words"),
    [({"alpha": 90}, '"90 deg"'), ({"a": 400}, '"400 mm"'), ({"limits": [-170, 170]}, '"-170 deg"')],
)
def test_degrees_and_millimetres_with_no_unit_are_refused(row, words):
    with pytest.raises(cliklab.InputError, match=words):
        cliklab.load_robot(dh="modified", links=[row])


def test_a_name_in_a_dh_cell_is_only_ever_the_joints_variable_and_pi_is_radians(tmp_path):
    for text in ("a,alpha,d,theta\n0.1,0,d1,q1\n", "type,a,alpha,d,theta\nR,0.1,0,d1,0\n"):
        (tmp_path / "dh.csv").write_text(text)
        with pytest.raises(cliklab.InputError, match="d needs a number"):
            cliklab.load_robot(tmp_path / "dh.csv", dh="standard")
    (tmp_path / "dh.csv").write_text("a,alpha (deg),d\n0.1,pi/2,0\n")
    assert cliklab.load_robot(tmp_path / "dh.csv", dh="standard").fk([0])[2, 1] == pytest.approx(1)
