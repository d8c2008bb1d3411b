import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jsonschema
import numpy as np
import pinocchio as pin
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly

from cliklab.analysis.report.scene import scene_of
from cliklab.results.result import read_result
from cliklab.results.workcells import workcells_of
from cliklab.scenario.source import BUNDLED
from support import (
    LINE,
    changed,
    run_ik,
    run_sim,
    three_joints,
    urdf_file,
)

DEMO = ("run", "puma_second_order", "--no-plots", "--out", "o")


@pytest.mark.parametrize("hold", [0, 0.2])
def test_the_ros_trajectory_is_one_curve_that_ends_at_rest(cli, hold):
    cli(*DEMO, "--no-sim", "--set", f"trajectory.hold={hold}")
    assert cli("export", "o", "--format", "ros", "--out", "t.yaml").status == 0
    points = yaml.safe_load(Path("t.yaml").read_text())["points"]
    t = [point["time_from_start"]["sec"] + 1e-9 * point["time_from_start"]["nanosec"] for point in points]
    jets = np.array(
        [[point[key] for key in ("positions", "velocities", "accelerations")] for point in points]
    )
    quintics = BPoly.from_derivatives(t, jets)  # as the controller joins them
    assert not jets[-1, 1].any()
    assert np.abs(quintics(np.linspace(0, t[-1], 20_000), 2)).max() < 1.001 * np.abs(jets[:, 2]).max()
    q = np.load("o/trace.npz")["q"]
    assert_allclose(jets[: len(q), 0], q, atol=1e-12)


def test_urdfdom_loads_every_exported_shape(cli):
    assert cli("export", "ur5", "--out", "ur5.urdf").status == 0
    text = Path("ur5.urdf").read_text()
    shapes = pin.buildGeomFromUrdfString(pin.buildModelFromXML(text), text, pin.GeometryType.COLLISION)
    assert shapes.ngeoms == text.count("<collision>") >= 14


def test_the_schema_takes_a_key_of_the_parents_scheme(cli):
    jsonschema.validate({"extends": "puma_second_order", "ik": {"kp": 500}}, json.loads(cli("schema").out))


def test_two_saves_at_once_leave_one_whole_result(tmp_path):
    results = [run_ik(LINE, trajectory__duration=duration, ik__dt=0.01) for duration in (0.3, 0.4)]
    with ThreadPoolExecutor(2) as pool:
        for _ in range(10):
            list(pool.map(lambda result: result.save(tmp_path / "o", plots=False), results))
            stored = read_result(tmp_path / "o")
            assert stored.trace["t"][-1] == pytest.approx(stored.scenario["trajectory"]["duration"] + 0.1)


def test_recording_leaves_the_installed_package_alone(cli):
    recorded = BUNDLED["puma_second_order"].with_suffix(".metrics.json")
    before = recorded.stat().st_mtime_ns
    assert cli("check", "puma_second_order", "--record").status == 2 and recorded.stat().st_mtime_ns == before


def test_the_replay_shows_a_held_object():
    (actor,) = scene_of(workcells_of({"run": run_sim("dual_carry", trajectory__duration=0.2)})[0], 5).actors
    assert actor.props


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "environment"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}),
        ("sys.stdout = None", {}),
        ("import signal; signal.signal(signal.SIGCHLD, signal.SIG_IGN)", {}),
        ("", {"PYTHONIOENCODING": "cp1252"}),
    ],
)
def test_odd_surroundings_give_no_traceback(tmp_path, before, environment):
    robot = urdf_file(tmp_path, three_joints(prefix="θ", speed=0.01))
    scenario = changed(
        LINE, robot=robot, start=[0, -0.6, 1.2], task="position", trajectory__by=[0, 0.02, 0], ik={"dt": 0.01}
    )
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario))
    program = f"import sys\n{before}\nfrom cliklab.cli.app import main\nmain(['run', 's.yaml', '--out', 'o'])"
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | environment, capture_output=True
    )
    assert b"Traceback" not in done.stderr and (tmp_path / "o/report.html").exists(), done.stderr
