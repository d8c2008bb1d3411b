"""What `cliklab solve` reads and prints."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cliklab import tables, yaml_reader
from cliklab.document import Document
from cliklab.ik.solving import BEYOND_LIMITS, OK, OUT_OF_REACH, solve, solve_all
from cliklab.result import json_text
from cliklab.robots.arrays import Array, Vector
from cliklab.robots.errors import InputError, within
from cliklab.robots.joint_spec import joint_values
from cliklab.robots.pose_spec import PoseSpec
from cliklab.robots.robot import Robot
from cliklab.robots.section import JointValues, Section


class _Request(Section):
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
        poses = Document({}, listed.origins).replaced("poses", listed).read(_Request).poses
    oriented = {pose.rotation() is not None for pose in poses}
    if len(oriented) != 1:
        raise InputError(f"{file} needs one or more poses, all with an orientation or all without.")
    placed = any(pose.position is not None or pose.matrix is not None for pose in poses)
    task = "position" if oriented == {False} else "pose" if placed else "orientation"
    return np.array([pose.pose() for pose in poses]), task


def read_start(robot: Robot, text: str | None) -> Vector | None:
    if text is None:
        return None
    document = Document.from_data({"start": _flow(text, "--start")})
    with document.blamed(), within("start"):
        values = joint_values(document.read(_Start).start, robot.joints)
    return np.array(
        [values.get(name, default) for name, default in zip(robot.joint_names, robot.start, strict=True)]
    )


def searched(robot: Robot, poses: Array, **options: Any) -> list[dict[str, Any]]:
    found = solve(robot, poses, **options)
    return [
        {"success": bool(success), "reason": reason, "error": float(error), "q": q.tolist()}
        for q, success, reason, error in zip(found.q, found.success, found.reason, found.error, strict=True)
    ]


def all_branches(robot: Robot, poses: Array, task: str, within_limits: bool) -> list[dict[str, Any]]:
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


def report(robot: Robot, answers: list[dict[str, Any]], batch: bool, as_json: bool) -> int:
    whole = {"joint_names": robot.joint_names, **({"poses": answers} if batch else answers[0])}
    print(json_text(whole).rstrip() if as_json else _table(robot, answers))
    return int(not all(answer["success"] for answer in answers))


def _table(robot: Robot, answers: list[dict[str, Any]]) -> str:
    """A row for each solution. Joint values are in rad or m."""
    closed = "solutions" in answers[0]
    rows = [
        [
            "pose",
            *(("shoulder", "elbow", "wrist", "limits") if closed else ("result", "error")),
            *robot.joint_names,
        ]
    ]
    for number, answer in enumerate(answers, 1):
        for each in answer.get("solutions", [answer]):
            if closed:
                wrist = each["wrist"] + " (singular pose)" * each["singular"]
                words = [
                    each["shoulder"],
                    each["elbow"],
                    wrist,
                    "within" if each["within_limits"] else "outside",
                ]
            else:
                words = [each["reason"], f"{each['error']:.1e}"]
            rows.append([str(number), *words, *(f"{value:z.6f}" for value in each["q"])])
    missed = [
        f"pose {i}: {each['reason']}" for i, each in enumerate(answers, 1) if closed and not each["success"]
    ]
    return "\n".join([tables.table(rows, left=len(rows[0]) - len(robot.joints))] * (len(rows) > 1) + missed)
