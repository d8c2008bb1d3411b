"""Helpers that the tests share."""

import copy
import importlib.metadata
import sys
from pathlib import Path

import numpy as np
import pinocchio as pin
import pybullet_data
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.ik.tasks.rows import empty_rows
from cliklab.loaded_robot import robot_behind
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.families.spacecraft import momentum
from cliklab.robots.formats.urdf_writer import urdf_text
from cliklab.scenario.source import Scenario

ROOT = Path(__file__).parent.parent
PROGRAM = (sys.executable, "-m", "cliklab")  # for a command in a process of its own
DATA = Path(__file__).parent / "data"
ODD_ARM = DATA / "odd_arm.urdf"
BULLET_DATA = Path(pybullet_data.getDataPath())
ARMS = ["puma560", "stanford", "anthropomorphic", "planar3", "scara", "ur5", "iiwa", "panda"]
assert set(ARMS) <= set(CATALOGUE)

LINE = {"robot": "ur5", "trajectory": {"by": [0.1, 0.1, -0.1], "duration": 0.5, "hold": 0.1}}
OBSTACLES = [
    {"shape": "sphere", "center": [0.3, 0.3, 0.7], "radius": 0.05, "trajectory": {"by": [0.1, -0.1, 0]}},
    {
        "shape": "capsule",
        "start": [0.6, -0.3, 0.2],
        "end": [0.4, -0.2, 0.9],
        "radius": 0.03,
        "trajectory": {"rotate": {"axis": [1, 0, 0], "angle": 0.5}},
    },
    {"shape": "plane", "point": [0, 0, 1.2], "normal": [0.1, 0, -1], "trajectory": {"by": [0, 0, -0.1]}},
]


def changed(scenario, **changes):
    """A scenario mapping with other values; `ik__dt` stands for `ik.dt`."""
    scenario = copy.deepcopy(Scenario.open(scenario).document.data)
    for dotted, value in changes.items():
        *path, last = dotted.split("__")
        holder = scenario
        for part in path:
            holder = holder.setdefault(part, {})
        holder[last] = value
    return scenario


def run_ik(scenario, **changes):
    return cliklab.run(changed(scenario, **changes), sim=False)


def run_sim(scenario, **changes):
    return cliklab.run(changed(scenario, **changes))


def peak(result, source="ik", quantity="position"):
    return result.metrics[source][quantity]["peak"]


def final(result, source="ik", quantity="position"):
    return result.metrics[source][quantity]["final"]


def kinds(result):
    return {finding["kind"] for finding in result.metrics["findings"]}


def random_q(robot, count=10, seed=0):
    lower, upper = np.maximum(robot.lower, -np.pi), np.minimum(robot.upper, np.pi)
    return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))


def twist_between(T_before, T_after, span):
    """The mean twist between two poses, in world axes, by Pinocchio's logarithm."""
    turn = pin.log3(T_after[:3, :3] @ T_before[:3, :3].T)
    return np.concatenate([T_after[:3, 3] - T_before[:3, 3], turn]) / span


def pose_derivative(pose_at, h=1e-6):
    return twist_between(pose_at(-h), pose_at(h), 2 * h)


def derivative(value_at, h=1e-6):
    return (value_at(h) - value_at(-h)) / (2 * h)


class Oracle:
    """Pinocchio's view of a URDF, addressed by joint names. Other joints stay at zero."""

    def __init__(self, urdf, joint_names):
        self.model = pin.buildModelFromXML(urdf)
        self.data = self.model.createData()
        self.columns = [self.model.joints[self.model.getJointId(name)].idx_v for name in joint_names]

    @staticmethod
    def of(arm):
        return Oracle(urdf_text(robot_behind(arm).bodies), arm.joint_names)

    def spread(self, values):
        full = np.zeros(self.model.nv)
        full[self.columns] = values
        return full

    def configuration(self, q):
        return pin.integrate(self.model, pin.neutral(self.model), self.spread(q))

    def kinematics(self, link, q, dq):
        """Pose, Jacobian and J' q' of a link."""
        model, data, axes = self.model, self.data, pin.LOCAL_WORLD_ALIGNED
        frame = model.getFrameId(link, pin.BODY)
        J = pin.computeFrameJacobian(model, data, self.configuration(q), frame, axes).reshape(6, -1)
        pin.forwardKinematics(model, data, self.configuration(q), self.spread(dq), np.zeros(model.nv))
        pose = pin.updateFramePlacement(model, data, frame).homogeneous
        return pose, J[:, self.columns], pin.getFrameClassicalAcceleration(model, data, frame, axes).vector

    def torque(self, q, dq, ddq):
        return pin.rnea(self.model, self.data, self.configuration(q), self.spread(dq), self.spread(ddq))[
            self.columns
        ]


def task_rows(arm, trace, k):
    """Jacobian, desired twist and quaternion error at a sample, worked out apart from the loop."""
    actual, desired = trace["pose"][k], trace["desired"][k]
    turn = Rotation.from_matrix(desired[:3, :3] @ actual[:3, :3].T).as_quat(canonical=True)
    error = np.concatenate([desired[:3, 3] - actual[:3, 3], turn[:3]])
    return arm.jacobian(trace["q"][k]), trace["desired_twist"][k], error


def variants(name, sim=False):
    return {
        label: cliklab.run(each.cell().resolved, sim)
        for label, each in Scenario.open(name).variants().items()
    }


def example_robot(name):
    """A URDF of the installed package example-robot-data, by its file's name."""
    return next(file.locate() for file in importlib.metadata.files("example-robot-data") if file.name == name)


def messages(result):
    return " ".join(finding["message"] for finding in result.metrics["findings"])


def urdf_joint(
    name, parent, xyz="0 0 0", axis="0 0 1", kind="revolute", limit=3, speed=5, effort=500, mass=1, more=""
):
    """A joint and its child link, which is named `name_link`."""
    tensor = '<inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>'
    inertial = f'<inertial><mass value="{mass}"/>{tensor}</inertial>' if mass and kind != "fixed" else ""
    return (
        f'<link name="{name}_link">{inertial}</link><joint name="{name}" type="{kind}"><parent link="{parent}_link"/>'
        f'<child link="{name}_link"/><origin xyz="{xyz}"/><axis xyz="{axis}"/>'
        f'<limit lower="{-limit}" upper="{limit}" velocity="{speed}" effort="{effort}"/>{more}</joint>'
    )


def urdf_file(folder, *joints, name="arm.urdf"):
    (folder / name).write_text(
        f'<robot name="arm"><link name="base_link"/>{"".join(joints)}</robot>', "utf-8"
    )
    return str(folder / name)


def three_joints(parent="base", prefix="", at="0 0 0.3", **keys):
    """Yaw, shoulder and elbow, ending in the link `tool_link`."""
    yaw, shoulder, elbow, tool = (prefix + name for name in ("yaw", "shoulder", "elbow", "tool"))
    return (
        urdf_joint(yaw, parent, at, **keys)
        + urdf_joint(shoulder, yaw, axis="0 1 0", **keys)
        + urdf_joint(elbow, shoulder, "0.3 0 0", "0 1 0", **keys)
        + urdf_joint(tool, elbow, "0.3 0 0", kind="fixed")
    )


def torso(folder):
    """Two arms of three joints on a waist."""
    arms = (three_joints("waist", f"{side}_", f"0 {y} 0.3") for side, y in (("l", 0.2), ("r", -0.2)))
    return urdf_file(folder, urdf_joint("waist", "base", "0 0 0.3", mass=10), *arms)


def assert_derivatives(robot, frame, seed=0):
    """A frame's Jacobian and J' q' are the differences of its pose and twist along the robot's own motion."""
    kinematics, rng = robot.kinematics([frame], bias=True), np.random.default_rng(seed)
    q = kinematics.moved(robot.configuration(robot.start), rng.uniform(-0.5, 0.5, kinematics.freedom))
    dq = rng.normal(size=kinematics.freedom)

    def at(h):
        return kinematics.along(kinematics.moved(q, h * dq)[None], dq[None])

    assert_allclose(at(0).jacobian[0] @ dq, pose_derivative(lambda h: at(h).pose[0]), atol=1e-7)
    assert_allclose(at(0).bias[0], derivative(lambda h: at(h).jacobian[0] @ dq), atol=1e-6)


def task_rows_at(problem, spec, q, t):
    """What a task writes at these joint values and this time."""
    kinematics, times = problem.robot.kinematics([spec.link]), np.array([t], float)
    frames = kinematics.at(q)
    rows = empty_rows(spec.rows, q, len(q), frames.pose[0])
    spec.function(spec.bound(0, 0, times, spec.reference(times)), kinematics.chain, frames, 0, rows)
    return rows


def momentum_of(robot, q):
    """Ms, Me, and the centre of mass with its Jacobian, of a spacecraft whose base is at the origin."""
    kinematics, Ms, by_joints = (
        robot_behind(robot).kinematics([None]),
        np.empty((3, 3)),
        np.empty((6, len(q))),
    )
    centre = momentum(
        kinematics.chain, kinematics.at(np.array([*q, 0, 0, 0, 1, 0, 0, 0.0])).bodies, Ms, by_joints
    )
    return Ms, by_joints[3:], by_joints[:3], np.array(centre)
