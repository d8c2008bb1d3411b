"""Timing a program's motions, each with the load that it carries and the speeds that its moves ask for."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cliklab.core.errors import within
from cliklab.planning.programs.joining import Mark, Route
from cliklab.planning.programs.program import Job
from cliklab.planning.programs.steps import Move
from cliklab.planning.timing.fastest import Timing, fastest
from cliklab.planning.timing.grid import subdivided
from cliklab.planning.timing.limits import DriveLimits
from cliklab.planning.timing.steady import Pacing, at_speed

_POINTS = 250
_ROUNDS, _NEAR = 8, 1e-3  # to find the pace at which a blended move has its duration


def _pacing(job: Job, marks: Sequence[Mark], end: float, rates: dict[int, float]) -> Pacing:
    rows = []
    for mark in marks:
        move = job.steps[mark.step]
        assert isinstance(move, Move)
        speed, rate = (None, None) if mark.is_detour else (move.speed, rates.get(mark.step))
        share = (
            1.0
            if speed or (move.duration and not mark.is_detour)
            else move.speed_scale or job.plan.speed_scale
        )
        rows.append((speed or np.inf, rate or np.inf, share or 1.0))
    return Pacing(np.array([*(mark.s for mark in marks), end]), *np.array(rows).T)


def timings_of(job: Job, route: Route, limits: DriveLimits) -> list[Timing]:
    """A move with a duration is as fast as it can be, slowed as a whole. A blended one keeps a steady pace instead."""
    begins, scenes = [path.s[0] for path in route.paths], [s for s, _ in route.scenes]
    marks_of, paths_of = defaultdict[int, list[Mark]](list), defaultdict[int, list[int]](list)
    for mark in (each for each in route.marks if each.is_moving):
        marks_of[i := bisect.bisect_right(begins, mark.s + 1e-10) - 1].append(mark)
        if (
            getattr(job.steps[mark.step], "duration", None)
            and not mark.is_detour
            and i not in paths_of[mark.step]
        ):
            paths_of[mark.step].append(i)
    rates: dict[int, float] = {}

    def timed(i: int) -> Timing:
        path, pacing = route.paths[i], _pacing(job, marks_of[i], route.paths[i].s[-1], rates)
        own = limits._replace(scene=route.scenes[bisect.bisect_right(scenes, path.s[0] + 1e-10) - 1][1])
        with within(*job.key_of(marks_of[i][0].step)):
            if np.isfinite([pacing.speed, pacing.rate]).any() or np.ptp(pacing.share):
                return at_speed(own, path, pacing)
            return fastest(own, path, subdivided(path.s, _POINTS)).slowed(1 / pacing.share[0])

    def spent(step: int, in_s: bool = False) -> float:
        total = 0.0
        for i in paths_of[step]:
            edges = np.array([*(mark.s for mark in marks_of[i]), route.paths[i].s[-1]]) - route.paths[i].s[0]
            total += np.diff(edges if in_s else timings[i].when(edges))[
                [mark.step == step for mark in marks_of[i]]
            ].sum()
        return total

    wanted = {step: float(getattr(job.steps[step], "duration", 0.0)) for step in paths_of}
    blended = [
        step for step in wanted if any(mark.step != step for i in paths_of[step] for mark in marks_of[i])
    ]
    rates |= {step: spent(step, in_s=True) / wanted[step] for step in blended}
    timings = [*map(timed, range(len(route.paths)))]
    for _ in range(_ROUNDS):
        off = {step: ratio for step in blended if abs((ratio := spent(step) / wanted[step]) - 1) > _NEAR}
        rates |= {step: rates[step] * ratio**1.2 for step, ratio in off.items()}
        for i in {i for step in off for i in paths_of[step]}:
            timings[i] = timed(i)
    for step in wanted.keys() - blended:
        factor = max(wanted[step] / spent(step), 1.0)
        for i in paths_of[step]:
            timings[i] = timings[i].slowed(factor)._replace(is_kept=True)
    return timings
