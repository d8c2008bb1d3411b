"""What cliklab adds to PyBullet's own time, and to its imports."""

import subprocess
import sys
import tempfile
from typing import Any
from unittest import mock

import numpy as np
import pybullet
from common import Model, cliklab_command, judged, race, require
from tracking import scenario

import cliklab
from cliklab.motion_check import Collisions, MotionCheck

SENSORS = {"delay": 0.0025, "noise": 1e-7}


def bare_loop(model: Model, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
    """What a user would write: the same engine and motor settings, and joints and tool read at every step."""
    client = pybullet.connect(pybullet.DIRECT)
    here = {"physicsClientId": client}
    pybullet.setPhysicsEngineParameter(
        fixedTimeStep=0.001, numSubSteps=0, numSolverIterations=2000, solverResidualThreshold=1e-14, **here
    )
    pybullet.setGravity(0, 0, -9.81, client)
    body = pybullet.loadURDF(
        str(model.file),
        useFixedBase=True,
        flags=pybullet.URDF_USE_INERTIA_FROM_FILE,
        **here,
    )
    joints = list(range(q.shape[1]))
    assert (
        pybullet.getNumJoints(body, client) == len(joints) + 1
    )  # as in cliklab: the arm, and the tool's link
    for joint in joints:
        pybullet.changeDynamics(body, joint, linearDamping=0, angularDamping=0, **here)
        pybullet.resetJointState(body, joint, q[0, joint], **here)
    settings, measured = (model.robot.max_effort.tolist(), [0.095] * len(joints), [1.0] * len(joints)), []
    for position, rate in zip(q.tolist(), dq.tolist(), strict=True):
        states = pybullet.getJointStates(body, joints, client)
        measured.append(
            ([state[0] for state in states], pybullet.getLinkState(body, len(joints), 0, 1, client))
        )
        pybullet.setJointMotorControlArray(
            body, joints, pybullet.POSITION_CONTROL, position, rate, *settings, client
        )
        pybullet.stepSimulation(client)
    pybullet.disconnect(client)
    return np.array([positions for positions, _ in measured])


def physics(name: str) -> None:
    model = Model(name)
    keys = scenario(model, "inverse", 10_000)
    q, dq = map(cliklab.run(keys, sim=False).trace.get, ("q", "dq"))
    results = race(
        {
            "cliklab.run": lambda: cliklab.run(keys).trace["sim_q"],
            "with feedback": lambda: cliklab.run(
                keys | {"sim": {"feedback": "joints", "sensors": SENSORS}}
            ).trace["sim_q"],
            "from the tool": lambda: cliklab.run(
                keys | {"sim": {"feedback": "tool", "sensors": SENSORS}}
            ).trace["sim_q"],
            "a bare loop": lambda: bare_loop(model, q, dq),
        },
        11,
    )
    print(f"A run of {len(q):,} steps with physics on {name}")
    for entrant, (seconds, measured) in results.items():
        print(
            f"  {entrant:22}{1e6 * seconds / len(q):8.2f} us per step   joints off by {np.abs(measured - q).max():.1e}"
        )
        require(
            np.abs(measured - q).max() < (1e-2 if entrant.startswith(("with", "from")) else 1e-4),
            f"{entrant} does not follow the joint values",
        )
    judged("times the bare loop", results["cliklab.run"][0] / results["a bare loop"][0], most=1.3)
    slowest = max(results["with feedback"][0], results["from the tool"][0])
    judged("times the bare loop, with feedback", slowest / results["a bare loop"][0], most=2)


def motion_check(name: str, steps: int, sim: bool) -> None:
    """With the catalogue's own shapes and limits, against the same run with the check left out."""
    keys = {
        "robot": name,
        "trajectory": {"path": "circle", "center_by": [0, 0.05, 0], "duration": steps / 1000},
    }

    def unchecked() -> Any:
        with mock.patch.multiple(
            MotionCheck, limits=lambda *_, **__: [], collisions=lambda *_: Collisions([])
        ):
            return cliklab.run(keys, sim)

    def checked() -> Any:
        with mock.patch.multiple(MotionCheck, limits=MotionCheck.limits, collisions=MotionCheck.collisions):
            return cliklab.run(keys, sim)

    results = race({"checked": checked, "unchecked": unchecked}, 15 if sim else 100)
    require(results["checked"][1].passed, "the run does not pass")
    what = f"{name}, {steps:,} steps {'with' if sim else 'without'} physics: times as long with the check of the motion"
    judged(what, results["checked"][0] / results["unchecked"][0], most=1.1)


def start_up() -> None:
    imports = [sys.executable, "-c", "import numba, pybullet, matplotlib.pyplot"]
    with tempfile.TemporaryDirectory() as folder:
        demo = ("run", "puma_second_order", "--out", f"{folder}/result")
        results = race(
            {
                "run": lambda: cliklab_command(*demo),
                "imports": lambda: subprocess.run(imports, check=True, capture_output=True),
            },
            5,
        )
    warm, floor = (seconds for seconds, _ in results.values())
    print(f"cliklab run puma_second_order: {warm:.2f} s; importing numba, pybullet and pyplot: {floor:.2f} s")
    judged("times the imports", warm / floor, most=2.5)


def main() -> None:
    for name in ("iiwa", "ur5"):
        physics(name)
    for name in ("ur5", "panda"):
        for steps, sim in ((2000, True), (2000, False), (20_000, False)):
            motion_check(name, steps, sim)
    start_up()
