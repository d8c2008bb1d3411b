"""A program as written, and what can be said against it without planning."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PrivateAttr

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.errors import InputError, Key, choose, find_name, gathering, log, within
from cliklab.core.geometry.motions import Motion
from cliklab.core.settings.axes import Axes, axis_indices
from cliklab.core.settings.pose import Frames, frame_pose
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Length, Number, Section
from cliklab.core.units import LONGEST_BARE_LENGTH
from cliklab.ik.paths.kinds import STILL
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.planning.programs.steps import Action, Along, Move, Step, ToPosture, check_share
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.plausibility import absurd_distance
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.scene.scene import Scene


class PlanSpec(Section):
    """How a program is planned, whichever scheme tracks it."""

    clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    """To keep from obstacles that have none of their own. By default the scheme's, or 2 cm."""
    self_clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    """To keep between links. By default the scheme's, or 0: they may not touch."""
    seed: Annotated[int, Field(ge=0)] | None = None
    """Of the searches."""
    speed_scale: Annotated[Number, POSITIVE] | None = None
    """For every move that has no speed, duration or speed_scale of its own."""

    def check(self) -> None:
        check_share(self.speed_scale)


class Task(NamedTuple):
    axes: tuple[int, ...]
    tilt: float = 0.0

    @staticmethod
    def of(written: Axes) -> "Task":
        return Task.on(axis_indices(written))._replace(tilt=getattr(written, "tilt", None) or 0.0)

    @staticmethod
    def on(axes: Indices) -> "Task":
        """All six are the same task in any frame and order."""
        return WHOLE_POSE if len(axes) == 6 else Task(tuple(sorted(axes.tolist())))


WHOLE_POSE = Task(tuple(range(6)))


class Whole(Along):
    """A scenario's trajectory, as the one move of a program."""

    path: Trajectory


class Program(Trajectory):
    """It stands for the trajectory until it is planned, as a tool that holds still."""

    is_program = True

    _job: "Job" = PrivateAttr()

    @staticmethod
    def of(job: "Job") -> "Program":
        first = job.steps[0]
        program = Program.model_construct(
            path="program", hold=first.path.hold if isinstance(first, Whole) else 0.0
        )
        program._job = job
        return program

    @property
    def job(self) -> "Job":
        return self._job

    @property
    def written(self) -> Trajectory:
        first = self._job.steps[0]
        return first.path.written if isinstance(first, Whole) else self

    @property
    def is_fastest(self) -> bool:
        return True

    @property
    def speed_key(self) -> str:
        return "plan.speed_scale" if self.written is self else self.written.speed_key

    @property
    def span(self) -> float:
        return STILL.span

    def evenly(self) -> Self:
        return self

    def progress(self, t: Vector) -> Jet:
        return STILL.progress(t)

    def motion(self, T_start: Matrix) -> Motion:
        return STILL.motion(T_start)


class Job(NamedTuple):
    steps: Sequence[Step]
    frames: Frames
    task: Axes  # of the moves that have none
    plan: PlanSpec

    @staticmethod
    def along(path: Trajectory, task: Axes) -> "Job":
        """For a trajectory whose tool may tilt, which only a program's planner can see to."""
        written = path.written
        path.evenly()  # a point has no motion
        duration = None if path.is_fastest else getattr(written, "duration", None)
        keys = {"speed": written.speed, "duration": duration, "speed_scale": written.speed_scale}
        return Job(
            [Whole.model_construct(move=written.path, path=path).model_copy(update=keys)],
            {},
            task,
            PlanSpec(),
        )

    def key_of(self, index: int) -> Key:
        return ("trajectory",) if isinstance(self.steps[index], Whole) else ("program", index)

    def task_of(self, move: Move) -> Task:
        return Task.of(move.task or self.task)

    def tracked(self) -> Axes:
        """The axes of the run. Where the moves' tasks differ, it is the whole pose, with the free axes as planned."""
        own = {self.task_of(step).axes for step in self.steps if isinstance(step, Move) and step.task}
        return self.task if own <= {Task.of(self.task).axes} else "pose"

    def signals(self) -> Iterator[dict[str, bool | float]]:
        """What each entry sets. A name counts in any letter case, and is spelled as where it first occurs."""
        names: dict[str, str] = {}
        for step in self.steps:
            yield {names.setdefault(name.casefold(), name): value for name, value in (step.set or {}).items()}

    def left_on(self, index: int) -> list[str]:
        """The signals that are on as this entry begins, and that it does not set."""
        *earlier, own = itertools.islice(self.signals(), index + 1)
        levels = {name: value for each in earlier for name, value in each.items()}
        return [name for name, value in levels.items() if value and name not in own]

    def is_in_tool(self, move: Move) -> bool:
        return (move.frame or "").casefold() == "tool" and not find_name("tool", self.frames)

    def needs_posture(self, move: Step) -> bool:
        """Whether it is written in a frame that only the plan of the moves before it fixes."""
        return isinstance(move, Move) and self.is_in_tool(move) and self.task_of(move) != WHOLE_POSE

    def frame_of(self, move: Move, T_tool: Matrix) -> Matrix:
        """T_world_frame."""
        return T_tool if self.is_in_tool(move) else frame_pose(self.frames, move.frame)

    def part_of(self, action: Action, scene: Scene) -> int:
        """The obstacle that it picks or places."""
        names = [solid.name for solid in scene.solids]
        if not any(not name.startswith("obstacles[") for name in names):
            raise InputError(
                "needs an obstacle that has this name, as in {shape: box, name: NAME, ...}.", action.kind
            )
        return names.index(choose("obstacle", action.pick or action.place or "", names, action.kind))

    def accept(self, robot: Robot, scene: Scene) -> None:
        is_whole = isinstance(self.steps[0], Whole)
        require(Arm, robot, *(("a tilt", "task", "tilt") if is_whole else ("a program", "program")))
        for i in (i for i, obstacle in enumerate(scene.obstacles) if obstacle.moves):
            raise InputError(
                "a program is planned before it is timed, so no obstacle may move.",
                "obstacles",
                i,
                "trajectory",
            )
        held: set[int] = set()
        with gathering() as attempt:
            for i, step in enumerate(self.steps):
                with attempt(), within(*self.key_of(i)):
                    if isinstance(step, Move):
                        self._accept_move(step, robot)
                    elif isinstance(step, Action) and (step.pick or step.place):
                        held ^= {self._accepted_part(step, scene, held)}
        picked = {self.part_of(step, scene) for step in self.steps if isinstance(step, Action) and step.pick}
        for obstacle in (scene.obstacles[i] for i in sorted(picked) if not scene.obstacles[i].mass):
            log.warning(
                "%s has no mass, so the drives carry nothing while the tool holds it.", obstacle.solid.name
            )
        for i in self._loose_places(len(robot.joints)):
            log.warning(
                "program[%d]: the move before it leaves an axis of the tool free, so the plan decides how the part is "
                "put down. To decide it yourself, give the moves to the pick and to the place task: pose.",
                i,
            )
        for i in self._idle_blends():
            log.warning(
                "program[%d]: the tool stops after this move, since no move follows it, so blend has no effect.",
                i,
            )

    def _accept_move(self, move: Move, robot: Robot) -> None:
        self.frame_of(move, robot.base)
        if isinstance(move, ToPosture) and move.joints is not None:
            with within("joints"):
                joint_values(move.joints, robot.joints)
        for key, hint in move.bare_lengths() if absurd_distance(robot) <= LONGEST_BARE_LENGTH else ():
            raise InputError(hint, *key)

    def _accepted_part(self, action: Action, scene: Scene, held: set[int]) -> int:
        name, body, _ = scene.solids[part := self.part_of(action, scene)]
        if body is None:
            raise InputError(f"{name} is a plane, which cannot be picked.", action.kind)
        if (part in held) == bool(action.pick):
            raise InputError(
                f"the tool {'already holds' if action.pick else 'does not hold'} {name} here.", action.kind
            )
        return part

    def _loose_places(self, freedoms: int) -> Iterator[int]:
        is_loose = False
        for i, step in enumerate(self.steps):
            if isinstance(step, Move):
                is_loose = getattr(step, "joints", None) is None and len(self.task_of(step).axes) < min(
                    6, freedoms
                )
            elif step.kind == "place" and is_loose:
                yield i

    def _idle_blends(self) -> Iterator[int]:
        goes_on = False
        for i, step in reversed([*enumerate(self.steps)]):
            if isinstance(step, Move) and step.blend and not goes_on and not getattr(step, "join", None):
                yield i
            goes_on = goes_on if step.kind == "set" else isinstance(step, Move)
