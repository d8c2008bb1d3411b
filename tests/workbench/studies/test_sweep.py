"""Sweeps: against theory, when stopped, and on a cluster."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import trimesh

from cliklab.scenario.source import Scenario
from cliklab.studies import cluster
from cliklab.studies.grid import Grid
from cliklab.studies.study import Study
from support import LINE, ODD_ARM, PROGRAM, changed, peak, run_ik, run_sim

QUICK = ("--no-sim", "--no-plots")
LAWS = """
import os, time, numpy as np, cliklab

@cliklab.law
def mine(task, gain=50.0):
    if gain == 13:
        os._exit(9)
    if gain == 14:
        raise ValueError("no\\nluck")
    if gain == 15 and not os.path.exists("died"):
        open("died", "w").close()
        os._exit(9)
    while gain == 16 and os.path.exists("wait"):
        time.sleep(0.02)
    return np.linalg.pinv(task.jacobian) @ (task.velocity + gain * task.error)
"""


def rows(folder):
    with open(Path(folder, "sweep.csv"), newline="") as file:
        return list(csv.DictReader(file))


def until(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def swept(scenario, **section):
    study = Study.of(Scenario.open(changed(scenario) | {"sweep": section}), sim=False)
    return [study(run) for run in range(study.grid.runs)]


@pytest.fixture
def own_law(cli):
    Path("laws.py").write_text(LAWS)
    Path("s.yaml").write_text(json.dumps(LINE | {"ik": {"scheme": "mine", "dt": 0.01}}))
    return ["sweep", "s.yaml", "--plugin", "laws.py", *QUICK]


def test_the_map_of_inverse_finds_gain_times_dt_of_two():
    found = swept(
        changed("puma_second_order", ik={"scheme": "inverse"}),
        **{"ik.gain": "log:150:3000:25", "ik.dt": "log:1ms:10ms:7"},
    )
    products = {
        status: [row["ik.gain"] * row["ik.dt"] for row in found if row["status"] == status]
        for status in ("ok", "diverged")
    }
    assert 1.9 < max(products["ok"]) < 2.05 and 2 < min(products["diverged"]) < 2.2


def test_the_map_of_second_order_finds_the_unit_circle():
    dt, near = 0.002, 0
    for row in swept("puma_second_order", **{"ik.kp": "log:1e3:2e6:14", "ik.kd": "log:10:2000:14"}):
        kp, kd = row["ik.kp"], row["ik.kd"]
        radius = np.abs(
            np.linalg.eigvals([[1 - kp * dt**2 / 2, dt - kd * dt**2 / 2], [-kp * dt, 1 - kd * dt]])
        ).max()
        assert row["status"] == "ok" if radius < 1 else row["status"] == "diverged" or radius < 1.03
        assert radius < 1 or row["status"] == "diverged" or "gain_too_high" in row["findings"]
        near += 1 < radius < 1.2
    assert near > 5


def test_ranges_and_draws():
    grid = Grid.read(
        {
            "a": "log:1ms:0.1s:3",
            "b": "linear:0:2kg:3",
            "c": "normal:5:2",
            "d": "loguniform:1:100",
            "draws": 2000,
        }
    )
    assert grid.listed == {"a": ["0.001 s", "0.01 s", "0.1 s"], "b": ["0 kg", "1 kg", "2 kg"]}
    c, d = np.array([[each["c"], each["d"]] for each in map(grid.values, range(2000))]).T
    assert (c.mean(), c.std(), np.median(d)) == pytest.approx((5, 2, 10), rel=0.1)
    assert grid.values(2007)["c"] == c[7] != Grid.read({"c": "normal:5:2", "seed": 1}).values(7)["c"]


def test_rows_hold_each_runs_own_metrics():
    found = swept(LINE, **{"ik.scheme": ["inverse", "newton"], "ik.gain": [20], "start[1]": ["-80 deg"]})
    start = Scenario.open(LINE).cell().problem.start.copy()
    start[1] = np.radians(-80)
    assert found[0]["ik.position.peak"] == peak(run_ik(LINE, ik__gain=20, start=start))
    assert found[1]["ik.position.peak"] == peak(run_ik(LINE, ik__scheme="newton", start=start))


def test_errors_in_the_simulated_robot_are_unknown_to_the_ik():
    arm = {
        "dh": "standard",
        "links": [{"a": 0.5, "mass": 2, "com": [-0.25, 0, 0]}],
        "base": {"rpy": ["90 deg", 0, 0]},
    }
    still = {"robot": arm, "task": ["z"], "trajectory": {"by": [0, 0, 0], "duration": 0.3}}
    heavy = run_sim(still, sim__mass_error=0.2)
    assert abs(heavy.trace["sim_torque"][-1, 0]) == pytest.approx(1.2 * 2 * 9.81 * 0.25)
    sagging = run_sim(still, sim={"mass_error": {"link1": 0.2}, "control": "computed_torque"})
    long = run_sim(still, start=[0.5], sim__length_error=0.01)
    assert peak(long, "sim") == pytest.approx(0.005 * np.sin(0.5)) and peak(long) < 1e-12 < 1e-4 < peak(
        sagging, "sim"
    )


@pytest.mark.slow
def test_crashes_are_rows_and_a_dead_worker_is_replaced(cli, own_law):
    assert cli(*own_law, "--vary", "ik.gain=13,14,15,20", "--out", "out").status == 0
    found = rows("out")
    assert [row["status"] for row in found] == ["error", "error", "ok", "ok"]
    assert "died" in found[0]["reason"] and "ValueError: no luck" in found[1]["reason"]


@pytest.mark.slow
def test_a_stopped_sweep_resumes_to_the_same_file(cli, own_law):
    command = [*own_law, "--vary", "ik.gain=10,11,16,20,30"]
    Path("wait").touch()
    for number, saved in ((signal.SIGINT, 2), (signal.SIGKILL, 4)):
        arguments = [*PROGRAM, *command, "--out", "a", "--workers", str(saved // 2)]
        process = subprocess.Popen(
            arguments,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        until(lambda saved=saved: Path("a/sweep.csv").exists() and len(rows("a")) == saved)
        assert "another sweep is writing" in cli(*command, "--out", "a").err
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=30)[1]  # which also waits for the workers
    with open("a/sweep.csv", "a") as file:
        file.write("2,16,o")
    Path("wait").unlink()
    assert "4 of 5 runs are saved" in cli(*command, "--out", "a").err
    assert cli(*command, "--out", "b", "--workers", 1).status == 0
    assert Path("a/sweep.csv").read_text() == Path("b/sweep.csv").read_text() and len(rows("a")) == 5

    Path("laws.py").write_text(LAWS + "# changed")
    assert "differs in: files" in cli(*command, "--out", "a").err and len(rows("a")) == 5


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["ik.kp=linear:1:2:1000", "ik.kd=linear:1:2:1000"], "1,000,000 runs"),
        (["ik.kp=linear:1:2:1e9"], "past the limit"),
        (["ik.kq=1,2"], "Did you mean"),
        (["ik.kp=log:0:1:5"], "above zero"),
        (["ik.kp=1:5"], "linear:FROM:TO:COUNT"),
        (["sim.mass_error.link9=0,0.1"], "link3"),
        ([], "nothing is varied"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(cli, vary, words):
    status, _, err = cli("sweep", "puma_second_order", *(f"--vary={each}" for each in vary))
    assert status == 2 and words in err and not Path("results").exists()


@pytest.mark.slow
def test_a_cluster_gets_the_users_files_and_outlives_a_worker(cli, own_law, tmp_path):
    pytest.importorskip("distributed")
    Path("mine").mkdir()
    shutil.copy(ODD_ARM, "mine/arm.urdf")
    Path("mine/path.csv").write_text("t,x,y,z\n0,0,0,0\n0.5,0.01,0.01,0\n")
    assert cli("init", "mine/arm.urdf", "--out", "mine/arm.yaml").status == 0
    trajectory = {"path": "file", "file": "mine/path.csv", "approach": "relative"}
    Path("s.yaml").write_text(
        json.dumps(
            {"extends": "mine/arm.yaml", "trajectory": trajectory, "ik": {"scheme": "mine", "dt": 0.01}}
        )
    )
    command = [*own_law, "--vary", "ik.gain=10,15,20,30,40"]
    Path("died").touch()
    assert cli(*command, "--out", "local").status == 0

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    address, dask, far = (
        f"tcp://127.0.0.1:{port}",
        str(Path(sys.executable).with_name("dask")),
        tmp_path / "far",
    )
    far.mkdir()
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def started(*arguments, **options):
        return subprocess.Popen(arguments, text=True, stderr=subprocess.PIPE, **options)

    processes = [started(dask, "scheduler", "--port", port, *here, cwd=far)]
    try:
        processes.append(client := started(*PROGRAM, *command, "--out", "remote", "--scheduler", address))
        assert any("no workers yet" in line for line in client.stderr)
        shutil.rmtree("mine")  # so the workers can only have them from the client
        Path("laws.py").unlink()
        processes += [
            started(dask, "worker", address, "--nthreads", "1", "--no-nanny", *here, cwd=far)
            for _ in range(2)
        ]
        assert client.wait(timeout=120) == 0
    finally:
        for process in processes:
            process.kill()
            process.communicate()
    assert (
        os.path.exists(far / "died")
        and rows("remote") == rows("local")
        and {row["status"] for row in rows("local")} == {"ok"}
    )


def test_validate_names_each_bad_value_of_a_sweep(cli):
    sweep = "sweep:\n  ik.scheme: [inverse, invrese]\n  ik.dt: [2 ms, 2 kg]\n"
    Path("s.yaml").write_text("extends: puma_second_order\nik: damped\n" + sweep)
    status, _, err = cli("validate", "s.yaml")
    assert status == 2 and "s.yaml:4: ik.scheme" in err and "s.yaml:5: ik.dt" in err
    assert (
        Scenario.open("s.yaml").cell().controller.scheme.dt == 0.002
    )  # a bare scheme keeps the parent's step


def test_a_worker_gets_includes_and_meshes_from_other_packages(cli, tmp_path, monkeypatch):
    mesh = '<collision><geometry><mesh filename="package://parts/a.stl"/></geometry></collision>'
    joint = '<joint name="j" type="prismatic"><parent link="a"/><child link="b"/><limit lower="-1" upper="1"/></joint>'
    include = '<xacro:include filename="$(find parts)/b.xacro"/>'
    Path("ws/parts").mkdir(parents=True)
    Path("ws/parts/b.xacro").write_text(f'<robot><link name="b">{mesh}</link></robot>')
    Path("a.xacro").write_text(f'<robot name="x" xmlns:xacro="x"><link name="a"/>{include}{joint}</robot>')
    trimesh.creation.box([0.1] * 3).export("ws/parts/a.stl")
    keys = {
        "robot": {"model": "a.xacro", "packages": ["ws"]},
        "task": ["x"],
        "trajectory": {"by": [0.1, 0, 0], "duration": 0.2},
        "obstacles": [{"shape": "sphere", "center": [0.5, 0, 0], "radius": 0.1}],
        "sweep": {"ik.gain": [100]},
    }
    study = Study.of(Scenario.open(keys), sim=True)
    parcel = cluster.Parcel(study, {file: Path(file).read_bytes() for file in study.files}, [], os.getcwd())
    shutil.rmtree("ws")
    Path("a.xacro").unlink()
    monkeypatch.chdir(tmp_path.parent)
    row = cluster._run((str(tmp_path), parcel), 0)
    assert row["status"] == "ok" and row["sim.clearance.least"] == pytest.approx(0.25, abs=2e-3)


def test_a_misspelt_metric_is_refused_after_the_first_run(cli):
    sweep = (
        "sweep",
        "puma_second_order",
        "--vary",
        "ik.kp=linear:50:200:40",
        "--workers",
        1,
        "--out",
        "o",
        *QUICK,
    )
    outcome = cli(*sweep, "--metric", "ik.positon.peak")
    assert outcome.status == 2 and "Did you mean 'ik.position.peak'" in outcome.err
    assert len(rows("o")) == 1


def test_a_resumed_sweep_tries_its_errors_again(cli, own_law):
    Path("laws.py").write_text(LAWS.replace("gain == 14", 'gain == 14 and os.path.exists("broken")'))
    command = [*own_law, "--vary", "ik.gain=10,14", "--out", "a", "--workers", 1]
    Path("broken").touch()
    cli(*command)
    assert [row["status"] for row in rows("a")] == ["ok", "error"]
    Path("broken").unlink()
    cli(*command)
    assert [row["status"] for row in rows("a")] == ["ok", "ok"]
