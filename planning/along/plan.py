"""A plan, and its cuts in words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.causes import OF_POSTURE, RATE_LIMITS, Kind, advice_of, any_of
from cliklab.core.units import LARGEST_BARE_ANGLE
from cliklab.planning.along.cuts import Cut, Reason
from cliklab.planning.along.problem import PathProblem

_CROWDED = 0.01  # the share of the path between cuts that count as one
_LEADS_UP = 0.15  # and that before a pose which is out of reach


class Stretch(NamedTuple):
    """Of poses that are not followed in one piece."""

    first: int
    last: int
    cut: Cut  # that stands for it


class Plan(NamedTuple):
    """The planner's answer. With cuts it is a failure, which still has the pieces that were found."""

    problem: PathProblem
    q: Matrix  # NaN where no posture meets the pose
    cuts: list[Cut]
    other_start: Vector | None = None  # from which there is no cut

    def playable(self) -> Matrix:
        """The joint values up to the first cut. A path that ends in motion gets one more row, to go on to."""
        if self.cuts:
            return self.q[: self.cuts[0].pose]
        return self.q if self.problem.rests[1] else np.vstack([self.q, 2 * self.q[-1] - self.q[-2]])

    def pieces(self) -> int:
        return sum(bool(np.isfinite(self.q[first, 0])) for first in {0, *(cut.pose for cut in self.cuts)})

    def stretches(self) -> list[Stretch]:
        """Cuts that crowd together count as one. Near the edge of its reach an arm must move ever faster, and the cuts
        that this makes count with what is out of reach."""
        count, found = len(self.q), list[Stretch]()

        def belong(old: Stretch, new: Stretch) -> bool:
            other = new.cut if old.cut.unreachable else old.cut
            is_by_speed = not (other.is_at_start or any_of(other.causes, *OF_POSTURE))
            share = _LEADS_UP if old.cut.unreachable != new.cut.unreachable and is_by_speed else _CROWDED
            return not old.cut.is_at_start and new.first - old.last <= max(3, share * count)

        for cut, end in zip(self.cuts, [*(cut.pose for cut in self.cuts[1:]), count], strict=False):
            new = Stretch(cut.pose, end - 1 if cut.unreachable else cut.pose, cut)
            while found and belong(found[-1], new):
                old = found.pop()
                new = (new if new.cut.unreachable > old.cut.unreachable else old)._replace(
                    first=old.first, last=new.last
                )
            found.append(new)
        return found

    def describe(self, place: Callable[[int], str], most: int) -> list[str]:
        """The first few stretches as sentences, and the first that is out of reach."""
        stretches, words = self.stretches(), []
        for first, last, cut in (
            stretches[:most] + [each for each in stretches[most:] if each.cut.unreachable][:1]
        ):
            lost = first + np.flatnonzero(np.isnan(self.q[first : last + 1, 0]))
            begins, ends = (int(lost[0]), int(lost[-1])) if cut.unreachable else (first, last)
            since, until = place(begins), place(ends)
            where = f"At {since}" if since == until else f"From {since} to {until}"
            earlier = f" The arm cannot keep up from {place(first)} on." * (place(first) != since)
            words.append(f"{where} {cut.describe()}.{earlier}")
        return words + advice_of(cause for _, _, cut in stretches[:most] for cause in cut.causes)

    def written(self, q: Vector) -> str:
        """Joint values as a scenario's start takes them."""
        values = (
            f"{round(value, 9) + 0.0:.7g}"
            + " rad" * bool(not joint.slides and abs(value) > LARGEST_BARE_ANGLE)
            for joint, value in zip(self.problem.robot.joints, q.tolist(), strict=True)
        )
        return f"[{', '.join(values)}]"

    def remedy(self, is_point: bool) -> str:
        """For a scenario whose plan is cut. `is_point` says that its path is a single target."""
        first = self.cuts[0]
        if first.reason is Reason.START_MISSES:
            lead_in = "Give the path a lead-in, or set trajectory.approach: solve."
            return "A plan cannot leap to a point: use path: line." if is_point else lead_in
        if self.other_start is not None:
            return f"One piece would do with start: {self.written(self.other_start)}."
        if not any(cut.unreachable for cut in self.cuts) and any_of(first.causes, *RATE_LIMITS):
            return "Lengthen the duration, or set it to fastest."
        if any(cut.reason is Reason.TOO_NEAR or any_of(cut.causes, Kind.CLEARANCE) for cut in self.cuts):
            return "Move the path or the base, or lower the clearance."
        return "Move the path or the base."
