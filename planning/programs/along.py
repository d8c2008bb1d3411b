"""A leg in which the tool's path is given: the ways to follow it, and why there is none."""

from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError
from cliklab.planning.along.cuts import Cut, Reason
from cliklab.planning.along.planner import plan_path
from cliklab.planning.programs.following import Course
from cliklab.planning.programs.handling import PRESSED
from cliklab.planning.programs.layout import Layout, laid_out
from cliklab.planning.programs.rejoining import rejoined
from cliklab.planning.programs.values import Item, Leeway, Leg, Outcome, Setting, State
from cliklab.robots.scene.scene import Scene

_NAMED_CUTS = 1


def leeways_along(setting: Setting, leg: Leg) -> Iterator[Leeway]:
    """Those that make a difference to it."""
    steps = [setting.job.steps[i] for i in leg.steps]
    if any(getattr(step, "speed", None) for step in steps) and np.isfinite(setting.demands.speed).any():
        yield Leeway.NONE
    yield Leeway.SPEED
    yield from [Leeway.TILT] * bool(leg.task and leg.task.tilt)
    yield from [Leeway.REJOIN] * any(getattr(step, "rejoin", None) for step in steps)


def _course(setting: Setting, leg: Leg, state: State) -> tuple[Layout, Course]:
    layout = laid_out(setting, leg, setting.begins_at(state, leg.task), setting.tool_at(state))
    return layout, Course.of(setting, [leg], layout, state.scene, setting.pose_at(state.q))


def ways_along(
    setting: Setting, legs: Sequence[Leg], state: State, leeway: Leeway, is_thorough: bool
) -> Iterator[Outcome]:
    """For the first of the legs. A second way looks ahead to the others."""
    layout, course = _course(setting, legs[0], state)

    def outcome(q: Matrix, items: Sequence[Item] = ()) -> Outcome:
        items = items or [*layout.items(0, q, course.task_met(leeway))]
        after = State(q[-1], layout.poses[-1], course.task, state.scene)
        return Outcome(after, course.scene, [*map(course.refined, items)])

    if not layout.spans:
        yield Outcome(state._replace(hint=None, began=None), course.scene, layout.after)
    elif state.hint is not None and len(state.hint) == len(layout.poses):
        yield outcome(state.hint)
    elif (q := course.whole(state.q, True, leeway, is_thorough)) is not None:
        yield outcome(q)
        ahead = Course.of(setting, legs, layout, state.scene, setting.pose_at(state.q))
        if len(ahead.poses) > len(course.poses) and (q := ahead.whole(state.q, True, leeway)) is not None:
            yield outcome(q)
    elif leeway is Leeway.REJOIN and (found := rejoined(course, layout, state.q)):
        yield outcome(*found)


def refusal_along(setting: Setting, leg: Leg, state: State, was_free: bool) -> InputError:
    """`was_free` says that other postures at its beginning have been tried."""
    layout, course = _course(setting, leg, state)
    found = plan_path(course.problem(), state.q)
    if not found.cuts:
        return InputError(
            "no joint path was found. Try another plan.seed.", *setting.job.key_of(leg.steps[0])
        )
    cut = next((each for each in found.cuts if each.unreachable), found.cuts[0])
    index = layout.step_at(cut.pose)[0]
    words = found.describe(lambda pose: _place(setting, layout, pose, index), _NAMED_CUTS)
    if course.task.tilt:
        words.append(f"A tilt of {np.degrees(course.task.tilt):.3g} deg does not help.")
    if cut.reason is Reason.TOO_NEAR and layout.is_in_blend(cut.pose):
        words.append("That is where a blend cuts the corner, so a smaller blend may do.")
    if cut.reason is Reason.START_BREAKS:
        words.append("Begin farther off, or lower that clearance.")
        if any(step.kind == "pick" for step in setting.job.steps):
            words.append("Only the one move from a pick or a place may touch.")
    elif cut.reason is Reason.TOO_NEAR and _touches(course.scene, cut):
        words.append(f"They may touch in this move, but overlap by no more than {1e3 * PRESSED:g} mm.")
    elif cut.unreachable or cut.is_at_start:
        words.append(found._replace(other_start=None, cuts=[cut]).remedy(False))
    elif found.other_start is not None and not was_free:
        first = found.written(found.other_start)
        words.append(
            f"One piece would do from the posture {first}: let a free move to its first pose come before it."
        )
    elif not getattr(setting.job.steps[index], "rejoin", None):
        words.append(
            "Move the path or the base, free an axis of the task, or give the move a rejoin, such as 5 cm."
        )
    else:
        words.append(
            "No retreat and return was found there. Shorten the rejoin, or move the path or the base."
        )
    fact = f"{setting.title(index) if setting.job.steps[index].name else 'this move'} cannot be followed."
    return InputError(fact, *setting.job.key_of(index), advice=" ".join(words), causes=cut.causes)


def _touches(scene: Scene, cut: Cut) -> bool:
    """Whether the pair to blame is a held part and what it is taken from or put on."""
    names = [solid.name for solid in scene.solids]
    pairs = {f"{names[part]} and {names[other]}" for part, other in scene.touching if part in scene.held}
    return any(name in pairs for cause in cut.causes for name in cause.names)


def _place(setting: Setting, layout: Layout, pose: int, blamed: int) -> str:
    index, share = layout.step_at(pose)
    return f"{share:.0%} of {'the way' if index == blamed else setting.title(index)}"
