"""The stage `plan`: a joint path, or the reason why there is none.

A program is planned as a whole, whatever the scheme; see `programs/search.py`. What is found for a trajectory depends on
the scheme and on the duration:

                     a duration in seconds               duration: fastest, or a speed
    `planned`        a `Plan` for the steps of the run   the planner's joint values on a grid along the path
    a local scheme   nothing: it passes through          those of a dry run of `newton` on that grid
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, log, quietly, within
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.core.signals import Event
from cliklab.ik.controller import Controller
from cliklab.ik.laws.inversion import Inverting
from cliklab.ik.laws.newton import Newton
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.runner import Loop
from cliklab.planning.along.plan import Plan
from cliklab.planning.along.planner import plan_from_near, plan_path
from cliklab.planning.along.problem import PathProblem, joint_units
from cliklab.planning.programs.joining import Route, joined
from cliklab.planning.programs.program import Program
from cliklab.planning.programs.reference import Routed
from cliklab.planning.programs.search import planned
from cliklab.planning.programs.values import Setting, State
from cliklab.planning.scheme import Planned, program_demands
from cliklab.planning.start_gap import from_the_tool
from cliklab.planning.timing.fastest import SampledPath
from cliklab.planning.timing.grid import grid_along
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import require
from cliklab.robots.scene.scene import Scene

_MISSED, _JUMP = 1e-4, 0.2  # m or rad off the path; rad from one grid point to the next


class Paths(NamedTuple):
    trajectory: Trajectory  # as written; if it is still to be timed, at a steady pace of its own
    scene: Scene
    plan: Plan | None = None  # for the steps of the run, where the duration is known
    untimed: Sequence[SampledPath] = ()  # where it is not: a joint path for each motion from rest to rest
    failure: Event | None = None  # why the path cannot be timed
    route: Route | None = None  # of a program: which entry and which scene each part of the paths belongs to


def plan(controller: Controller) -> Paths:
    """A trajectory that cannot be followed gets a cut plan, or a failure. For such a program it raises `InputError`."""
    request, scheme = controller.problem.request, controller.scheme
    check_timeable(controller)
    if isinstance(request.trajectory, Program):
        return _of_program(request.trajectory, controller)
    if request.trajectory.is_fastest:
        return _to_be_timed(controller)
    if isinstance(scheme, Planned):
        found = _planned(scheme.problem_in_time(controller.problem), request)
        return Paths(request.trajectory, request.scene, found)
    return Paths(request.trajectory, request.scene)


def _of_program(program: Program, controller: Controller) -> Paths:
    request, robot = controller.problem.request, require(Arm, controller.problem.robot, "a program")
    demands = program_demands(program.job.plan, controller.scheme, controller.problem)
    setting = Setting(robot, program.job, demands, controller.scheme.dt)
    route = joined(
        setting, planned(setting, State(request.start, robot.pose(request.start), None, request.scene))
    )
    if not route.paths:
        raise InputError("no entry moves the robot from where it starts.", *program.timing_key)
    return Paths(
        Routed.of(program, route, robot, request.axes), request.scene, untimed=route.paths, route=route
    )


@within("trajectory")
def check_timeable(controller: Controller) -> None:
    """Refuse `duration: fastest` where no solving is needed to see that it cannot be had."""
    request, robot = controller.problem.request, controller.problem.robot
    if not request.trajectory.is_fastest:
        return
    key, what = ("speed", "a speed") if request.trajectory.speed else ("duration", "fastest")
    if not robot.torque_control:
        raise InputError(
            f"{what} needs rigid links on a fixed base, but {robot.name} is {robot.family}.", key
        )
    if any(getattr(part, "trajectory", None) for part in (controller.primary, *controller.others.values())):
        raise InputError(
            f"{what} times one path, so no other tip or relative task may have a trajectory.", key
        )
    request.trajectory.evenly()  # a point has no motion
    if isinstance(controller.scheme, Planned) and request.scene.moves:
        raise InputError("a plan among obstacles that move needs a duration in seconds.", key)


def _planned(problem: PathProblem, request: Request) -> Plan:
    if request.fixed_start is not None:
        return plan_path(problem, request.start)
    found = plan_from_near(problem, request.start)
    if len(found.playable()):
        why = "" if found.cuts else ", the nearest that was found from which one piece will do"
        log.info("The plan begins at start: %s%s.", found.written(found.q[0]), why)
    return found


def _to_be_timed(controller: Controller) -> Paths:
    request, scheme = controller.problem.request, controller.scheme
    T_start = request.robot.pose(request.configuration, controller.primary.frame)
    move = Paths(from_the_tool(request.trajectory.evenly(), T_start, request.axes), request.scene)
    motion = move.trajectory.motion(T_start)
    with within("trajectory"):
        grids = [
            grid_along(motion, *times, request.robot.reach) for times in move.trajectory.rest_to_rest(T_start)
        ]
    if isinstance(scheme, Planned):
        return _by_planner(move, controller.problem, scheme, grids)
    return _by_dry_run(move, controller, grids)


def _by_planner(move: Paths, problem: Problem, scheme: Planned, grids: Sequence[Vector]) -> Paths:
    """The waits between the grids are left out, so the arm rests in them."""
    times = np.concatenate([grids[0][:1], *(grid[1:] for grid in grids)])
    clock = np.cumsum([0.0, *np.concatenate([np.diff(grid) for grid in grids])])
    poses = move.trajectory.motion(problem.robot.pose(problem.configuration))(times).pose
    on_grid = scheme.problem_on(problem, poses, clock, step=_JUMP * joint_units(problem.robot))
    found = _planned(on_grid, problem.request)
    if found.cuts:
        words = found.describe(lambda pose: f"{100 * pose / len(times):.3g}% of the way", 1)
        advice, (pose, _, causes, _) = " ".join([*words, found.remedy(False)]), found.cuts[0]
        return move._replace(failure=Event("cut", times[pose], "the path cannot be timed.", advice, causes))
    firsts = np.cumsum([0, *(len(grid) - 1 for grid in grids)])
    return move._replace(
        untimed=[SampledPath(s, found.q[k : k + len(s)]) for s, k in zip(grids, firsts, strict=False)]
    )


def _by_dry_run(move: Paths, controller: Controller, grids: Sequence[Vector]) -> Paths:
    """By least motion, with the scheme's joint weights but none of its secondary tasks."""
    steady, times = move.trajectory, np.concatenate(grids)
    weights = controller.scheme.joint_weights if isinstance(controller.scheme, Inverting) else None
    scheme = Newton.model_construct(
        scheme="newton", dt=steady.span / len(times), iterations=3, joint_weights=weights
    )
    request = replace(controller.problem.request, trajectory=steady, scene=Scene())
    with quietly():
        dry_run = Controller.of(request, controller.primary, scheme, controller.others)
    steps = np.arange(len(times))
    loop = Loop(
        dry_run, len(times), clock=lambda t: Jet(np.interp(t / scheme.dt, steps, times), 0 * t, 0 * t)
    )
    done, q = loop.run(), loop.record.q[:, : len(request.start)]
    misses = pose_misses(dry_run.problem.desired(times[:done]).pose, loop.record.pose[:done], request.axes)
    errors = np.max([*misses.values()], axis=0)
    lost = (errors > _MISSED) | (np.abs(np.diff(q[:done], axis=0, prepend=q[:1])).max(axis=1) > _JUMP)
    if done < len(times) or lost.any():
        t = times[lost.argmax() if lost.any() else done]
        share = t / steady.span
        fact = f"the path cannot be timed, since from {share:.0%} of the way it is out of reach or at a singularity."
        advice = "A run with a duration in seconds says which; the scheme planned may find a way."
        return move._replace(failure=Event("cut", t, fact, advice))  # a dry run cannot tell the cause
    paths = np.split(q, np.cumsum([len(grid) for grid in grids])[:-1])
    return move._replace(untimed=list(map(SampledPath, grids, paths)))
