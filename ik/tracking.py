"""Setting up the loop for one run, and collecting what it recorded."""

from typing import NamedTuple

import numpy as np

from cliklab.ik.integrators import sample_times
from cliklab.ik.loop import Record, Secondaries, track
from cliklab.ik.problem import Problem
from cliklab.ik.rows import empty_rows
from cliklab.robots.compiled import compiled, is_kernel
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
    kinematics = problem.robot.kinematics(links)
    chain, measure, advance, joints = kinematics
    frames = kinematics.frames()

    table, gains, law = scheme.tableau(), scheme.gains(problem), scheme.bound_law(problem)
    times = sample_times(table, scheme.dt, count)
    firsts = np.cumsum([0, *(plan.rows for plan in plans)]).tolist()
    tasks = tuple(
        plan.bound(first, links.index(plan.link), times) for plan, first in zip(plans, firsts, strict=False)
    )
    stack = empty_rows(firsts[-1], problem.start, joints, frames.pose[0])
    rows = stack.first(len(gains.kp))
    secondaries = Secondaries(
        gain=np.concatenate([np.zeros(0), *(plan.gain for plan in pulling)]),
        role=np.array([plan.role for plan in pulling for _ in plan.gain], dtype=np.int64),
    )
    record = Record(
        q=np.empty((count, len(problem.start))),
        dq=np.empty((count, joints)),
        output=np.empty((count, joints)),
        pose=np.empty((count, 4, 4)),
        twist=np.empty((count, 6)),
        figures=np.empty((len(tasks) + len(scheme.signals), count)),
    )

    loop = compiled(track, len(tasks)) if all(map(is_kernel, (measure, advance, law))) else track
    fills = tuple(compiled(plan.fill) for plan in plans)
    robot = (compiled(measure), compiled(advance), chain, frames)
    stop = loop(*robot, fills, tasks, stack, secondaries, compiled(law), rows, gains, table, record)

    kept = min(stop + 1, count)
    t, dq = np.arange(kept, dtype=np.float64) * scheme.dt, record.dq[:kept]
    if scheme.order == 1:
        np.subtract(dq[1:], dq[:-1], out=record.output[: kept - 1])
        record.output[kept - 1] = 0.0
        record.output[:kept] /= scheme.dt
    desired = tasks[[plan is problem.main[0] for plan in plans].index(True)].reference
    at_samples = slice(0, kept * table.stride, table.stride)
    samples: Samples = {
        "t": t,
        "q": record.q[:kept],
        "dq": dq,
        "ddq": record.output[:kept],
        "desired": desired.pose[at_samples],
        "desired_twist": desired.velocity[at_samples],
        "pose": record.pose[:kept],
        "twist": record.twist[:kept],
    }
    signals = [*(plan.signal for plan in plans), *scheme.signals]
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
