"""What `cliklab solve` reads and prints."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.cli.output import show
from cliklab.core.arrays import Array, Vector
from cliklab.core.errors import InputError, within
from cliklab.core.settings import yaml_reader
from cliklab.core.settings.axes import AXES
from cliklab.core.settings.document import Document
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import JointValues, Section
from cliklab.ik.poses.solver import BEYOND_LIMITS, OK, OUT_OF_REACH
from cliklab.loaded_robot import LoadedRobot, robot_behind
from cliklab.poses import solve, solve_all
from cliklab.results import tables
from cliklab.robots.formats.joint_keys import joint_values


class _Poses(Section):
    poses: list[PoseSpec]


class _Start(Section):
    start: JointValues


def _flow(text: str, flag: str) -> Any:
    """YAML, where a list may also be written with commas or spaces alone."""
    if not re.match(r"\s*[\[{]", text):
        text = f"{{{text}}}" if ":" in text else f"[{text if ',' in text else ','.join(text.split())}]"
    return yaml_reader.parse(text, flag)[0]


def read_poses(written: dict[str, str | None], file: Path | None) -> tuple[Array, str]:
    """The poses that the flags give, and the task that they imply."""
    given = {
        key: _flow(text, f"--{key.replace('_', '-')}") for key, text in written.items() if text is not None
    }
    if bool(given) == bool(file):
        raise InputError(
            "give one pose, as with --position 0.4,0,0.5 --rpy 0,pi,0, or a file of them with --poses."
        )
    if file is None:
        whole = given.pop("pose", {})
        if given and not isinstance(whole, dict):
            raise InputError("--pose holds the whole pose; leave out the other flags.")
        poses = [Document.from_data({**whole, **given} if given else whole).read(PoseSpec)]
    else:
        listed = Document.from_file(file)
        poses = Document({}, listed.origins).replaced("poses", listed).read(_Poses).poses
    oriented = {pose.rotation() is not None for pose in poses}
    if len(oriented) != 1:
        raise InputError(f"{file} needs one or more poses, all with an orientation or all without.")
    placed = any(pose.position is not None or pose.matrix is not None for pose in poses)
    task = "position" if oriented == {False} else "pose" if placed else "orientation"
    return np.array([pose.pose() for pose in poses]), task


def read_task(text: str) -> Any:
    written = _flow(text, "--task")
    return (
        written[0] if isinstance(written, list) and len(written) == 1 and written[0] not in AXES else written
    )


def read_start(robot: LoadedRobot, text: str | None) -> Vector | None:
    if text is None:
        return None
    document = Document.from_data({"start": _flow(text, "--start")})
    with document.blamed(), within("start"):
        model = robot_behind(robot)
        return model.start_with(joint_values(document.read(_Start).start, model.joints))


def searched(robot: LoadedRobot, poses: Array, **options: Any) -> list[dict[str, Any]]:
    found = solve(robot, poses, **options)
    return [
        {"success": bool(success), "reason": reason, "error": float(error), "q": q.tolist()}
        for q, success, reason, error in zip(found.q, found.success, found.reason, found.error, strict=True)
    ]


def all_branches(robot: LoadedRobot, poses: Array, task: object, within_limits: bool) -> list[dict[str, Any]]:
    if task != "pose":
        raise InputError("--all needs a whole pose: a position and an orientation.")
    answers = []
    for pose in poses:
        branches = solve_all(robot, pose, labels=True)
        listed = [
            {**each._asdict(), "q": each.q.tolist()}
            for each in branches
            if each.within_limits or not within_limits
        ]
        reason = OK if listed else BEYOND_LIMITS if branches else OUT_OF_REACH
        answers.append({"success": bool(listed), "reason": reason, "solutions": listed})
    return answers


def report(robot: LoadedRobot, answers: list[dict[str, Any]], batch: bool, as_json: bool) -> int:
    whole = {"joint_names": robot.joint_names, **({"poses": answers} if batch else answers[0])}
    show(_table(robot, answers), whole, as_json)
    return int(not all(answer["success"] for answer in answers))


def _table(robot: LoadedRobot, answers: list[dict[str, Any]]) -> str:
    """A row for each solution. Joint values are in rad or m."""
    in_closed_form, rows, missed = "solutions" in answers[0], [], []
    headings = ["shoulder", "elbow", "wrist", "limits"] if in_closed_form else ["result", "error"]
    for number, answer in enumerate(answers, 1):
        for each in answer.get("solutions", [answer]):
            words = _labels(each) if in_closed_form else [each["reason"], f"{each['error']:.1e}"]
            rows.append([str(number), *words, *(f"{value:z.6f}" for value in each["q"])])
        if in_closed_form and not answer["success"]:
            missed.append(f"pose {number}: {answer['reason']}")
    table = tables.table([["pose", *headings, *robot.joint_names], *rows], left=1 + len(headings))
    return "\n".join([table, *missed] if rows else missed)


def _labels(branch: dict[str, Any]) -> list[str]:
    wrist = f"{branch['wrist']} (singular pose)" if branch["singular"] else branch["wrist"]
    return [branch["shoulder"], branch["elbow"], wrist, "within" if branch["within_limits"] else "outside"]
