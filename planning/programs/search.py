"""Planning a program as a whole.

Each leg is first planned from where the last one ended. If that fails, the choices of the legs before it are made again,
now looking ahead to it: the posture in which a joint or free move ends, and the self-motion along a path. Only if no choice
helps does the leg give something up. Each repair is bounded, so the time grows in step with the number of moves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from cliklab.core.errors import InputError
from cliklab.core.progress import progress
from cliklab.planning.programs.across import leeways_across, refusal_across, ways_across
from cliklab.planning.programs.along import leeways_along, refusal_along, ways_along
from cliklab.planning.programs.handling import acted
from cliklab.planning.programs.program import Job
from cliklab.planning.programs.steps import Action, FromFile, Move, ToPosture
from cliklab.planning.programs.values import Leeway, Leg, Outcome, Setting, State

_FARTHEST_BACK = 24  # legs
_CHOICES = 2  # the most moves to a pose that one repair makes again
_TRIALS = {
    Leeway.NONE: 12,
    Leeway.SPEED: 60,
    Leeway.TILT: 12,
    Leeway.REJOIN: 0,
}  # legs that it may try in vain


def legs_of(job: Job) -> list[Leg]:
    """A move next to a pick or a place has a scene of its own. A file comes with the free move to its first pose."""
    rows: list[list[int]] = [[]]  # the picks and places between each two moves
    for i, step in enumerate(job.steps):
        rows += [[]] * isinstance(step, Move)
        rows[-1] = rows[-1] + [i] * (step.kind in ("pick", "place"))
    legs, moves = list[Leg](), 0
    for i, step in enumerate(job.steps):
        last, before = legs[-1] if legs else Leg(range(0), ""), tuple(rows[moves])
        if isinstance(step, Action):
            is_within = last.kind == "along" and i not in before
            new = (
                last._replace(steps=range(i, i + 1))
                if is_within
                else Leg(range(i, i + 1), "action", None, before)
            )
        else:
            assert isinstance(step, Move)
            moves += 1
            task = None if isinstance(step, ToPosture) and step.joints is not None else job.task_of(step)
            new = Leg(
                range(i, i + 1), "across" if step.in_joints else "along", task, before, tuple(rows[moves])
            )
            if isinstance(step, FromFile):
                legs.append(last := new._replace(kind="across", after=()))
            is_within = new.kind == "along" and new[1:] == last[1:] and not (new.before or new.after)
            is_within = is_within and not job.needs_posture(step)
        if is_within:
            legs[-1] = last._replace(steps=range(last.steps.start, i + 1))
        else:
            legs.append(new)
    return legs


@dataclass
class _Search:
    setting: Setting
    legs: Sequence[Leg]
    start: State
    done: list[Outcome] = field(default_factory=list)
    leeways: list[Leeway] = field(default_factory=list)
    trials: int = 0

    def state(self, i: int) -> State:
        return self.done[i - 1].state if i else self.start

    def ways(self, i: int, last: int, state: State, is_thorough: bool = False) -> Iterator[Outcome]:
        legs, leeways = self.legs[i : last + 1], self.leeways[i : last + 1]
        if legs[0].kind == "along":
            return ways_along(self.setting, legs, state, leeways[0], is_thorough)
        if legs[0].kind == "across":
            return ways_across(self.setting, legs, state, leeways)
        return iter([acted(self.setting, legs[0], state)])

    def choices_before(self, i: int) -> list[int]:
        """The legs from which a repair may begin, the latest first. No choice counts across given joint values."""
        found: list[int] = []
        for k in range(i - 1, max(i - _FARTHEST_BACK, 0) - 1, -1):
            leg = self.legs[k]
            if (leg.kind == "across" and leg.task is None) or len(found) == _CHOICES:
                return found
            found += [k] * (leg.kind == "across")
        return found or [k for k in range(max(i - _FARTHEST_BACK, 0), i) if self.legs[k].kind == "along"][:1]

    def repaired(self, i: int, last: int, state: State) -> list[Outcome] | None:
        for outcome in self.ways(i, last, state):
            rest = [] if i == last else self.repaired(i + 1, last, outcome.state)
            if rest is not None:
                return [outcome, *rest]
            if self.trials <= 0:
                break
        self.trials -= 1
        return None

    def advance(self) -> bool:
        """Plan the next leg."""
        leg, state = self.legs[i := len(self.done)], self.state(i)
        for leeway in (leeways_along if leg.kind == "along" else leeways_across)(self.setting, leg):
            self.leeways[i:] = [leeway]
            if outcome := next(self.ways(i, i, state), None):
                self.done.append(outcome)
                return True
            self.trials = _TRIALS[leeway]
            for first in self.choices_before(i):
                if self.trials > 0 and (outcomes := self.repaired(first, i, self.state(first))):
                    self.done[first:] = outcomes
                    return True
            if (
                leg.kind == "along"
                and leeway in (Leeway.SPEED, Leeway.TILT)
                and (outcome := next(self.ways(i, i, state, True), None))
            ):
                self.done.append(outcome)
                return True
        return False

    def refusal(self) -> InputError:
        leg, state = self.legs[i := len(self.done)], self.state(i)
        if leg.kind == "across":
            return refusal_across(self.setting, leg, state)
        was_free = any(self.legs[k].kind == "across" for k in self.choices_before(i))
        return refusal_along(self.setting, leg, state, was_free)


def planned(setting: Setting, start: State) -> list[Outcome]:
    """Raises `InputError` for the first move that cannot be made, since there is then no motion to run."""
    search = _Search(setting, legs_of(setting.job), start)
    with progress(len(search.legs), "planning", "leg") as tell:
        while len(search.done) < len(search.legs):
            if not search.advance():
                raise search.refusal()
            tell(len(search.done))
    return search.done
