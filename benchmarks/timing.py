"""`duration: fastest` against toppra, on the same joint path and limits, with Pinocchio's dynamics."""

import numpy as np
import pinocchio as pin
import toppra
from common import TIP, Model, judged
from toppra import algorithm, constraint

import cliklab

ACCELERATION = 15.0
PATHS = {
    "line": {"by": [0.1, 0.3, -0.1], "rotate": {"axis": [0, 0, 1], "angle": 0.5}},
    "circle": {"path": "circle", "center_by": [0, 0.12, 0]},
}


def against(name: str, path: str, acceleration: float | None) -> None:
    model = Model(name)
    judge, data = model.judge, model.judge.createData()
    joints = (
        {joint: {"acceleration": acceleration} for joint in model.robot.joint_names} if acceleration else None
    )
    keys = {"robot": {"model": str(model.file), "tip": TIP, "joints": joints}, "start": model.start}
    steady = {
        "trajectory": {**PATHS[path], "profile": "constant"},
        "ik": {"scheme": "newton", "iterations": 3},
    }
    q = cliklab.run(keys | steady, sim=False).trace["q"]

    def both_ways(limits: np.ndarray) -> np.ndarray:
        return np.column_stack([-limits, limits])

    limits = [
        constraint.JointVelocityConstraint(both_ways(judge.velocityLimit)),
        constraint.JointTorqueConstraint(
            lambda *motion: pin.rnea(judge, data, *motion).copy(),
            both_ways(judge.effortLimit),
            np.zeros(judge.nv),
        ),
        constraint.JointAccelerationConstraint(both_ways(np.full(judge.nv, acceleration or 1e6))),
    ]
    curve, grid = toppra.SplineInterpolator(np.linspace(0, 1, len(q)), q), np.linspace(0, 1, 1001)
    least = (
        algorithm.TOPPRA(limits, curve, grid, parametrizer="ParametrizeConstAccel")
        .compute_trajectory()
        .duration
    )

    trace = cliklab.run(keys | {"trajectory": {**PATHS[path], "duration": "fastest"}, "ik": "newton"}).trace
    shares = (
        trace["dq"] / judge.velocityLimit,
        trace["ddq"] / (acceleration or np.inf),
        trace["sim_torque"] / judge.effortLimit,
    )
    print(
        f"A {path} on {name}, {'with' if acceleration else 'without'} an acceleration limit: toppra takes {least:.4f} s"
    )
    judged("duration as a share of toppra's", trace["t"][-1] / least, most=1.02)
    judged(
        "largest share of a speed or acceleration limit",
        max(np.abs(share).max() for share in shares[:2]),
        most=1.005,
    )
    judged("largest share of an effort limit in PyBullet", np.abs(shares[2]).max(), most=0.9999)


def main() -> None:
    for name in ("ur5", "iiwa"):
        for path in PATHS:
            for acceleration in (ACCELERATION, None):
                against(name, path, acceleration)
