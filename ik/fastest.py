"""`duration: fastest`: the path is rehearsed at a steady pace, and its joint motion is timed stroke by stroke."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.geometry.pose_error import pose_errors
from cliklab.ik.controller import Controller
from cliklab.ik.laws.inversion import Inverting
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.planned import Planned, Route, remedy
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.planning.limits import Load, excess
from cliklab.ik.planning.planner import plan
from cliklab.ik.planning.timed import BINDING, Timed
from cliklab.ik.planning.timing import fastest
from cliklab.ik.runner import Loop

_LEAST_POINTS, _MOST_POINTS, _SPACING = 1500, 30_000, 0.004  # of a stroke's grid; s of the steady pace
_MOST_ROOM = 1.6
_MISSED, _JUMP = 1e-4, 0.2  # m or rad off the path; rad from one grid point to the next


def at_its_fastest(controller: Controller, load: Load) -> Controller:
    request, scheme = controller.problem.request, controller.scheme
    written, robot = request.trajectory, request.robot
    if not robot.torque_control:
        raise InputError(
            f"fastest needs rigid links on a fixed base, but {robot.name} is {robot.family}.", "duration"
        )
    if any(getattr(part, "trajectory", None) for part in (controller.primary, *controller.others.values())):
        raise InputError(
            "fastest times one path, so no other tip or relative task may have a trajectory.", "duration"
        )

    steady = written.evenly()
    spans = steady.segments(robot.pose(request.configuration))
    counts = [int(np.clip((last - first) / _SPACING, _LEAST_POINTS, _MOST_POINTS)) for first, last in spans]
    grids = [np.linspace(first, last, count) for (first, last), count in zip(spans, counts, strict=True)]
    if isinstance(scheme, Planned):
        paths = _planned(controller, scheme, steady, grids)
    else:
        paths = np.split(_rehearsed(controller, steady, np.concatenate(grids)), np.cumsum(counts)[:-1])

    try:
        timings = [
            fastest(scheme.as_limited(robot), load, q, last - first)
            for (first, last), q in zip(spans, paths, strict=True)
        ]
    except InputError as error:
        raise InputError(str(error), "duration") from None

    moves = np.ptp(np.concatenate(paths), axis=0).max() > 1e-9
    if (least := Timed.of(written, steady, spans, timings, 1.0).span * moves) < 2 * scheme.dt:
        raise InputError(
            f"the path hardly moves the joints: at its fastest it takes {least:.2g} s, which is under two steps of ik.dt. "
            "Lengthen the path, or give a duration in seconds.",
            "duration",
        )

    def slowed(factor: float) -> Controller:
        timed = Timed.of(written, steady, spans, timings, factor)
        own = scheme.on_route(_route(timed, grids, paths)) if isinstance(scheme, Planned) else scheme
        with quietly():
            return Controller.of(
                replace(request, trajectory=timed), controller.primary, own, controller.others
            )

    if (factor := _room_for_scheme(slowed, load)) > 1.01:
        log.warning(
            "The corrections of the scheme %s need %.0f%% more time than the path itself; newton needs next to none.",
            scheme.scheme,
            100 * (factor - 1),
        )
    result = slowed(factor / (written.speed_scale or 1.0))
    _say(result.problem.request.trajectory, written.speed_scale)
    return result


def _room_for_scheme(slowed: Callable[[float], Controller], load: Load) -> float:
    """By what factor the motion must be slowed for this scheme's own joint values to keep the limits. If a little is not
    enough, the cause is another, which the run's findings then give."""
    factor = 1.0
    while factor < _MOST_ROOM:
        with quietly():
            controller = slowed(factor).looked_ahead()
        loop, robot = (
            Loop(controller, controller.samples),
            controller.scheme.as_limited(controller.problem.robot),
        )
        if loop.run() < controller.samples:
            break
        if (
            need := excess(robot, load, loop.record.q[:, : len(robot.joints)], controller.scheme.dt)
        ) <= 1 + 1e-9:
            return factor
        factor *= need * 1.002
    return 1.0


def _rehearsed(controller: Controller, steady: Trajectory, times: Vector) -> Matrix:
    """The joint values at these times of the steady pace, by least motion."""
    weights = controller.scheme.joint_weights if isinstance(controller.scheme, Inverting) else None
    scheme = Newton.model_construct(
        scheme="newton", dt=steady.span / len(times), iterations=3, joint_weights=weights
    )
    request = replace(controller.problem.request, trajectory=steady, obstacles=())
    with quietly():
        rehearsal = Controller.of(request, controller.primary, scheme, controller.others)
    loop = Loop(
        rehearsal,
        len(times),
        clock=lambda t: Jet(np.interp(t / scheme.dt, np.arange(len(times)), times), 0 * t, 0 * t),
    )
    done, q = loop.run(), loop.record.q[:, : len(request.start)]
    wanted, still = rehearsal.problem.desired(times[:done]).pose, np.zeros((done, 6))
    errors = np.max(
        [*pose_errors(wanted, still, loop.record.pose[:done], still, request.axes).values()], axis=0
    )
    lost = (errors > _MISSED) | (np.abs(np.diff(q[:done], axis=0, prepend=q[:1])).max(axis=1) > _JUMP)
    if done < len(times) or lost.any():
        share = times[lost.argmax() if lost.any() else done] / steady.span
        raise InputError(
            f"the path cannot be timed, since from {share:.0%} of the way it is out of reach or at a singularity. "
            "A run with a duration in seconds says which; the scheme planned may find a way.",
            "duration",
        )
    return q


def _planned(
    controller: Controller, scheme: Planned, steady: Trajectory, grids: Sequence[Vector]
) -> list[Matrix]:
    """The joint values on each stroke's grid. The waits between the strokes are left out, so the arm rests in them."""
    problem, request = controller.problem, controller.problem.request
    if any(obstacle.trajectory for obstacle in request.obstacles):
        raise InputError("a plan among obstacles that move needs a duration in seconds.", "duration")
    times = np.concatenate([grids[0][:1], *(grid[1:] for grid in grids)])
    clock = np.cumsum([0.0, *np.concatenate([np.diff(grid) for grid in grids])])
    poses = steady.motion(request.robot.pose(request.configuration))(times).pose
    brief = scheme.brief(problem, poses, clock)
    found = plan(
        brief.changed(step=_JUMP * brief.arrays.unit), None if request.frees_start else request.start
    )
    if found.cuts:
        words = found.describe(lambda pose: f"{100 * pose / len(times):.3g}% of the way", 1)
        raise InputError(
            " ".join(["the path cannot be timed.", *words, remedy(found, request.robot, steady.path)]),
            "duration",
        )
    firsts = np.cumsum([0, *(len(grid) - 1 for grid in grids)])
    return [found.q[first : last + 1] for first, last in itertools.pairwise(firsts)]


def _route(timed: Timed, grids: Sequence[Vector], paths: Sequence[Matrix]) -> Route:
    from scipy.interpolate import CubicSpline

    def route(t: Vector) -> Matrix:
        s, q = timed.clock(t).value, np.empty((len(t), paths[0].shape[1]))
        for grid, path in zip(grids, paths, strict=True):
            since = (s >= grid[0]) | (grid is grids[0])
            q[since] = CubicSpline(grid, path)(s[since].clip(grid[0], grid[-1]))
        return q

    return route


def _say(timed: Trajectory, scale: float | None) -> None:
    names, binding = (
        timed.signal_names()[BINDING.key],
        timed.samples(np.linspace(0, timed.span, 1000, endpoint=False))[BINDING],
    )
    shares = np.bincount(binding.astype(int)) / len(binding)
    parts = [f"{names[i]} {shares[i]:.0%}" for i in np.argsort(-shares)[:5] if i and shares[i] >= 0.02]
    log.info(
        "The fastest duration is %.4g s%s. The limits that bind, by share of the time: %s.",
        timed.span * (scale or 1.0),
        f", which speed_scale makes {timed.span:.4g} s" * bool(scale),
        ", ".join(parts),
    )
