"""A leg's moves of the tool, laid out as poses for the planner, and cut into pieces again."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import within
from cliklab.core.geometry.motions import Motion
from cliklab.ik.paths.framed import in_frame
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.planning.programs.geometry import NO_LENGTH, Blended, Curve, corner_widths, curve_of, curves_of
from cliklab.planning.programs.program import Task, Whole
from cliklab.planning.programs.steps import Action, Along, FromFile, Line
from cliklab.planning.programs.values import Item, Leg, Piece, Remark, Rest, Setting
from cliklab.planning.start_gap import from_the_tool

_FOR_TILT = 4.0  # times as many poses, since a tilt follows the shape of what it avoids


class _Span(NamedTuple):
    """From rest to rest, or to the leg's end."""

    before: list[Item]  # what comes between the last one and this
    s: Vector
    motion: Motion
    marks: list[tuple[float, int]]
    turns: set[int]
    blends: Matrix  # for each corner, where its blend begins and ends


class Layout(NamedTuple):
    spans: Sequence[_Span]
    after: list[Item]
    poses: Matrices  # of all spans, which share their ends
    clock: Vector  # s, from the leg's beginning
    blend: float  # into the next leg

    def step_at(self, pose: int) -> tuple[int, float]:
        """The entry that a pose belongs to, and the share of its way."""
        firsts = np.cumsum([0, *(len(span.s) - 1 for span in self.spans)])
        marks = [
            (self.clock[k] + s, i) for span, k in zip(self.spans, firsts, strict=False) for s, i in span.marks
        ]
        here = self.clock[pose]
        index = next((i for s, i in reversed(marks) if s < here), marks[0][1])
        begin = min(s for s, i in marks if i == index)
        end = min((s for s, i in marks if i > index), default=self.clock[-1])
        return index, float((here - begin) / (end - begin))

    def is_in_blend(self, pose: int) -> bool:
        places = [(span, s) for span in self.spans for s in span.s[1:]]
        span, s = places[max(pose - 1, 0)]
        return bool(((span.blends[:, 0] < s) & (s < span.blends[:, 1])).any())

    def items(self, first: int, q: Matrix, task: Task) -> Iterator[Item]:
        """For joint values from this pose on."""
        begin, last = 0, first + len(q) - 1
        for span in self.spans:
            end = begin + len(span.s) - 1
            if (a := max(begin, first)) < (b := min(end, last)):
                yield from span.before if a == begin else ()
                s = span.s[a - begin : b - begin + 1]
                marks = [(float(s[0]), i) for at, i in span.marks if at <= s[0]][-1:]
                marks += [(at, i) for at, i in span.marks if s[0] < at < s[-1]]
                blend = self.blend * (b == len(self.poses) - 1)
                yield Piece(
                    s, q[a - first : b - first + 1], marks, span.motion, task, blend, turns=span.turns
                )
            begin = end
        yield from self.after if last == len(self.poses) - 1 else ()


def path_of(setting: Setting, step: FromFile | Whole, T_tool: Matrix) -> Trajectory:
    """At a steady pace of its own."""
    if isinstance(step, Whole):
        return step.path.evenly()
    return in_frame(step.trajectory(), setting.job.frame_of(step, T_tool)).evenly()


def _parts(
    setting: Setting, leg: Leg, T: Matrix, T_tool: Matrix
) -> Iterator[tuple[int, Curve, float] | Item]:
    """Each curve comes with its entry and its blend."""
    assert leg.task is not None
    for index in leg.steps:
        step = setting.job.steps[index]
        if isinstance(step, Action):
            yield Rest(index, step.wait or 0.0)
            continue
        assert isinstance(step, Along)
        with within(*setting.job.key_of(index)):
            if isinstance(step, Line):
                found = [(0.0, curve_of(step, T, setting.job.frame_of(step, T_tool)))]
            else:
                assert isinstance(step, FromFile | Whole)
                path = path_of(setting, step, T_tool)
                found = [*curves_of(from_the_tool(path, T, np.array(leg.task.axes)), T)]
                yield Remark(lambda t, path=path, T=T: path.events(T, lambda _: t))  # type: ignore[misc]
        moving = [curve for _, curve in found if curve.length > NO_LENGTH]
        if not moving:
            yield Rest(index, step.duration or sum(wait for wait, _ in found))
        for wait, curve in found if moving else ():
            if wait > 1e-9:
                yield Rest(index, wait)
            if curve.length > NO_LENGTH:
                yield index, curve, (step.blend or 0.0) * (curve is moving[-1])
                T = T_tool = curve.end


def laid_out(setting: Setting, leg: Leg, T_from: Matrix, T_tool: Matrix | None = None) -> Layout:
    """`T_tool` is the tool's own frame for the first move, if that is known."""
    some, blends, before, pending = list[tuple[int, Curve]](), list[float](), list[list[Item]](), list[Item]()
    for part in _parts(setting, leg, T_from, T_from if T_tool is None else T_tool):
        if isinstance(part, Piece | Rest | Remark):
            pending.append(part)
            blends[-1:] = [0.0] if blends and isinstance(part, Rest) and part.time else blends[-1:]
        else:
            some.append(part[:2])
            blends.append(part[2])
            before.append(pending)
            pending = []
    widths = corner_widths([curve for _, curve in some], blends)
    stops = [0, *(i + 1 for i, width in enumerate(widths) if not width), len(some)] if some else []
    spans, poses, steps = list[_Span](), [T_from[None]], [np.zeros(1)]
    for a, b in itertools.pairwise(stops):
        blended = Blended([curve for _, curve in some[a:b]], np.array(widths[a : b - 1]))
        with within(*setting.job.key_of(some[a][0])):
            s, motion = (
                blended.grid(setting.robot.reach, _FOR_TILT if leg.task and leg.task.tilt else 1.0),
                blended.motion(),
            )
        marks = [(edge, index) for edge, (index, _) in zip(blended.edges.tolist(), some[a:b], strict=False)]
        within_span = [item for each in before[a + 1 : b] for item in each if isinstance(item, Remark)]
        turns = {index for index, curve in some[a:b] if curve.only_turns}
        spans.append(_Span(before[a] + within_span, s, motion, marks, turns, blended.blends))
        poses.append(motion(s[1:]).pose)
        steps.append(np.diff(s))
    return Layout(
        spans, pending, np.concatenate(poses), np.cumsum(np.concatenate(steps)), blends[-1] if blends else 0.0
    )
