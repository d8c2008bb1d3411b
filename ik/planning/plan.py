"""A plan, and its cuts in words."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.ik.planning.cuts import Cut

_CROWDED, _LEADS_UP = (
    0.01,
    0.15,
)  # shares of the path: between cuts that count as one; and before a pose that is out of reach


class Stretch(NamedTuple):
    """Of poses that are not followed in one piece."""

    first: int
    last: int
    cause: str
    unreachable: bool


class Plan(NamedTuple):
    q: Matrix  # NaN where no posture meets the pose
    cuts: list[Cut]
    other_start: Vector | None = None  # from which there is no cut

    def pieces(self) -> int:
        return sum(bool(np.isfinite(self.q[first, 0])) for first in {0, *(cut.pose for cut in self.cuts)})

    def stretches(self) -> list[Stretch]:
        """Cuts that crowd together count as one. Near the edge of its reach an arm must move ever faster, and the cuts
        that this makes count with what is out of reach."""
        count, found = len(self.q), list[Stretch]()

        def belong(old: Stretch, new: Stretch) -> bool:
            other = new if old.unreachable else old
            at_edge = old.unreachable != new.unreachable and not re.search(
                "position|clearance|start", other.cause
            )
            return "start" not in old.cause and new.first - old.last <= max(
                3, (_LEADS_UP if at_edge else _CROWDED) * count
            )

        for cut, end in zip(self.cuts, [*(cut.pose for cut in self.cuts[1:]), count], strict=False):
            new = Stretch(cut.pose, end - 1 if cut.unreachable else cut.pose, cut.cause, cut.unreachable)
            while found and belong(found[-1], new):
                old = found.pop()
                new = (new if new.unreachable > old.unreachable else old)._replace(
                    first=old.first, last=new.last
                )
            found.append(new)
        return found

    def describe(self, place: Callable[[int], str], most: int) -> list[str]:
        """The first few stretches as sentences, and the first that is out of reach."""
        stretches, words = self.stretches(), []
        for first, last, cause, unreachable in (
            stretches[:most] + [each for each in stretches[most:] if each.unreachable][:1]
        ):
            lost = first + np.flatnonzero(np.isnan(self.q[first : last + 1, 0]))
            begins, ends = (int(lost[0]), int(lost[-1])) if unreachable else (first, last)
            where = (
                f"From {place(begins)} to {place(ends)}"
                if place(ends) != place(begins)
                else f"At {place(begins)}"
            )
            words.append(
                f"{where} {cause}."
                + f" The arm cannot keep up from {place(first)} on." * (place(first) != place(begins))
            )
        return words
