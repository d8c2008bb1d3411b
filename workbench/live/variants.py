"""Which schemes or variants of a scenario are shown, and what is left out of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.settings.axes import AXES
from cliklab.core.settings.document import Document
from cliklab.live.follower import Follower
from cliklab.loaded_robot import load_robot, robot_behind
from cliklab.scenario.first_motion import first_motion
from cliklab.scenario.source import Scenario, unless_robot

MOST_SCHEMES = 3
_USUAL = ("inverse", "damped", "qp")
_KEPT = ("robot", "start", "task", "relative", "others", "frames", "obstacles", "ik", "sim")


def scenario_of(source: str, robot_keys: Mapping[str, Any]) -> Scenario:
    """A robot gets the task and the start that `cliklab init` would give it."""
    if scenario := unless_robot(source, robot_keys):
        return scenario
    robot = load_robot(source, **robot_keys)
    axes, start, _, _ = first_motion(robot_behind(robot))
    task = {"axes": [AXES[axis % TOOL] for axis in axes], "frame": "tool" if axes[0] >= TOOL else "world"}
    starts = [
        f"{value!r} {joint.unit}"
        for value, joint in zip(start.tolist(), robot_behind(robot).joints, strict=True)
    ]
    scenario = Scenario.open(
        {"robot": robot, "start": starts, "task": task, "trajectory": {"path": "point"}, "ik": {"dt": 0.002}}
    )
    return replace(scenario, name=Path(source).name.partition(".")[0])


def _without_trajectories(written: Any) -> Any:
    if isinstance(written, dict):
        return {key: _without_trajectories(value) for key, value in written.items() if key != "trajectory"}
    return [*map(_without_trajectories, written)] if isinstance(written, list) else written


def _follower(label: str, resolved: Mapping[str, Any], shown: Sequence[Follower]) -> Follower:
    """Refuses one that cannot share the handles of those that are shown, or that would repeat one of them."""
    keys = {key: _without_trajectories(resolved[key]) for key in _KEPT if key in resolved}
    if isinstance(keys["task"], dict):
        keys["task"].pop("tilt", None)  # only a plan can take one
    for other in shown:
        if keys == other.written:
            raise InputError(f"without the scenario's own motion it is the same as '{other.label}'.")
        if keys.get("obstacles") != other.written.get("obstacles"):
            raise InputError(f"its obstacles are not those of '{other.label}'.")
    alike = (other.loaded_robot for other in shown if other.written["robot"] == keys["robot"])
    follower = Follower(label, next(alike, None) or load_robot(keys["robot"]), keys)
    if shown and list(follower.tips) != list(shown[0].tips):
        raise InputError(f"it does not steer the same tips as '{shown[0].label}'.")
    return follower


def _by_scheme(scenario: Scenario, names: Sequence[str]) -> dict[str, Scenario]:
    return {
        name: scenario.overridden({"ik.scheme": Document.from_data(name, f"--scheme {name}")})
        for name in names
    }


def followers_of(scenario: Scenario, schemes: Sequence[str], notes: list[str]) -> list[Follower]:
    """The schemes that are asked for, or the scenario's variants, or its own scheme beside the usual ones."""
    if len(schemes) > MOST_SCHEMES:
        raise InputError(f"play shows at most {MOST_SCHEMES} schemes.")
    own, shown = scenario.cell().resolved, list[Follower]()
    variants = {} if schemes else scenario.variants()
    if "surface" in own:
        notes.append("The scenario's surface is left out.")
    for label, each in (variants or _by_scheme(scenario, schemes or (own["ik"]["scheme"], *_USUAL))).items():
        if len(shown) == MOST_SCHEMES:
            notes += [f"'{label}' is left out: only {MOST_SCHEMES} are shown."] * bool(variants)
            continue
        try:
            resolved = each.cell().resolved
            shown.append(_follower(str(label), resolved, shown))
        except InputError as error:
            if schemes:
                raise
            notes.append(f"'{label}' is left out: {error}")
            continue
        changed = [key for key in {**own, **resolved} if own.get(key) != resolved.get(key)]
        if lost := [key for key in changed if key not in _KEPT]:
            notes.append(f"'{label}' is shown without its own {' and '.join(lost)}.")
        if "sim" in changed and resolved["sim"] | {"dt": 0} != own["sim"] | {"dt": 0}:
            notes.append(f"The sim keys of '{label}' act only when a recording is compared.")
    return shown or followers_of(scenario, _USUAL[1:], [])
