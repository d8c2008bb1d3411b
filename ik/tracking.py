"""Setting up the loop for one run, and collecting what it recorded."""

from typing import NamedTuple

import numpy as np

from cliklab.ik.integrators import sample_times
from cliklab.ik.loop import Record, Secondaries, track
from cliklab.ik.paths import Reference
from cliklab.ik.problem import Problem
from cliklab.ik.rows import empty_rows
from cliklab.robots.compiled import compiled, half_compiled, is_kernel
from cliklab.robots.signals import Event, Samples


class Tracking(NamedTuple):
    samples: Samples  # they end early if the run stopped
    stopped: bool
    refusal: Event | None  # why, if the law could say


def follow(problem: Problem) -> Tracking:
    """Run the IK."""
    scheme, count = problem.scheme, problem.samples
    seen, pulling = problem.arrangement.seen, problem.arrangement.pulling
    plans = [*seen, *pulling, *problem.watched]
    links = list(dict.fromkeys([None, *(plan.link for plan in plans)]))
    kinematics = problem.robot.kinematics(links, bias=scheme.order == 2)
    chain, measure, advance, joints = kinematics
    frames = kinematics.frames()

    table, gains, law = scheme.tableau(), scheme.gains(problem), scheme.bound_law(problem)
    times = sample_times(table, scheme.dt, count)
    firsts = np.cumsum([0, *(plan.rows for plan in plans)]).tolist()
    tasks = tuple(
        plan.bound(first, links.index(plan.link), times) for plan, first in zip(plans, firsts, strict=False)
    )
    stack = empty_rows(firsts[-1], problem.configuration, joints, frames.pose[0])
    rows = stack.first(len(gains.kp))
    secondaries = Secondaries(
        gain=np.concatenate([np.zeros(0), *(plan.gain for plan in pulling)]),
        role=np.array([plan.role for plan in pulling for _ in plan.gain], dtype=np.int64),
    )
    record = Record(
        q=np.empty((count, len(problem.configuration))),
        dq=np.empty((count, joints)),
        output=np.empty((count, joints)),
        pose=np.empty((count, 4, 4)),
        twist=np.empty((count, 6)),
        figures=np.empty((len(tasks) + len(scheme.signals()), count)),
    )

    loop = (
        compiled(track, len(tasks)) if all(map(is_kernel, (measure, advance, law))) else half_compiled(track)
    )
    fills = tuple(compiled(plan.fill) for plan in plans)
    robot = (compiled(measure), compiled(advance), chain, frames)
    stop = loop(*robot, fills, tasks, stack, secondaries, compiled(law), rows, gains, table, record)

    kept = min(stop + 1, count)
    t, configurations = np.arange(kept, dtype=np.float64) * scheme.dt, record.q[:kept]
    samples = problem.robot.samples(configurations, record.dq[:kept])
    dq, ddq = samples["dq"], record.output[:kept, : len(problem.start)]
    if not problem.gives_accelerations:
        np.subtract(dq[1:], dq[:-1], out=ddq[:-1])
        ddq[-1] = 0.0
        ddq /= scheme.dt
    sampled = [
        task.reference for task, plan in zip(tasks, plans, strict=True) if plan.reference is problem.desired
    ]
    desired = (
        Reference._make(part[:: table.stride][:kept] for part in sampled[0])
        if sampled
        else problem.desired(t)
    )
    samples |= {
        "t": t,
        "configuration": configurations,
        "ddq": ddq,
        "desired": desired.pose,
        "desired_twist": desired.velocity,
        "pose": record.pose[:kept],
        "twist": record.twist[:kept],
    }
    signals = [*(plan.signal for plan in plans), *scheme.signals()]
    samples |= {
        signal: figures[:kept] for signal, figures in zip(signals, record.figures, strict=True) if signal
    }
    if problem.obstacles:
        samples["obstacle_pose"] = np.stack(
            [obstacle.motion(t).pose for obstacle in problem.obstacles], axis=1
        )
    return Tracking(
        samples, stop < count, scheme.refusal(problem, rows, gains, t[-1]) if stop < count else None
    )
