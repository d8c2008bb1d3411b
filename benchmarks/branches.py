"""Every branch of a pose, against ssik, on its own models of three arms."""

import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
import pinocchio as pin
from common import judged, race, require
from ssik.prebuilt.fanuc import crx10ial_ik
from ssik.prebuilt.kinova import gen3_lite_ik
from ssik.prebuilt.universal_robots import ur5_ik

import cliklab

COUNT = 2000


def urdf_of(peer: ModuleType) -> str:
    """Each joint's axis is that of the turn which it gives the tool."""
    home, parts, last = peer.fk(np.zeros(6)), ['<link name="0"/>'], np.zeros(3)

    def joint(j: int, kind: str, point: np.ndarray, rpy: np.ndarray, axis: np.ndarray) -> str:
        xyz, angles, direction = (" ".join(map(repr, each.tolist())) for each in (point - last, rpy, axis))
        ends = f'<parent link="{j}"/><child link="{j + 1}"/><origin xyz="{xyz}" rpy="{angles}"/>'
        return (
            f'<link name="{j + 1}"/><joint name="j{j}" type="{kind}">{ends}<axis xyz="{direction}"/></joint>'
        )

    for j in range(6):
        twist = pin.log6(peer.fk(np.eye(6)[j]) @ np.linalg.inv(home))
        parts.append(
            joint(j, "continuous", point := np.cross(twist.angular, twist.linear), np.zeros(3), twist.angular)
        )
        last = point
    parts.append(joint(6, "fixed", home[:3, 3], pin.rpy.matrixToRpy(home[:3, :3]), np.zeros(3)))
    return f'<robot name="{peer.__name__.rpartition(".")[2]}">{"".join(parts)}</robot>'


def against(peer: ModuleType) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "arm.urdf")).write_text(urdf_of(peer))
        arm = cliklab.load_robot(file)
    poses = np.array([peer.fk(q) for q in np.random.default_rng(0).uniform(-np.pi, np.pi, (COUNT, 6))])
    results = race(
        {
            "cliklab, one by one": lambda: [cliklab.solve_all(arm, T) for T in poses],
            "cliklab, batch": lambda: cliklab.solve_all(arm, poses),
            "ssik": lambda: [
                [each.q for each in peer.solve(T, respect_limits=False, enumerate_windings=False)]
                for T in poses
            ],
        },
        rounds=4,
    )
    print(f"Every branch of {COUNT:,} poses on {arm.name}")
    for entrant, (seconds, _) in results.items():
        print(f"  {entrant:22}{1e6 * seconds / COUNT:8.1f} us per pose")
    complete = 0
    for T, own, other in zip(poses, results["cliklab, one by one"][1], results["ssik"][1], strict=True):
        require(all(np.abs(peer.fk(q) - T).max() < 1e-7 for q in own), "a branch misses its pose")
        exact = [q for q in other if np.abs(peer.fk(q) - T).max() < 1e-6]
        complete += all((np.abs(np.sin((own - q) / 2)).max(axis=1) < 1e-3).any() for q in exact)
    judged("% of poses with all of ssik's branches", 100 * complete / COUNT, least=99.9)
    judged(
        "one by one, times faster than ssik", results["ssik"][0] / results["cliklab, one by one"][0], least=1
    )


def main() -> None:
    for peer in (ur5_ik, crx10ial_ik, gen3_lite_ik):
        against(peer)
