"""Robots in the making. Each robot section that is applied overrides the ones it builds on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

from cliklab.core.errors import InputError, choose, within
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import Section, bare_lengths
from cliklab.robots.building.keys import RobotKeys
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Joint

_FOR_ALL = ("description", "sources", "dh", "units", "args", "packages", "safety_limits", "start")

Build = Callable[[RobotKeys], "Builder"]


class Builder:
    family: ClassVar[str]
    section: ClassVar[type[Section]]  # declares the keys that only this family has
    takes_solid_tools: ClassVar[bool] = False
    keys: tuple[str, ...]  # those that it takes, of these and of the shared ones

    @classmethod
    def of(cls, origin: Any, build: Build) -> Self:
        """From the value of the key that asks for this family. `build` begins any robot that is a part of it."""
        raise NotImplementedError

    def __init__(self, name: str, joints: Sequence[Joint]) -> None:
        self.name = name
        self.joints = {joint.name: joint for joint in joints}
        self.settings: dict[str, Any] = {}
        self.start: dict[str, float] = {}

    def apply(self, spec: RobotKeys, origin: str) -> None:
        given = {key: value for key, value in spec if value is not None and key not in (origin, *_FOR_ALL)}
        if foreign := [key for key in given if key not in self.keys]:
            raise InputError(
                f"makes no sense for {self.family}, whose keys are {', '.join(self.keys)} and start.",
                foreign[0],
            )
        tools = {("tool",): given.get("tool")} | {
            ("tools", tip): pose for tip, pose in given.get("tools", {}).items()
        }
        for where, hint in (found for key, pose in tools.items() for found in bare_lengths(pose, key)):
            raise InputError(hint, *where)
        for where in (
            key for key, tool in tools.items() if tool and tool.is_solid and not self.takes_solid_tools
        ):
            raise InputError(
                f"{self.family} takes only the tool's pose here, with no mass or shapes.", *where
            )
        self.settings |= given
        self.reshape(given)
        for key, limits in (spec.joints or {}).items():
            with within("joints", key):
                name = choose("joint", key, (name for name, joint in self.joints.items() if joint.moves))
                self.joints[name] = limits.applied_to(self.joints[name])
        self.hold(given)
        if spec.start is not None:
            free = self.free_joints()
            with within("start"):
                self.start |= joint_values(spec.start, free)

    def reshape(self, given: Mapping[str, Any]) -> None:
        """Take the keys that change which joints there are."""

    def hold(self, given: Mapping[str, Any]) -> None:
        """Take the keys that must keep the joints' limits."""

    def free_joints(self) -> Sequence[Joint]:
        return list(self.joints.values())

    def pose(self, key: str) -> Any:
        return self.settings.get(key, PoseSpec()).pose()

    def simplified(self, exact: str, simple: str) -> bool:
        """Whether `jacobian` asks for the family's simplified model."""
        return choose("Jacobian", self.settings.get("jacobian", exact), (exact, simple), "jacobian") == simple

    def chosen_keys(self) -> dict[str, Any]:
        """What was chosen for the user while building, for a stored scenario to hold."""
        return {}

    def build(self) -> Robot:
        raise NotImplementedError
