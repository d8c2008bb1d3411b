"""Each peer following a list of poses, at its fastest settings that solve the task.

Models and targets are made before the timing starts. Each function returns the timed part, which gives the joint
values for each pose.
"""

from collections.abc import Callable

import mink
import mujoco
import numpy as np
import pink
import pinocchio as pin
import placo
import pybullet
from common import TIP, Model
from scipy.spatial.transform import Rotation

DT = 0.001
Follow = Callable[[], np.ndarray]


def with_placo(
    model: Model, poses: np.ndarray, limits: bool, other: tuple[str, np.ndarray] | None = None
) -> Follow:
    """`other` is a second tip with its poses."""
    robot = placo.RobotWrapper(str(model.file), placo.Flags.ignore_collisions)
    solver = placo.KinematicsSolver(robot)
    solver.mask_fbase(True)
    solver.enable_joint_limits(limits)
    solver.enable_velocity_limits(limits)
    solver.dt = DT
    task, targets = solver.add_frame_task(TIP, poses[0]), list(poses)
    task.configure(TIP, "soft", 1.0, 1.0)
    if other:
        second, seconds = solver.add_frame_task(other[0], other[1][0]), list(other[1])
        second.configure(other[0], "soft", 1.0, 1.0)

    def follow() -> np.ndarray:
        for name, value in zip(model.robot.joint_names, model.start, strict=True):
            robot.set_joint(name, value)
        found = []
        for k, T in enumerate(targets):
            task.T_world_frame = T
            if other:
                second.T_world_frame = seconds[k]
            robot.update_kinematics()
            solver.solve(True)
            found.append(robot.state.q.copy())
        return np.array(found)[:, 7:]

    return follow


def with_toolbox(model: Model, poses: np.ndarray, limits: bool) -> Follow:
    """Its tolerance is on half the squared error."""
    chain, targets = model.toolbox_chain(), list(poses)

    def follow() -> np.ndarray:
        found = [model.start]
        for T in targets:
            found.append(chain.ik_LM(T, q0=found[-1], slimit=1, tol=0.5e-12, joint_limits=False, k=0.1)[0])
        return np.array(found[1:])

    return follow


def with_pink(model: Model, poses: np.ndarray, limits: bool) -> Follow:
    task, targets = pink.FrameTask(TIP, 1.0, 1.0), [pin.SE3(T) for T in poses]

    def follow() -> np.ndarray:
        state, found = pink.Configuration(model.judge, model.judge.createData(), model.start), []
        for T in targets:
            task.transform_target_to_world = T
            rates = pink.solve_ik(state, [task], DT, "daqp", 1e-9, None if limits else [], safety_break=False)
            state.integrate_inplace(rates, DT)
            found.append(state.q)
        return np.array(found)

    return follow


def with_mink(model: Model, poses: np.ndarray, limits: bool) -> Follow:
    spec = mujoco.MjSpec.from_file(str(model.file))
    spec.compiler.fusestatic = False
    built, task = spec.compile(), mink.FrameTask(TIP, "body", 1.0, 1.0)
    targets = [mink.SE3.from_matrix(T) for T in poses]

    def follow() -> np.ndarray:
        state, found = mink.Configuration(built, model.start), []
        for T in targets:
            task.set_target(T)
            state.integrate_inplace(mink.solve_ik(state, [task], DT, "daqp", 1e-9, limits=[]), DT)
            found.append(state.q)
        return np.array(found)

    return follow


def with_pybullet(model: Model, poses: np.ndarray, limits: bool) -> Follow:
    """Its default damping of 0.5 would lag by millimetres."""
    client = pybullet.connect(pybullet.DIRECT)
    body, count = (
        pybullet.loadURDF(str(model.file), useFixedBase=True, physicsClientId=client),
        len(model.start),
    )
    infos = [pybullet.getJointInfo(body, i, client) for i in range(pybullet.getNumJoints(body, client))]
    tip, joints = (
        next(info[0] for info in infos if info[12].decode() == TIP),
        [info[0] for info in infos if info[3] >= 0],
    )
    targets = list(
        zip(poses[:, :3, 3].tolist(), Rotation.from_matrix(poses[:, :3, :3]).as_quat().tolist(), strict=True)
    )
    settings = {
        "jointDamping": [1e-6] * count,
        "maxNumIterations": 1,
        "residualThreshold": 0,
        "physicsClientId": client,
    }

    def follow() -> np.ndarray:
        found = [model.start.tolist()]
        for position, quaternion in targets:
            pybullet.resetJointStatesMultiDof(
                body, joints, [[each] for each in found[-1]], physicsClientId=client
            )
            found.append(pybullet.calculateInverseKinematics(body, tip, position, quaternion, **settings))
        return np.array(found[1:])

    return follow


PEERS = {
    "PlaCo": with_placo,
    "Robotics Toolbox": with_toolbox,
    "Pink": with_pink,
    "mink": with_mink,
    "PyBullet": with_pybullet,
}
