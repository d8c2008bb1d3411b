"""One call at a time, as a control loop makes them; and what a step costs for other families and for a user's law."""

import time
from typing import Any

import numpy as np
import pinocchio as pin
from common import TIP, Model, judged, race, require
from tracking import loop_alone, scenario

import cliklab

CALLS, STEPS = 5000, 1_000_000
FAMILIES = ("dual_iiwa", "space_iiwa", "underwater_puma", "tricept", "flexible2")


def kinematics(name: str) -> None:
    """Pinocchio by its shortest calls that give a NumPy array."""
    model = Model(name)
    robot, judge, postures = model.robot, model.judge, list(model.random_q(CALLS))
    data, frame, axes = judge.createData(), judge.getFrameId(TIP, pin.BODY), pin.LOCAL_WORLD_ALIGNED
    forward, place, jacobian = pin.forwardKinematics, pin.updateFramePlacement, pin.computeFrameJacobian
    results = race(
        {
            "fk": lambda: [robot.fk(q) for q in postures],
            "Pinocchio's fk": lambda: [
                forward(judge, data, q) or place(judge, data, frame).homogeneous for q in postures
            ],
            "jacobian": lambda: [robot.jacobian(q) for q in postures],
            "Pinocchio's jacobian": lambda: [jacobian(judge, data, q, frame, axes) for q in postures],
        }
    )
    print(f"One configuration a call on {name}")
    for what, most in (("fk", 2), ("jacobian", 3)):
        (own, found), (peer, right) = results[what], results[f"Pinocchio's {what}"]
        require(np.allclose(found, right, rtol=0, atol=1e-12), f"{what} differs from Pinocchio's")
        print(f"  {what:10}{1e6 * own / CALLS:6.2f} us   Pinocchio {1e6 * peer / CALLS:.2f} us")
        judged("times Pinocchio's time", own / peer, most=most)


def latency(scheme: str) -> None:
    """Beside an empty stretch of the same length, whose worst time is the machine's own."""
    model = Model("iiwa")
    poses = list(cliklab.run(scenario(model, "newton", 4000), sim=False).trace["desired"])
    tracker, clock = cliklab.Tracker(model.robot, model.start, scheme=scheme), time.perf_counter_ns
    times, step = np.ones((2, STEPS), np.int64), tracker.step
    for k in range(STEPS):
        T = poses[k % len(poses)]
        began = clock()
        step(T)
        middle = clock()
        while clock() - middle < 2000:
            pass
        times[:, k] = middle - began, clock() - middle
    print(f"{STEPS:,} calls of Tracker.step with {scheme} on iiwa")
    for what, each in zip(("a step", "waiting 2 us"), times / 1e3, strict=True):
        median, high, worst = np.percentile(each, [50, 99.9, 100])
        print(f"  {what:14} median {median:.2f} us   99.9% {high:.1f} us   worst {worst:.0f} us")


def _keys(robot: str, scheme: str) -> dict[str, Any]:
    line = {"path": "line", "by": [-0.05, 0, -0.03], "duration": 4}
    return {"robot": robot, "trajectory": line, "ik": {"scheme": scheme}}


def _steps(entrants: dict[str, dict[str, Any]]) -> dict[str, float]:
    """In microseconds."""
    for name, keys in entrants.items():
        require(
            cliklab.run(keys, sim=False).metrics["ik"]["position"]["peak"] < 1e-3, f"{name} misses the path"
        )
    results = race({name: loop_alone(keys) for name, keys in entrants.items()})
    return {name: 1e6 * seconds / len(q) for name, (seconds, q) in results.items()}


def families(scheme: str) -> None:
    steps = _steps({robot: _keys(robot, scheme) for robot in ("iiwa", *FAMILIES)})
    print(f"A step of {scheme}: " + ", ".join(f"{robot} {each:.2f} us" for robot, each in steps.items()))
    judged("the slowest, in steps of the iiwa", max(steps.values()) / steps["iiwa"], most=10)


def whole_tasks() -> None:
    """Bundled scenarios, which also have more rows or a costlier law than the iiwa's plain step."""
    names = ("dual_carry", "space_attitude", "underwater_far", "tricept_direct", "flexible_contact")
    loops = {name: loop_alone(name) for name in names}
    results = race({"iiwa": loop_alone(_keys("iiwa", "inverse"))} | loops)
    steps = {name: seconds / len(q) for name, (seconds, q) in results.items()}
    print(
        "In steps of inverse on iiwa: "
        + ", ".join(f"{name} {steps[name] / steps['iiwa']:.1f}" for name in names)
    )
    judged("the slowest, in steps of the iiwa", max(steps.values()) / steps["iiwa"], most=10)


def error_damped(task: Any, gain: float = 100.0, floor: float = 1e-6) -> np.ndarray:
    J, e = task.jacobian, task.error
    damping = (e @ e + floor) * np.eye(len(e))
    return J.T @ np.linalg.solve(J @ J.T + damping, task.velocity + gain * e)


def users_law() -> None:
    cliklab.law(name="compiled", compile=True)(error_damped)
    cliklab.law(name="uncompiled")(error_damped)
    steps = _steps({scheme: _keys("iiwa", scheme) for scheme in ("damped", "compiled", "uncompiled")})
    print(
        "The manual's law on iiwa: " + ", ".join(f"{scheme} {each:.2f} us" for scheme, each in steps.items())
    )
    judged("compiled, in steps of damped", steps["compiled"] / steps["damped"], most=2)


def main() -> None:
    for name in ("iiwa", "ur5"):
        kinematics(name)
    for scheme in ("newton", "qp"):
        latency(scheme)
    for scheme in ("inverse", "second_order"):
        families(scheme)
    whole_tasks()
    users_law()
