"""Joint values for a whole path, in as few pieces as can be found.

Each piece goes as far as any motion does, from any posture. Any tail of a piece that can be followed can be followed
too, so this greedy choice gives the fewest pieces. The search looks at key poses: see `PathProblem.is_key`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.causes import Causes, Kind
from cliklab.core.progress import progress
from cliklab.planning.along.beam import EFFORTS, Beam, Effort, JointPath
from cliklab.planning.along.between import first_slip
from cliklab.planning.along.cuts import (
    Cut,
    Reason,
    bad_start,
    dead_end,
    has_postures,
    too_abrupt,
    unreachable,
)
from cliklab.planning.along.faults import causes_at, faults_of, faulty
from cliklab.planning.along.plan import Plan
from cliklab.planning.along.postures import on_poses
from cliklab.planning.along.problem import PathProblem
from cliklab.planning.along.smoothing import filled_in, smoothed

_FEW_CUTS = 6  # after so many, only a piece of some length is searched for more widely
_LONG_PIECE = 0.03  # of the path
_HASTE = 2.5
_RETRIES = 4  # with stricter demands, after a fault between two poses
_AROUND = 3  # keys on either side of a fault, between which every pose is then looked at


def plan_path(problem: PathProblem, start: Vector | None) -> Plan:
    """With no start it chooses one."""
    with progress(len(problem), "planning", "pose") as tell:
        found = _Planner(problem, tell).whole(start)
        if start is None or not found.cuts or any(cut.unreachable for cut in found.cuts):
            return found
        free = _Planner(problem, tell).piece(0, None)
    return found._replace(other_start=free.path.q[0]) if free and _is_whole(problem, free.path) else found


def plan_from_near(problem: PathProblem, near: Vector) -> Plan:
    """From these joint values if one piece will do, or else from the nearest start that was found from which it will."""
    with progress(len(problem), "planning", "pose") as tell:
        if not (found := _Planner(problem, tell).whole(near)).cuts:
            return found
        planner = _Planner(replace(problem, near=near), tell)
        if (free := planner.piece(0, None)) and _is_whole(problem, free.path):
            pinned = planner.whole(free.path.q[0])  # as a run of the stored scenario will plan it
            return Plan(problem, free.path.q, []) if pinned.cuts else pinned
        return min(
            found,
            _Planner(problem, tell).whole(None),
            key=lambda plan: (len(plan.cuts), -len(plan.playable())),
        )


def longest_piece(problem: PathProblem, q: Vector, is_pinned: bool, is_thorough: bool) -> Matrix:
    """Joint values for as many of the first poses as can be followed, from these joint values or from a start near them.

    Most often the least motion from pose to pose will do, which takes no search. Unless `is_thorough`, a search is narrow.
    """
    efforts = EFFORTS if is_thorough else EFFORTS[:1]
    if not is_pinned:
        found = _Planner(replace(problem, near=q), _untold, efforts).piece(0, None)
        return found.path.q if found else q[None][:0]
    start, cut = bad_start(problem, q)
    if cut:
        return q[None][:0]
    if not problem.arrays.pull.any():
        beam = Beam(problem.without_clearances().without_limits(), Effort(1, (0,)), 0)
        path = beam.search(start[None], True, np.arange(len(problem)), _untold)
        if len(path.q) == len(problem):
            path = on_poses(problem, path)
            if not (faulty(problem, path).any() or first_slip(problem, path)):
                return path.q
    found = _Planner(problem, _untold, efforts).piece(0, start)
    return found.path.q if found else q[None][:0]


def _untold(pose: int) -> None:
    pass


def _is_whole(problem: PathProblem, path: JointPath) -> bool:
    return len(path.q) == len(problem) and not too_abrupt(problem, path)


def checked(problem: PathProblem, guesses: Matrix) -> Plan:
    """The plan that joint values near the poses give, cut where they first break a demand."""
    path = on_poses(problem, JointPath(np.arange(len(problem)), guesses))
    wrong = np.flatnonzero(faulty(problem, path))[:1].tolist()
    cuts = [Cut(k, Reason.BLOCKED, causes_at(faults_of(problem, path), k)) for k in wrong]
    if slip := first_slip(problem, _head(path, wrong[0] if wrong else len(problem))):
        cuts = [Cut(slip.step, Reason.BLOCKED, (slip.cause,))]
    return Plan(problem, path.q, cuts)


def _head(path: JointPath, count: int) -> JointPath:
    return JointPath(path.indices[:count], path.q[:count])


class _Piece(NamedTuple):
    path: JointPath
    last: Vector  # the posture in which the search ended
    causes: Causes = ()  # why it ends, if that lies between two poses


@dataclass(frozen=True)
class _Planner:
    problem: PathProblem
    tell: Callable[[int], object]
    efforts: Sequence[Effort] = EFFORTS

    def whole(self, start: Vector | None) -> Plan:
        problem, cuts, first = self.problem, list[Cut](), 0
        q, last = np.full((len(problem), len(problem.arrays.unit)), np.nan), problem.robot.start
        if start is not None:
            last, cut = bad_start(problem, start)
            start, cuts = (None, [cut]) if cut else (last, [])
        while first < len(problem):
            found = self.piece(first, start, picky=len(cuts) > _FEW_CUTS)
            if found is None:
                cuts = [*(cut for cut in cuts if cut.pose < first), unreachable(problem, first, last)]
                first = self._next_reachable(first)
                cuts += [Cut(first, Reason.REACHABLE_AGAIN)] * (first < len(problem))
            else:
                path, last, causes = found
                q[path.indices], first = path.q, int(path.indices[-1]) + 1
                cuts += too_abrupt(problem, path)
                if first < len(problem):
                    cuts.append(
                        Cut(first, Reason.BLOCKED, causes) if causes else dead_end(problem, first, last)
                    )
            start = None
        return Plan(problem, q, cuts)

    def _next_reachable(self, first: int) -> int:
        """Looked for at the keys, and then by halving."""
        found = len(self.problem)
        for key in first + 1 + np.flatnonzero(self.problem.is_key[first + 1 :]):
            self.tell(int(key))
            if has_postures(self.problem, int(key)):
                found = int(key)
                break
            first = int(key)
        while found - first > 1:
            middle = (first + found) // 2
            first, found = (first, middle) if has_postures(self.problem, middle) else (middle, found)
        return found

    def piece(self, first: int, start: Vector | None, picky: bool = False) -> _Piece | None:
        """The longest that begins at a pose. None if no posture meets that pose.

        The search sees only the poses. If its answer fails between two, it searches again under stricter demands.
        """
        planner, pieces = self, list[_Piece]()
        while len(pieces) <= _RETRIES * (not picky) and (found := planner._searched(first, start, picky)):
            if not (slip := first_slip(self.problem, found.path)):
                if (
                    pieces
                    and len(found.path.q) < len(self.problem) - first
                    and pieces[0].causes[0].kind is not Kind.LEAP
                ):
                    found = found._replace(causes=pieces[0].causes)
                pieces.insert(0, found)
                break
            pieces.append(_Piece(_head(found.path, slip.step), found.path.q[slip.step - 1], (slip.cause,)))
            planner = replace(planner, problem=slip.tightened(planner.problem))
        return max(pieces, key=lambda piece: len(piece.path.q), default=None)

    def _searched(self, first: int, start: Vector | None, picky: bool) -> _Piece | None:
        problem, is_key = self.problem, self.problem.is_key.copy()
        attempt = 0
        while True:
            keys = np.array([first, *(first + 1 + np.flatnonzero(is_key[first + 1 :]))])
            if (rough := self._longest(keys, start, picky)) is None:
                return None
            is_pinned = start is not None or problem.near is not None
            path = filled_in(problem, smoothed(problem, rough, is_pinned) or rough)
            if len(path.q) > len(rough.q) and faulty(problem, path).any():
                path = smoothed(problem, path, is_pinned) or path
            if not (wrong := path.indices[faulty(problem, path, (0, 1))]).size:
                return _Piece(path, rough.q[-1])
            if len(rough.q) == len(
                path.q
            ):  # the search checks the same demands, so only rounding can lead here
                kept = max(int(wrong[0]) - first, 1)
                return _Piece(_head(path, kept), path.q[kept - 1])
            for near in np.unique(np.searchsorted(keys, wrong)):
                is_key[keys[max(near - _AROUND, 0)] : keys[min(near + _AROUND, len(keys) - 1)]] = True
            is_key |= attempt > 1
            attempt += 1

    def _longest(self, keys: Indices, start: Vector | None, picky: bool) -> JointPath | None:
        """The search widens only while it falls short of a pose that can be reached."""
        problem, first, best = self.problem, int(keys[0]), None
        for effort in self.efforts:
            beam = Beam(problem, effort, first)
            if len(starts := beam.seeds() if start is None else start[None]):
                path = beam.search(starts, start is not None, keys, self.tell)
                best = path if best is None or path.indices[-1] > best.indices[-1] else best
                end = int(best.indices[-1]) + 1
                if end == len(problem) or (picky and end - first < _LONG_PIECE * len(problem)):
                    break
                if effort is self.efforts[-1] or not has_postures(problem, end, EFFORTS[1]):
                    break
                if effort is EFFORTS[1] and (slowed := self._slowed_down(keys, start, EFFORTS[0])):
                    return slowed
        return best

    def _slowed_down(self, keys: Indices, start: Vector | None, effort: Effort) -> JointPath | None:
        """With many joints to spare a beam is thin. But a motion that is too fast is easy to find, and smoothing may
        mend it."""
        arrays = self.problem.arrays
        beam = Beam(
            self.problem.changed(speed=_HASTE * arrays.speed, step=_HASTE * arrays.step), effort, int(keys[0])
        )
        if not len(starts := beam.seeds() if start is None else start[None]):
            return None
        path = beam.search(starts, start is not None, keys, self.tell)
        return smoothed(self.problem, path, start is not None) if path.indices[-1] == keys[-1] else None
