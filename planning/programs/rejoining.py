"""Joining a path that is cut: the tool backs off, the arm changes its posture by a free move, and the tool returns."""

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.transforms import transform
from cliklab.core.signals import Event
from cliklab.planning.programs.following import Course
from cliklab.planning.programs.geometry import Blended, Curve, straight
from cliklab.planning.programs.layout import Layout
from cliklab.planning.programs.values import Item, Leeway, Piece, Remark
from cliklab.planning.programs.ways import free_pieces

_EARLIER = (
    0,
    2,
    5,
    10,
    20,
    40,
    80,
)  # poses: a piece often ends at a limit, from which the tool cannot back off
_LEEWAY = Leeway.TILT


def rejoined(course: Course, layout: Layout, start: Vector) -> tuple[Matrix, list[Item]] | None:
    """The last piece's joint values, and the items of all. Each piece goes as far as any does, so there are few."""
    first, items, q = 0, list[Item](), course.longest(start, True, _LEEWAY, True)
    while first + len(q) < len(layout.poses):
        cuts = (
            cut
            for earlier in _EARLIER
            if (cut := first + len(q) - 1 - earlier) > first or (cut == 0 < len(q))
        )
        detours = ((cut, _detour(course, layout, cut, q[cut - first], first + len(q))) for cut in cuts)
        cut, found = next((each for each in detours if each[1]), (0, None))
        if found is None:
            return None
        items += [*layout.items(first, q[: cut - first + 1], course.task_met(_LEEWAY)), *found[0]]
        first, q = cut, found[1]
    return q, [*items, *layout.items(first, q, course.task_met(_LEEWAY))]


def _detour(
    course: Course, layout: Layout, cut: int, q: Vector, beyond: int
) -> tuple[list[Item], Matrix] | None:
    """From a pose back to it, with the joint values from there on. Those must get farther than the last did."""
    setting, (index, share), T = course.setting, layout.step_at(cut), layout.poses[cut]
    if not (distance := getattr(setting.job.steps[index], "rejoin", None)):
        return None
    T_off = T @ transform((0, 0, -distance))
    away, back = straight(T, T_off), straight(T_off, T)
    s = Blended([away], np.zeros(0)).grid(setting.robot.reach)
    retreat = course._replace(poses=away.motion(s).pose, clock=s, heeded=None).whole(q, True, _LEEWAY)
    if retreat is None:
        return None
    poses = np.concatenate([back.motion(s).pose, layout.poses[cut + 1 :]])
    clock = np.concatenate([s, s[-1] + layout.clock[cut + 1 :] - layout.clock[cut]])
    onward = course._replace(poses=poses, clock=clock, heeded=None).longest(retreat[-1], False, _LEEWAY, True)
    if cut + len(onward) - len(s) < beyond:
        return None
    if (way := free_pieces(setting, course.scene, retreat[-1], onward[0], index)) is None:
        return None

    def piece(curve: Curve, postures: Matrix) -> Piece:
        return Piece(s, postures, [(0.0, index)], curve.motion, course.task_met(_LEEWAY))

    fact = (
        f"No one posture follows all of {setting.title(index)}, so at {share:.0%} of its way the tool backs off "
        f"{1e3 * distance:.3g} mm, the arm changes its posture, and the tool returns."
    )
    advice = ""
    if on := ", ".join(setting.job.left_on(index)):
        fact += f" These signals stay on meanwhile: {on}."
        advice = "A signal that this move sets itself is off meanwhile."
    pieces = [piece(away, retreat), *way, piece(back, onward[: len(s)])]
    items: list[Item] = [
        Remark(lambda t: [Event("rejoined", t, fact, advice)]),
        *(each._replace(is_detour=True) for each in pieces),
    ]
    return items, onward[len(s) - 1 :]
