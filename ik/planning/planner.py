"""Joint values for a whole path, in as few pieces as can be found.

Each piece goes as far as any motion does, from any posture. Since the end of a piece that can be followed can be
followed too, that gives the fewest pieces.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.progress import progress
from cliklab.ik.planning.beam import EFFORTS, Beam, Effort, Trail
from cliklab.ik.planning.course import Brief
from cliklab.ik.planning.cuts import Cut, bad_start, dead_end, has_postures, too_abrupt, unreachable
from cliklab.ik.planning.faults import faults_of, faulty, words_at
from cliklab.ik.planning.plan import Plan
from cliklab.ik.planning.postures import on_poses
from cliklab.ik.planning.smoothing import filled_in, smoothed

_FEW_CUTS = 6  # after so many, only a piece of some length is searched for more widely
_LONG_PIECE = 0.03  # of the path
_HASTE = 2.5
_AROUND = 3  # keys on either side of a fault, between which every pose is then looked at


def plan(brief: Brief, start: Vector | None) -> Plan:
    """With no start it chooses one."""
    with progress(len(brief), "planning", "pose") as tell:
        found = _Planner(brief, tell).whole(start)
        if start is None or not found.cuts or any(cut.unreachable for cut in found.cuts):
            return found
        free = _Planner(brief, tell).piece(0, None)
    if free and len(free[0].q) == len(brief) and not too_abrupt(brief, free[0]):
        return found._replace(other_start=free[0].q[0])
    return found


def checked(brief: Brief, guesses: Matrix) -> Plan:
    """The plan that joint values near the poses give, cut where they first break a demand."""
    trail = on_poses(brief, Trail(np.arange(len(brief)), guesses))
    wrong = np.flatnonzero(faulty(brief, trail))[:1].tolist()
    return Plan(trail.q, [Cut(k, f"the arm meets {words_at(faults_of(brief, trail), k)}") for k in wrong])


@dataclass(frozen=True)
class _Planner:
    brief: Brief
    tell: Callable[[int], object]

    def whole(self, start: Vector | None) -> Plan:
        brief, cuts, first = self.brief, list[Cut](), 0
        q, last = np.full((len(brief), len(brief.course.unit)), np.nan), brief.robot.start
        if start is not None:
            last, cut = bad_start(brief, start)
            start, cuts = (None, [cut]) if cut else (last, [])
        while first < len(brief):
            found = self.piece(first, start, picky=len(cuts) > _FEW_CUTS)
            if found is None:
                cuts = [*(cut for cut in cuts if cut.pose < first), unreachable(brief, first, last)]
                first = self._next_reachable(first)
                cuts += [Cut(first, "the path can be reached again")] * (first < len(brief))
            else:
                trail, last = found
                q[trail.indices], first = trail.q, int(trail.indices[-1]) + 1
                cuts += too_abrupt(brief, trail)
                cuts += [dead_end(brief, first, last)] if first < len(brief) else []
            start = None
        return Plan(q, cuts)

    def _next_reachable(self, first: int) -> int:
        """Looked for at the keys, and then by halving."""
        found = len(self.brief)
        for key in first + 1 + np.flatnonzero(self.brief.is_key[first + 1 :]):
            self.tell(int(key))
            if has_postures(self.brief, int(key)):
                found = int(key)
                break
            first = int(key)
        while found - first > 1:
            middle = (first + found) // 2
            first, found = (first, middle) if has_postures(self.brief, middle) else (middle, found)
        return found

    def piece(self, first: int, start: Vector | None, picky: bool = False) -> tuple[Trail, Vector] | None:
        """The longest that begins at a pose, and the posture in which the search ended. None if no posture meets that
        pose."""
        brief, is_key = self.brief, self.brief.is_key.copy()
        attempt = 0
        while True:
            keys = np.array([first, *(first + 1 + np.flatnonzero(is_key[first + 1 :]))])
            if (rough := self._longest(keys, start, picky)) is None:
                return None
            trail = filled_in(brief, smoothed(brief, rough, start is not None) or rough)
            if len(trail.q) > len(rough.q) and faulty(brief, trail).any():
                trail = smoothed(brief, trail, start is not None) or trail
            if not (wrong := trail.indices[faulty(brief, trail, (0, 1))]).size:
                return trail, rough.q[-1]
            if len(rough.q) == len(
                trail.q
            ):  # the search checks the same demands, so only rounding can lead here
                kept = max(int(wrong[0]) - first, 1)
                return Trail(trail.indices[:kept], trail.q[:kept]), trail.q[kept - 1]
            for near in np.unique(np.searchsorted(keys, wrong)):
                is_key[keys[max(near - _AROUND, 0)] : keys[min(near + _AROUND, len(keys) - 1)]] = True
            is_key |= attempt > 1
            attempt += 1

    def _longest(self, keys: Indices, start: Vector | None, picky: bool) -> Trail | None:
        """The search widens only while it falls short of a pose that can be reached."""
        brief, first, best = self.brief, int(keys[0]), None
        for effort in EFFORTS:
            beam = Beam(brief, effort, first)
            if len(starts := beam.seeds() if start is None else start[None]):
                trail = beam.search(starts, start is not None, keys, self.tell)
                best = trail if best is None or trail.indices[-1] > best.indices[-1] else best
                end = int(best.indices[-1]) + 1
                if end == len(brief) or (picky and end - first < _LONG_PIECE * len(brief)):
                    break
                if not has_postures(brief, end, EFFORTS[1]):
                    break
                if effort is EFFORTS[1] and (slowed := self._slowed_down(keys, start, EFFORTS[0])):
                    return slowed
        return best

    def _slowed_down(self, keys: Indices, start: Vector | None, effort: Effort) -> Trail | None:
        """With many joints to spare a beam is thin. But a motion that is too fast is easy to find, and smoothing may
        mend it."""
        course = self.brief.course
        beam = Beam(
            self.brief.changed(speed=_HASTE * course.speed, step=_HASTE * course.step), effort, int(keys[0])
        )
        if not len(starts := beam.seeds() if start is None else start[None]):
            return None
        trail = beam.search(starts, start is not None, keys, self.tell)
        return smoothed(self.brief, trail, start is not None) if trail.indices[-1] == keys[-1] else None
