"""A leg in which only the end is given: the postures that it may end in, the way there, and why there is none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.causes import advice_of
from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.planning.along.cuts import Reason, unreachable
from cliklab.planning.free.goals import nearest_posture, postures_at
from cliklab.planning.free.planner import NO_WAY
from cliklab.planning.programs.following import Course
from cliklab.planning.programs.geometry import goal_pose
from cliklab.planning.programs.handling import scene_of_leg
from cliklab.planning.programs.layout import laid_out, path_of
from cliklab.planning.programs.steps import FromFile, Move, ToPosture
from cliklab.planning.programs.values import Leeway, Leg, Outcome, Rest, Setting, State
from cliklab.planning.programs.ways import free_pieces, pieces_of, straight_legs
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.scene.scene import Scene

_GOALS = 12
_CLOSE = 1.5  # rad: a posture this near is tried without looking for a nearer one
_THERE = 1e-3  # m or rad: a file that begins this near needs no free move
_UPRIGHT = 1e-3  # rad: the least tilt that is reported
_SEARCHES = 12  # that may fail for one move, of which only the first is long


def leeways_across(setting: Setting, leg: Leg) -> list[Leeway]:
    return [Leeway.SPEED] + [Leeway.TILT] * bool(leg.task and leg.task.tilt)


def _target(setting: Setting, leg: Leg, state: State) -> tuple[Vector | None, Matrix, Scene]:
    """The joint values if they are given, the pose, and the scene."""
    step, T_from, q = setting.job.steps[leg.steps[0]], setting.begins_at(state, leg.task), None
    T_tool = setting.tool_at(state)
    assert isinstance(step, ToPosture | FromFile)
    if isinstance(step, FromFile):
        T = path_of(setting, step, T_tool).motion(T_from)(np.zeros(1)).pose[0]
    elif step.joints is None:
        T = goal_pose(step, T_from, setting.job.frame_of(step, T_tool))
    else:
        given = joint_values(step.joints, setting.robot.joints)
        q = np.array(
            [given.get(name, own) for name, own in zip(setting.robot.joint_names, state.q, strict=True)]
        )
        T = setting.pose_at(q)
    return q, T, scene_of_leg(setting, leg, state.scene, T_tool, T)


def _still(setting: Setting, leg: Leg, T: Matrix, scene: Scene) -> Course:
    """A few times the one pose, which is a path that can be smoothed."""
    assert leg.task is not None
    return Course(setting, leg.task, scene, np.tile(T, (5, 1, 1)), np.linspace(0, 0.01, 5))


def _goals(
    setting: Setting, legs: Sequence[Leg], state: State, still: Course, leeways: Sequence[Leeway]
) -> Iterator[tuple[Vector, Matrix | None]]:
    """The likeliest first. One that was chosen for the legs that follow comes with the first of those."""
    T, problem = still.poses[0], still.problem()
    if is_file := isinstance(setting.job.steps[legs[0].steps[0]], FromFile):
        misses = pose_misses(T[None], setting.begins_at(state, still.task)[None], problem.arrays.axes)
        if max(miss[0] for miss in misses.values()) < _THERE:
            yield state.q, None
    if len(legs) > 1 and legs[1].kind == "along" and legs[1].task == still.task:
        layout = laid_out(setting, legs[1], T, setting.tool_at(state) if is_file else None)
        ahead = Course.of(setting, legs[1:], layout, state.scene, T)
        if layout.spans and (q := ahead.whole(state.q, False, leeways[1])) is not None:
            yield (
                q[0],
                q if is_file or not setting.job.needs_posture(setting.job.steps[legs[1].steps[0]]) else None,
            )
    near = nearest_posture(problem, state.q)
    if near is not None and np.abs((near - state.q) / problem.arrays.unit).max() < _CLOSE:
        yield near, None
        yield from ((q, None) for q in postures_at(problem, state.q, _GOALS) if np.abs(q - near).max() > 0.1)
    else:
        yield from ((q, None) for q in postures_at(problem, state.q, _GOALS))
    if still.tilts(leeways[0]) and (tilted := still.whole(state.q, False, leeways[0])) is not None:
        yield tilted[0], None


def ways_across(
    setting: Setting, legs: Sequence[Leg], state: State, leeways: Sequence[Leeway]
) -> Iterator[Outcome]:
    """For the first of the legs. It looks ahead to the others."""
    leg, (given, T, scene) = legs[0], _target(setting, legs[0], state)
    step, space = setting.job.steps[index := leg.steps[0]], setting.space(scene)
    assert isinstance(step, Move)
    if space.fault_of(state.q):
        return
    goals = (
        _goals(setting, legs, state, _still(setting, leg, T, scene), leeways)
        if given is None
        else [(given, None)]
    )
    for q, hint in (each for each in goals if not space.fault_of(each[0])):
        if step.move == "joint":
            ends = np.array([state.q, q])
            pieces = (
                None if space.fault_along(ends) else pieces_of(setting, straight_legs(setting, ends), index)
            )
        else:
            pieces = free_pieces(setting, scene, state.q, q, index)
        after = State(q, T, leg.task, state.scene, hint)
        if pieces is not None and isinstance(step, FromFile):
            after = (after if pieces else state)._replace(began=setting.tool_at(state))
            yield Outcome(after, scene, [each._replace(is_detour=True) for each in pieces])
        elif pieces:
            last = pieces[-1]._replace(blend=step.blend or 0.0, tilt=_tilt(setting, leg, q, T))
            yield Outcome(after, scene, [*pieces[:-1], last])
        elif pieces is not None:
            yield Outcome(after, scene, [Rest(index, step.duration or 0.0)])
        if setting.failures[index] >= _SEARCHES:
            return


def _tilt(setting: Setting, leg: Leg, q: Vector, T: Matrix) -> float:
    """Of the tool at this posture, from the pose as written."""
    angle = (
        math.acos(min(float(setting.pose_at(q)[:3, 2] @ T[:3, 2]), 1.0))
        if leg.task and leg.task.tilt
        else 0.0
    )
    return angle * (angle > _UPRIGHT)


def refusal_across(setting: Setting, leg: Leg, state: State) -> InputError:
    (q, T, scene), key = _target(setting, leg, state), setting.job.key_of(leg.steps[0])
    space, step = setting.space(scene), setting.job.steps[leg.steps[0]]
    if fault := space.fault_of(state.q):
        return InputError(fault.sentences("the start of this move"), *key, causes=fault.causes)
    if q is None:
        problem = _still(setting, leg, T, scene).problem()
        if not len(goals := postures_at(problem, state.q, 1)):
            cut = unreachable(problem, 0, state.q)
            where = "the file's first pose" if isinstance(step, FromFile) else "the goal"
            return InputError(
                f"{where} is out of reach."
                if cut.reason is Reason.OUT_OF_REACH
                else f"at {where} {cut.describe()}.",
                *key,
                advice=" ".join(advice_of(cut.causes)),
                causes=cut.causes,
            )
        q = goals[0]
    if fault := space.fault_of(q):
        return InputError(fault.sentences("the goal"), *key, causes=fault.causes)
    if step.kind == "joint" and (fault := space.fault_along(np.array([state.q, q]))):
        advice = "To go round, use move: free."
        return InputError(
            fault.sentences("the joints' straight line"), *key, advice=advice, causes=fault.causes
        )
    return InputError(NO_WAY.sentences("the search"), *key)
