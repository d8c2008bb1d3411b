"""Solving single poses: by search, and in closed form."""

from collections.abc import Callable

import numpy as np
import pinocchio as pin
import pytracik
from common import TIP, Model, judged, race, require
from eaik.IK_HP import HPRobot
from scipy.spatial.transform import Rotation

import cliklab

COUNT, TOLERANCE = 10_000, 1e-6


def with_trac_ik(model: Model, poses: np.ndarray) -> Callable[[], np.ndarray]:
    """It runs two solvers on two threads, for at most 5 ms a pose. Its tolerance is on each axis."""
    urdf, root = model.file.read_text(), model.judge.frames[1].name
    solver = pytracik.TRAC_IK(root, TIP, urdf, 0.005, TOLERANCE / 3**0.5, pytracik.SolveType.Speed)
    targets = np.hstack([poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()]).tolist()
    return lambda: np.array([pytracik.ik(solver, model.start, *target)[1:] for target in targets])


def searched(name: str) -> None:
    model = Model(name)
    poses, chain = model.poses(model.random_q(COUNT)), model.toolbox_chain()
    results = race(
        {
            "cliklab, batch": lambda: cliklab.solve(model.robot, poses, TOLERANCE).q,
            "cliklab, two threads": lambda: cliklab.solve(model.robot, poses, TOLERANCE, workers=2).q,
            "cliklab, one by one": lambda: np.array(
                [cliklab.solve(model.robot, T, TOLERANCE).q for T in poses]
            ),
            "Robotics Toolbox": lambda: np.array(
                [chain.ik_LM(T, tol=TOLERANCE**2 / 2, k=0.1)[0] for T in poses]
            ),
            "TRAC-IK": with_trac_ik(model, poses),
        },
    )
    print(f"{COUNT:,} random reachable poses on {name}")
    solved = {}
    for entrant, (seconds, q) in results.items():
        solved[entrant] = 100 * np.mean((model.errors(q, poses) < 1.001 * TOLERANCE) & model.within_limits(q))
        print(
            f"  {entrant:22}{1e6 * seconds / COUNT:8.2f} us per pose   {solved[entrant]:.2f}% solved within the limits"
        )
    one, two, single, *peers = (seconds for seconds, _ in results.values())
    judged("% solved", min(share for entrant, share in solved.items() if "cliklab" in entrant), least=99.95)
    judged("one by one, times faster than the fastest peer", min(peers) / single, least=5)
    judged("batch, times faster than the fastest peer", min(peers) / one, least=4)
    judged("two threads, times faster than one", one / two, least=1.7)


def closed_form(name: str) -> None:
    model = Model(name)
    poses, rest = model.poses(model.random_q(COUNT)), model.poses(np.zeros((1, 6)))[0]
    data = model.judge.createData()
    pin.forwardKinematics(model.judge, data, np.zeros(6))
    frames = [data.oMi[i] for i in range(1, 7)]
    axes = [
        frame.rotation @ np.reshape(model.judge.joints[i].createData().S, 6)[3:]
        for i, frame in enumerate(frames, 1)
    ]
    peer = HPRobot(
        np.array(axes), np.diff([np.zeros(3), *(each.translation for each in frames), rest[:3, 3]], axis=0)
    )
    aligned = poses.copy()  # EAIK's tool frame has the world's axes at q = 0
    aligned[:, :3, :3] = poses[:, :3, :3] @ rest[:3, :3].T
    results = race(
        {
            "cliklab, batch": lambda: cliklab.solve_all(model.robot, poses),
            "cliklab, one by one": lambda: [cliklab.solve_all(model.robot, T) for T in poses],
            "EAIK, one by one": lambda: [peer.IK(T) for T in aligned],
            "EAIK, batch": lambda: peer.IK_batched(aligned, 1),
        }
    )
    print(f"Every branch of {COUNT:,} poses on {name}, on one thread")
    counts = []
    for entrant, (seconds, found) in results.items():
        branches = [np.array(getattr(each, "Q", each)) for each in found[:500]]
        exact = [
            (
                model.errors(q[np.isfinite(q[:, 0])], np.tile(T, (np.isfinite(q[:, 0]).sum(), 1, 1)))
                < TOLERANCE
            ).sum()
            for q, T in zip(branches, poses, strict=False)
        ]
        print(
            f"  {entrant:22}{1e6 * seconds / COUNT:8.2f} us per pose   {np.mean(exact):.2f} exact branches per pose"
        )
        counts.append(sum(exact))
    require(min(counts[:2]) == max(counts), "cliklab misses branches")
    own, single, *peers = (seconds for seconds, _ in results.values())
    judged("batch, times faster than EAIK", min(peers) / own, least=2)
    judged("one by one, times faster than EAIK", peers[0] / single, least=1)


def main() -> None:
    for name in ("iiwa", "panda", "ur5"):
        searched(name)
    for name in ("puma560", "ur5"):
        closed_form(name)
