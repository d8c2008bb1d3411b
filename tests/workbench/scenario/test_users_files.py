import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import scipy.io
import yaml
from numpy.testing import assert_allclose

import cliklab
from cliklab.scenario.source import BUNDLED, Scenario
from support import ARMS, ODD_ARM, Oracle, kinds, peak, random_q


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scenarios_mean_what_they_look_like(cli, encoding):
    text = (
        "Description: off\nROBOT: UR5\nstart: {Joint1: 90°, joint6: -pi/2}\n"
        "trajectory: {by: [-.5e-1, 0, 0], Profile: Cubic}\nik: {gain: 0100, dt: 1ms}\n"
    )
    Path("s.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    resolved = Scenario.open("s.yaml").cell().resolved
    assert (resolved["description"], resolved["ik"]["gain"], resolved["ik"]["dt"]) == ("off", 100, 0.001)
    assert (resolved["start"]["joint1"], resolved["start"]["joint6"], resolved["trajectory"]["by"][0]) == (
        np.pi / 2,
        -np.pi / 2,
        -0.05,
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("duration: 1:30", '"90 s"'),
        ("rotate: {axis: [0, 0, 1], angle: 45}", '"45 deg"'),
        ("hold: 1\n  HOLD: 2", "also on line 4"),
        ("hold: 0,5", "decimal point"),
    ],
)
def test_what_could_be_misread_is_refused_with_a_hint(cli, keys, words):
    Path("s.yaml").write_text(f"robot: ur5\ntrajectory:\n  by: [0, 0, 0.1]\n  {keys}\n")
    assert words in cli("run", "s.yaml").err


def test_extends_changes_keys_and_keeps_paths_with_their_file(cli):
    Path("base").mkdir()
    shutil.copy(ODD_ARM, "base/arm.urdf")
    Path("base/b.yaml").write_text(
        "robot: arm.urdf\ntask: position\ntrajectory: {by: [0, 0, 0.1], hold: 1}\nik: "
        "{scheme: second_order, kp: 9, dt: 2 ms}\n"
    )
    Path("s.yaml").write_text(
        "extends: base/b.yaml\nrobot: {tool: [0, 0, 0.1]}\ntrajectory: {to: [0.5, 0, 0.5]}\nik: {scheme: inverse}\n"
    )
    resolved = Scenario.open("s.yaml").cell().resolved
    assert resolved["robot"] == {
        "model": str(Path("base/arm.urdf").absolute()),
        "tool": {"position": [0, 0, 0.1]},
        "tip": "flange",
    }
    assert (resolved["ik"]["dt"], resolved["trajectory"]["hold"], "by" in resolved["trajectory"]) == (
        0.002,
        1,
        False,
    )
    assert peak(
        cliklab.run({"extends": "puma_second_order", "ik": {"dt": 0.001}}, sim=False)
    ) == pytest.approx(2.77e-4, rel=0.01)


def test_validate_reports_every_mistake_at_once(cli):
    Path("s.yaml").write_text(
        "robot: {model: puma560, colour: red}\nstart: [0, 90, 0, 0, 5, 0]\ntrajectory: {by: [0, 0.1], duration: -1}\n"
        "ik: {scheme: invers, dt: 2 kg}\nsim: {dt: 0.7 ms}\nvariants:\n  a: {sim.payload: much}\n"
    )
    outcome = cli("validate", "s.yaml")
    keys = sorted(line.split(": ")[1] for line in outcome.err.splitlines())
    assert outcome.status == 2 and keys == sorted(
        [
            "robot.colour",
            "start[1]",
            "start[4]",
            "trajectory.by",
            "trajectory.duration",
            "ik.scheme",
            "ik.dt",
            "sim.dt",
            "sim.payload",
        ]
    )


def test_validate_passes_every_bundled_scenario_without_the_heavy_libraries():
    code = (
        "import sys, atexit\nfrom cliklab.cli import main\natexit.register(lambda: print(*sys.modules))\n"
        f"main({['validate', *BUNDLED]})"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert loaded.count("ok") == len(BUNDLED) and not {"numba", "pybullet", "matplotlib"} & set(loaded)


def test_the_schema_accepts_what_the_reader_does_and_describes_every_key(cli):
    text = cli("schema").out
    validator = jsonschema.Draft202012Validator(json.loads(text))
    for name, file in BUNDLED.items():
        validator.validate(yaml.safe_load(file.read_text()))
        validator.validate(Scenario.open(name).cell().resolved)
    assert not validator.is_valid({"robot": "ur5", "ik": {"scheme": "inverse", "kp": 1}})
    assert not validator.is_valid({"trajectory": {"by": [1, 2]}}) and '"description": ""' not in text


@pytest.mark.parametrize("robot", [ODD_ARM, *ARMS, "tricept", "flexible2", "dual_iiwa"])
def test_init_writes_a_scenario_that_runs_clean(cli, robot):
    assert cli("init", robot, "--out", "new/s.yaml").status == 0
    result = cliklab.run("new/s.yaml", sim=robot in (ODD_ARM, *ARMS))
    assert peak(result) < 1e-4 and not kinds(result) and np.ptp(result.trace["q"], axis=0).max() > 0.01
    assert "exists already" in cli("init", robot, "--out", "new/s.yaml").err


def test_exports_hold_the_run_and_keep_text_as_text(cli):
    name = '=SUM(A1), "ü" <$x$>'
    Path("arm.urdf").write_text(
        ODD_ARM.read_text().replace('name="lift"', "name='=SUM(A1), \"ü\" &lt;$x$>'"), encoding="utf-8"
    )
    assert cli("init", "arm.urdf").status == cli("run", "arm.yaml", "--out", "o").status == 0
    assert [
        cli("export", "o", "--out", file).status for file in ("r.csv", "r.mat", "r.yaml", "r.urdf", "r.csv")
    ] == [0, 0, 0, 0, 2]
    trace = np.load("o/trace.npz")
    table = list(csv.DictReader(Path("r.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row[f"q_{name}"]) for row in table] == trace["q"][:, 1].tolist()
    assert_allclose(scipy.io.loadmat("r.mat")["sim_pose"], trace["sim_pose"])
    ros = yaml.safe_load(Path("r.yaml").read_text(encoding="utf-8"))
    assert ros["joint_names"][1] == name and ros["points"][501]["time_from_start"] == {
        "sec": 1,
        "nanosec": 2_000_000,
    }
    assert cliklab.load_robot("r.urdf", tip="tool").joint_names[1] == name


@pytest.mark.parametrize("name", ["stanford", "panda"])
def test_an_exported_robot_reads_the_same_in_pinocchio(cli, name):
    keys = {"model": name, "base": {"position": [1, 2, 3], "rpy": [1, 0, 2]}, "tool": [0, 0.1, 0]}
    Path("mine.yaml").write_text(yaml.safe_dump(keys))
    assert cli("export", "mine.yaml").status == 0
    arm = cliklab.load_robot(keys)
    (q,) = random_q(arm, 1)
    assert_allclose(
        Oracle(Path("mine.urdf").read_text(), arm.joint_names).kinematics("tool", q, q)[0],
        arm.fk(q),
        atol=1e-12,
    )
