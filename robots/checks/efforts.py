"""Where sampled joint values need more effort than a drive has, by inverse dynamics.

Most samples need no dynamics. Let A, V and P be the sums of the joints' absolute accelerations, rates and displacements,
and R the arm's greatest reach. From one sample to another no point's acceleration less gravity, along a joint's direction
of motion, changes by more than R (dA + 2 V dV + 4 P (A + V^2)) + 2 g P. Times the mass and lever that a joint carries, this
bounds the change of its effort. A sample is passed over while that is within the room which the last one had.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, MatrixView, Vector, VectorView
from cliklab.core.geometry.vectors import norm, triple
from cliklab.core.kernels import borrowed, compiled, compiled_entry, not_inlined
from cliklab.core.remembering import remembered
from cliklab.robots.checks.limits import Breach
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.dynamics import WORK_WIDTH, Masses, masses_of, write_efforts
from cliklab.robots.model.kinematics import Chain
from cliklab.robots.model.lengths import body_lengths
from cliklab.robots.model.masses import with_usable_masses
from cliklab.robots.scene.scene import Scene

_SLACK = 2e-3  # of the larger limit


class Dynamics(NamedTuple):
    """What decides a joint's effort, beside the robot and its scene."""

    gravity: Vector
    real_drives: bool  # whether rotors and friction count


def carried_masses(robot: Robot, scene: Scene, real_drives: bool) -> Masses:
    """The masses that physics would get, with the payload."""
    bodies, load = robot.bodies, scene.load
    key = (
        *(
            (each.parent, each.kind, each.origin.tobytes(), each.axis.tobytes(), each.gearing)
            + (each.drive.leader,) * each.coupled
            for each in bodies.joints
        ),
        *(
            (name, each.inertia.mass, each.inertia.com.tobytes(), each.inertia.tensor.tobytes())
            for name, each in bodies.links.items()
        ),
        *((link, pose.tobytes()) for link, pose in robot.tools[: robot.hands]),
    )
    return remembered(
        ("masses", scene.payload, load.mass, load.com.tobytes(), load.tensor.tobytes(), real_drives, key),
        lambda: masses_of(scene.with_payload(robot, with_usable_masses(bodies)), real_drives),
    )


def effort_breaches(
    robot: Robot, scene: Scene, dynamics: Dynamics, q: Matrix, dt: float, first: int = 0
) -> Iterator[Breach]:
    """From this sample on, for rigid links on a fixed base, which rest before the very first."""
    joints = robot.bodies.joints
    if len(q) < 2 or all(joint.effort == -joint.min_effort == np.inf for joint in joints):
        return
    chain, masses = robot.kinematics([None]).chain, carried_masses(robot, scene, dynamics.real_drives)
    wider = np.array([(-np.inf, np.inf), *(_with_slack(joint.min_effort, joint.effort) for joint in joints)])
    begin = max(first - 1, 0)
    q, beyond = q[begin:], np.zeros((len(q) - begin - 1, len(wider)))
    if not compiled(_write_excess)(chain, masses, dynamics.gravity, wider, q, dt, beyond):
        return
    for joint, excess, (low, high) in zip(
        joints, beyond.T[1:, first - begin :], wider[1:].tolist(), strict=True
    ):
        if len(samples := np.flatnonzero(excess)):
            worst = float(max(excess[samples], key=abs))
            end, limit = (high, joint.effort) if worst > 0 else (low, joint.min_effort)
            yield Breach("effort", joint, first + samples, end + worst, limit)


def _with_slack(least: float, greatest: float) -> tuple[float, float]:
    slack = 1e-9 + _SLACK * max(abs(end) if math.isfinite(end) else 0.0 for end in (least, greatest))
    return least - slack, greatest + slack


@not_inlined
def _loads(chain: Chain, masses: Masses, q: MatrixView, loads: Vector) -> float:
    """For each body, the mass that its joint carries times that mass's greatest lever. Returns the greatest reach."""
    lengths, reach, slides = body_lengths(chain, q), 1e-3, chain.slides.sum() > 0
    for body in range(1, len(loads)):
        tensor, mass = masses.tensor[body], masses.mass[body]
        lever = norm(triple(masses.centre[body], 0)) + math.sqrt(
            (tensor[0, 0] + tensor[1, 1] + tensor[2, 2]) / (2 * mass)
        )
        carrier = body
        while carrier > 0:
            loads[carrier] += mass * (1.0 if slides else lever)
            lever += lengths[carrier]
            carrier = chain.parent[carrier]
        reach = max(reach, lever)
    for body in range(1, len(loads)):
        unit = reach if chain.slides[body] else 1.0
        loads[body] *= reach / unit if slides else 1.0  # a slider can lengthen any lever
        loads[body] += (masses.drive[body, 0] + masses.drive[body, 1]) * unit / reach
    for body in range(1, len(loads)):
        if masses.driver[body] != body:
            loads[masses.driver[body]] += abs(chain.ratio[body]) * loads[body]
    return reach


@compiled_entry
def _write_excess(
    chain: Chain,
    masses: Masses,
    gravity: VectorView,
    ranges: Matrix,
    q: MatrixView,
    dt: float,
    beyond: Matrix,
) -> bool:
    """Into zeros, how far each effort is above its range, or with a minus below it. Returns whether any is."""
    chain, masses = borrowed((chain, masses))
    count, joints = len(chain.parent), q.shape[1]
    bodies, work, efforts, loads = (
        chain.origin.copy(),
        np.zeros((count, WORK_WIDTH)),
        np.zeros(count),
        np.zeros(count),
    )
    reach, weights, state = _loads(chain, masses, q, loads), np.zeros(joints), np.zeros((3, joints))
    for body in range(1, count):
        weights[chain.joint[body]] += abs(chain.ratio[body]) / (reach if chain.slides[body] else 1.0)
    dry = np.zeros(count)
    for body in range(1, count):
        share = 1.0 if masses.driver[body] == body else abs(chain.ratio[body])
        dry[masses.driver[body]] += share * masses.drive[body, 2]
    g, room, V, A = (gravity[0], gravity[1], gravity[2]), -1.0, 0.0, 0.0
    by_rate, by_change, weight = 1 / (2 * dt), 1 / dt**2, 2 * norm(g)
    is_passed = False
    for k in range(len(q) - 1):
        before, P, dV, dA = max(k - 1, 0), 0.0, 0.0, 0.0
        for j in range(joints):
            P += weights[j] * abs(q[k, j] - state[0, j])
            dV += weights[j] * abs((q[k + 1, j] - q[before, j]) * by_rate - state[1, j])
            dA += weights[j] * abs((q[k + 1, j] - 2 * q[k, j] + q[before, j]) * by_change - state[2, j])
        if reach * (dA + (2 * V + dV + 1) * dV + 4 * P * (A + V * V)) + weight * P <= room:
            continue
        V, A, room = 0.0, 0.0, np.inf
        for j in range(joints):
            state[0, j], state[1, j] = q[k, j], (q[k + 1, j] - q[before, j]) * by_rate
            state[2, j] = (q[k + 1, j] - 2 * q[k, j] + q[before, j]) * by_change
            V, A = V + weights[j] * abs(state[1, j]), A + weights[j] * abs(state[2, j])
        write_efforts(chain, masses, g, state, bodies, work, efforts)
        for body in range(1, count):
            spare = min(ranges[body, 1] - efforts[body], efforts[body] - ranges[body, 0])
            if spare < 0:
                beyond[k, body], is_passed = -spare if efforts[body] > ranges[body, 1] else spare, True
            room = min(room, (spare - 2 * dry[body]) / loads[body])  # friction may reverse
    return is_passed
