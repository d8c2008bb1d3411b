"""What users may rely on. Lines may be added to `public_surface.txt`, but none changed or removed."""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import cliklab
from cliklab.cli.commands import app
from cliklab.fitting.fit import Fit
from cliklab.ik.tasks.rows import Rows
from cliklab.results.result import read_result
from cliklab.robots.catalogue import CATALOGUE
from cliklab.studies.checking import Check
from cliklab.studies.sweeping import Sweep
from cliklab.studies.tuning import Tuning
from support import DATA, LINE, ROOT

STORED = sorted(DATA.glob("format*"))


def _arguments(name, function):
    """One line each, with its place unless it goes by keyword only."""
    yield f"{name}()"
    for i, each in enumerate(inspect.signature(function).parameters.values()):
        place = "" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"{i}: "
        yield f"{name}({place}{each.replace(annotation=each.empty)})"


def _members(name, value):
    for member in dir(value):
        if not member.startswith("_") and not hasattr(tuple, member):
            found = (
                None if isinstance(getattr(type(value), member, None), property) else getattr(value, member)
            )
            yield from _arguments(f"{name}.{member}", found) if callable(found) else [f"{name}.{member}"]


def python_surface():
    for name in set(cliklab.__all__) - {"InputError"}:
        yield from _arguments(name, getattr(cliklab, name))
    robot = cliklab.load_robot("puma560")
    pose = robot.fk(robot.start)
    returned = {
        "robot": robot,
        "result": cliklab.run(LINE, sim=False),
        "solution": cliklab.solve(robot, pose),
        "path": cliklab.solve_path(robot, pose[None]),
        "move": cliklab.solve_move(robot, robot.start, robot.start),
        "comparison": cliklab.compare(LINE, sim=False),
        "check": Check([]),
        "sweep": Sweep(None, None, None, None),
        "tuning": Tuning("", True, None, None, None, []),
        "fit": Fit({}, [], "", [], [], {}, 0.0),
        "branch": cliklab.solve_all(robot, pose, labels=True)[0],
        "tracker": cliklab.Tracker(robot),
        "task": Rows._make([None] * len(Rows._fields)),
    }
    for name, value in returned.items():
        yield from _members(name, value)


def command_surface():
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        yield from (f"cliklab {name} {flag}".strip() for flag in ("", *flags))


def test_names_arguments_and_flags_are_those_promised():
    promised = (DATA / "public_surface.txt").read_text().splitlines()
    assert sorted([*python_surface(), *command_surface()]) == promised


def test_every_public_member_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text()
    members = {line.partition("(")[0].rpartition(".")[2] for line in python_surface()}
    assert not {name for name in members if f"`{name}" not in manual and f".{name}" not in manual}


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_what_a_release_stored_still_opens(cli, stored):
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    result = read_result(stored / "result")
    assert result.metrics == json.loads((stored / "result/metrics.json").read_text())
    np.testing.assert_allclose(cliklab.run("result").trace["sim_q"], result.trace["sim_q"], atol=1e-6)
    assert cli("check", *sorted(file.name for file in stored.glob("*.yaml"))).status == 0
    assert cli("compare", "result", "reach.yaml", "--out", "both").status == 0
    assert cli("export", "result", "--out", "result.csv").status == 0


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_so_do_a_plan_with_real_drives_and_a_sweep(cli, stored):
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    result = cliklab.load_result("planned")
    np.testing.assert_allclose(cliklab.run("planned").trace["sim_q"], result.trace["sim_q"], atol=1e-4)
    assert "plan" in result.figures()
    rows = (stored / "sweep/sweep.csv").read_text()
    assert (
        cli("sweep", "arm.yaml", "--no-sim", "--vary", "ik.gain=10,20", "--out", "sweep", "--no-plots").status
        == 0
    )
    assert Path("sweep/sweep.csv").read_text() == rows


@pytest.mark.parametrize("mount", ["spacecraft", "underwater"])
def test_a_stored_scenario_holds_the_vehicles_defaults(mount, monkeypatch):
    scenario = LINE | {"robot": {"model": "ur5", "mount": mount}, "ik": {"dt": 0.01, "gain": 20}}
    first = cliklab.run(scenario)
    wet = set()
    if mount == "underwater":
        wet = {"added_mass", "drag", "thrust", "buoyancy", "righting_arm", "bandwidth"}
    assert set(first.scenario["robot"]["vehicle"]) == {"mass", "size", "center", "inertia", *wet}
    monkeypatch.setattr("cliklab.robots.families.vehicle._DEFAULT_MASS", 90.0)
    monkeypatch.setattr("cliklab.robots.families.vehicle._DENSITY", 200.0)
    monkeypatch.setattr("cliklab.robots.families.underwater._WATER", 500.0)
    assert cliklab.run(first.scenario).metrics == first.metrics != cliklab.run(scenario).metrics


def test_limits_cannot_be_changed_in_silence():
    robot = cliklab.load_robot("ur5")
    with pytest.raises(ValueError, match="read-only"):
        robot.lower[0] = 0
    with pytest.raises(AttributeError):
        robot.upper = robot.lower
    q = robot.start
    q[0] += 1
    assert robot.start[0] == q[0] - 1


@pytest.mark.parametrize("name", sorted(CATALOGUE))
def test_a_loaded_robot_can_be_pickled_and_put_in_a_scenario(name):
    robot = cliklab.load_robot(name)
    pose = robot.fk(robot.start)
    copy = pickle.loads(pickle.dumps(robot))
    trajectory = {"path": "point", "duration": 0.01}
    result = cliklab.run({"robot": copy, "trajectory": trajectory}, sim=False)
    np.testing.assert_allclose(result.trace["pose"][0], pose, atol=1e-12)


def test_a_loaded_robot_keeps_its_keys_in_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(DATA)
    robot = cliklab.load_robot("odd_arm.urdf", tip="flange", tool={"rpy": ["30 deg", 0, 0]})
    monkeypatch.chdir(tmp_path)
    result = cliklab.run({"robot": robot, "trajectory": {"path": "point", "duration": 0.01}}, sim=False)
    np.testing.assert_allclose(result.trace["pose"][0], robot.fk(robot.start), atol=1e-12)


@pytest.mark.parametrize("frame", [np.zeros((3, 3)), [[1, 0], [0]], np.diag([1, 1, -1]), np.eye(2)])
def test_a_frame_must_be_a_rotation(frame):
    robot = cliklab.load_robot("ur5")
    with pytest.raises(cliklab.InputError, match="rotation"):
        robot.jacobian(robot.start, frame=frame)
