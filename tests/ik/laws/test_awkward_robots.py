"""Generated robots on short feasible motions: a run tracks by Pinocchio's measure, or says truly why not.

Saying so is not enough, since a law that gives up at once would pass. Most runs of each scheme must track.
"""

import os

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.analysis.metrics import finding_kinds

AXES = ["x", "y", "z", "rx", "ry", "rz"]
SCHEMES = ["inverse", "damped", "newton", "qp", "second_order", "priority"]
MISSES = {"out_of_reach", "held_back", "singularity", "off_path", "stalled", "diverged", "gain_too_high"}
LEAST_SHARE = 0.9
T = np.linspace(0, 1, 101)


def words(values):
    return " ".join(f"{value:.17g}" for value in values)


def awkward_urdf(rng):
    """The text, its scale, the free joints' names, and each joint's leader, ratio and offset."""
    scale, count = 10 ** rng.uniform(-1.7, 1.3), rng.integers(2, 10)
    parts, drives, slides, back = ['<link name="l0"/>'], [], [], np.zeros(3)
    for j in range(count):
        axis = np.eye(3)[rng.integers(3)] if rng.random() < 0.6 else Rotation.random(rng=rng).as_matrix()[0]
        slides.append(rng.random() < 0.25)
        along = axis * scale * rng.choice([0, 0, 0, 50])  # a frame far along its own axis
        rpy = rng.uniform(-3, 3, 3) * (rng.random() < 0.5)
        xyz = rng.uniform(-0.3, 0.3, 3) * scale + back + Rotation.from_euler("xyz", rpy).apply(along)
        back, travel = -along, scale * 10 ** rng.uniform(0, 6) if slides[-1] else 3.0
        leaders = [i for i, drive in enumerate(drives) if drive[0] == i and slides[i] == slides[-1]]
        mimics = j > 1 and leaders and rng.random() < 0.15
        drives.append(
            (rng.choice(leaders), rng.choice([-1.5, 0.5]), 0.1 * scale ** slides[-1]) if mimics else (j, 1, 0)
        )
        mimic = '<mimic joint="j{}" multiplier="{}" offset="{}"/>'.format(*drives[-1]) if mimics else ""
        moment = 0.01 * scale**2
        inertial = (
            f'<inertial><origin xyz="{words(back)}"/><mass value="{rng.uniform(0.2, 5)}"/>'
            f'<inertia ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"/></inertial>'
        )
        parts.append(
            f'<link name="l{j + 1}">{inertial * (rng.random() < 0.7)}</link>'
            f'<joint name="j{j}" type="{"prismatic" if slides[-1] else "revolute"}"><parent link="l{j}"/>'
            f'<child link="l{j + 1}"/><origin xyz="{words(xyz)}" rpy="{words(rpy)}"/><axis xyz="{words(axis)}"/>'
            f'<limit lower="{-travel}" upper="{travel}" effort="1e9" velocity="{50 * scale ** slides[-1]}"/>{mimic}</joint>'
        )
    parts.append(
        f'<link name="tip"/><joint name="end" type="fixed"><parent link="l{count}"/><child link="tip"/>'
        f'<origin xyz="{words(back + rng.uniform(-0.2, 0.2, 3) * scale)}"/></joint>'
    )
    return f'<robot name="odd">{"".join(parts)}</robot>', scale, np.array(slides), drives


def poses_by_pinocchio(urdf, drives, names, rows):
    model = pin.buildModelFromXML(urdf)
    data, poses = model.createData(), []
    for q in rows:
        pin.framesForwardKinematics(
            model, data, np.array([k * q[names.index(f"j{j}")] + c for j, k, c in drives])
        )
        poses.append(data.oMf[model.getFrameId("tip")].homogeneous)
    return np.array(poses)


def misses(actual, desired, axes, frame):
    """The distance and the angle over the tracked axes. Two turns are tracked when the free axis points as it should."""
    R, tracked = desired[:, :3, :3], np.isin(AXES, axes)
    into = R.mT if frame == "tool" else np.eye(3)
    offset = (into @ (desired - actual)[:, :3, 3:])[:, tracked[:3]]
    turn = into @ Rotation.from_matrix(R @ actual[:, :3, :3].mT).as_rotvec()[..., None]
    return np.linalg.norm(offset, axis=1).max(), np.linalg.norm(turn[:, tracked[3:]], axis=1).max()


def try_out(seed, tmp_path, sim, schemes):
    """The faults, and the schemes that tracked."""
    rng = np.random.default_rng(seed)
    urdf, scale, slides, drives = awkward_urdf(rng)
    (tmp_path / "odd.urdf").write_text(urdf)
    robot = cliklab.load_robot(tmp_path / "odd.urdf", tip="tip")
    names = robot.joint_names
    unit = np.array([0.2 * scale if slides[int(name[1:])] else 1.0 for name in names])
    start, move = rng.uniform(-1.2, 1.2, len(names)) * unit, rng.uniform(-0.25, 0.25, len(names)) * unit
    poses = poses_by_pinocchio(urdf, drives, names, start + np.outer(T**3 * (10 - 15 * T + 6 * T**2), move))
    table = np.column_stack([T, poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()])
    np.savetxt(tmp_path / "path.csv", table, "%.17g", ",", header="t,x,y,z,qx,qy,qz,qw", comments="")
    axes = [AXES[i] for i in sorted(rng.permutation(6)[: rng.integers(1, min(len(names), 6) + 1)])]
    frame, faults, tracked = rng.choice(["world", "world", "tool"]), [], []
    for scheme in schemes:
        scenario = {
            "robot": robot,
            "start": [
                f"{value!r} {'rad' if size == 1 else 'm'}"
                for value, size in zip(start.tolist(), unit, strict=True)
            ],
            "task": {"axes": axes, "frame": str(frame)},
            "trajectory": {"path": "file", "file": str(tmp_path / "path.csv"), "units": {"length": "m"}},
            "ik": {"scheme": scheme, "dt": 0.002},
        }
        result = cliklab.run(scenario, sim=sim and scheme == "newton")
        trace, said = result.trace, set(finding_kinds(result.metrics))
        actual = poses_by_pinocchio(urdf, drives, names, trace["q"][::5])
        distance, angle = misses(actual, poses[: len(actual)], axes, frame)
        tracks = len(actual) == len(poses) and distance < 5e-3 * max(scale, 0.2) and angle < 5e-3
        tracked += [scheme] * bool(tracks)
        if not (tracks or said & MISSES):
            faults.append((seed, scheme, "silent", distance / scale, angle))
        if "out_of_reach" in said:  # every pose was made from joint values within the limits
            faults.append((seed, scheme, "falsely out of reach"))
        if said & {"off_path", "held_back", "stalled"} and max(distance / scale, angle) < 1e-5:
            faults.append((seed, scheme, "false miss", said))
        if "sim_q" in trace and not said and np.abs((trace["sim_q"] - trace["q"]) / unit).max() > 5e-3:
            faults.append((seed, scheme, "silent servo"))
    return faults, tracked


def assert_sound(seeds, tmp_path, simulated, schemes=SCHEMES):
    outcomes = [try_out(seed, tmp_path, seed in simulated, schemes) for seed in seeds]
    assert [fault for faults, _ in outcomes for fault in faults] == []
    shares = {scheme: np.mean([scheme in tracked for _, tracked in outcomes]) for scheme in schemes}
    assert min(shares.values()) >= LEAST_SHARE, f"too few runs track: {shares}"


def test_a_run_tracks_or_says_why_not(tmp_path):
    assert_sound(range(15), tmp_path, simulated=range(5))


def test_a_law_that_gives_up_does_not_pass(tmp_path):
    cliklab.law(name="gives_up")(lambda task: np.nan * task.dq)
    with pytest.raises(AssertionError, match="too few runs track"):
        assert_sound(range(3), tmp_path, (), ["gives_up"])


@pytest.mark.slow
def test_many_more(tmp_path):
    seeds = range(15, int(os.environ.get("CLIKLAB_AWKWARD_ROBOTS", "60")))
    assert_sound(seeds, tmp_path, simulated=seeds)
