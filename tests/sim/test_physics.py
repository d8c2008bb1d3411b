import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.sim.command import commands
from support import ARMS, LINE, ODD_ARM, PROGRAM, Oracle, final, kinds, peak, run_sim

ODD = {
    "robot": {"model": str(ODD_ARM), "tip": "flange"},
    "start": [0, 0.3, 0, 0.5],
    "task": "position",
    "trajectory": {"by": [-0.05, 0.1, 0.05], "duration": 0.5},
    "ik": "second_order",
}
SLIDER = {
    "robot": {
        "dh": "standard",
        "links": [{"type": "prismatic", "limits": [-9, 9], "mass": 2, "effort": 100}],
    },
    "task": ["z"],
    "trajectory": {"by": [0, 0, 0.9], "duration": 3, "profile": "trapezoidal", "hold": 1},
    "ik": {"scheme": "second_order", "integrator": "rk4"},
}


def lag(result, t):
    k = round(t / 0.001)
    return result.trace["desired"][k, 2, 3] - result.trace["sim_pose"][k, 2, 3]


@pytest.mark.parametrize("name", ARMS)
def test_default_servos_follow_the_ik(name):
    robot = {"model": name, "base": {"position": [1, 2, 3], "rpy": [0, 0, 1]}, "tool": [0, 0.02, 0.05]}
    result = run_sim(LINE, robot=robot, trajectory={"by": [0.02, 0.05, 0], "duration": 0.5}, ik__dt=0.002)
    trace, arm = result.trace, cliklab.load_robot(robot)
    assert np.abs(trace["sim_pose"] - trace["pose"]).max() < 1e-6
    assert_allclose(trace["sim_pose"], arm.fk(trace["sim_q"]), atol=1e-12)
    assert not kinds(result)


@pytest.mark.parametrize("control", ["position", "computed_torque"])
def test_torques_equal_pinocchios_inverse_dynamics_of_the_users_file(control):
    trace = run_sim(ODD, sim__control=control).trace
    oracle = Oracle(ODD_ARM.read_text(), trace["joint_names"])
    expected = np.array(
        [oracle.torque(*state) for state in zip(trace["q"], trace["dq"], trace["ddq"], strict=True)]
    )
    assert_allclose(trace["sim_torque"], expected, atol=0.01 * np.abs(expected).max())
    assert_allclose(trace["sim_dq"], trace["dq"], atol=1e-3)
    assert_allclose(trace["sim_twist"], trace["twist"], atol=1e-3)


def test_an_overload_shows_in_the_simulation_alone():
    light, heavy = (run_sim("ur5_overload", sim__payload=kg) for kg in (5, 27))
    assert heavy.metrics["ik"] == light.metrics["ik"]
    assert peak(light, "sim") < 1e-5 < 1e-3 < peak(heavy, "sim")
    assert (kinds(light), kinds(heavy)) == (set(), {"effort_limit"})


@pytest.mark.parametrize("control", ["position", "pd_torque", "computed_torque"])
@pytest.mark.parametrize("dt", [0.001, 0.00025])
def test_a_saturated_slider_falls_as_newton_says(control, dt):
    result = run_sim(
        SLIDER,
        sim={"control": control, "payload": 10, "dt": dt},
        trajectory={"path": "point", "duration": 0.6},
    )
    speed = result.trace["sim_dq"][:, 0]
    assert (speed[550] - speed[450]) / 0.1 == pytest.approx(100 / 12 - 9.81)
    assert result.trace["sim_torque"].max() == pytest.approx(100)


def test_bandwidth_gives_the_errors_of_a_second_order_servo():
    speed = acceleration = 0.45
    with_feedforward = run_sim(SLIDER, sim={"bandwidth": 20})
    assert lag(with_feedforward, 0.9) == pytest.approx(acceleration / 20**2, rel=0.03)
    assert abs(lag(with_feedforward, 1.9)) < 1e-8 and final(with_feedforward, "sim") < 1e-8
    assert lag(run_sim(SLIDER, sim={"bandwidth": 20, "feedforward": False}), 1.9) == pytest.approx(
        2 * speed / 20, rel=0.01
    )
    assert lag(run_sim(SLIDER, sim={"feedforward": False}), 1.9) == pytest.approx(speed / 100, rel=0.06)


@pytest.mark.parametrize("control", ["pd_torque", "computed_torque"])
def test_torque_control_sags_under_a_payload_it_does_not_know(control):
    result = run_sim(SLIDER, sim={"control": control, "bandwidth": 30, "payload": 1})
    assert final(result, "sim") == pytest.approx(1 * 9.81 / (2 * 30**2), rel=0.04)


def test_gravity_can_be_set():
    assert run_sim(SLIDER, sim={"gravity": 1.62}).trace["sim_torque"][-1, 0] == pytest.approx(2 * 1.62)


@pytest.mark.parametrize("ik_dt", [0.001, 0.004])
def test_computed_torque_needs_the_second_order_accelerations(ik_dt):
    def servo_error(**changes):
        trace = run_sim("puma_computed_torque", ik__dt=ik_dt, **changes).trace
        return np.abs(trace["sim_pose"] - trace["pose"])[:, :3, 3].max()

    assert servo_error() < 1e-6 < 1e-3 < servo_error(ik={"scheme": "inverse", "dt": ik_dt})


@pytest.mark.parametrize("robot", ["iiwa", "puma560", "stanford"])
def test_pd_torque_is_stable_at_any_bandwidth(robot):
    errors = [
        peak(
            run_sim(LINE, robot=robot, trajectory__duration=1, sim={"control": "pd_torque", "bandwidth": w}),
            "sim",
        )
        for w in (30, 100, 1000)
    ]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-4


def test_a_urdf_without_masses_runs_and_says_what_was_assumed(tmp_path, caplog):
    file = tmp_path / "bare.urdf"
    file.write_text(ODD_ARM.read_text().replace("inertial>", "unused>"))
    result = run_sim(ODD, robot={"model": str(file), "tip": "flange"}, sim__control="computed_torque")
    assert peak(result, "sim") < 1e-3
    assert "no mass" in caplog.text


def test_commands_between_samples_are_exact_at_constant_acceleration():
    t = 0.004 * np.arange(3000)[:, None]
    sent = list(commands(1.5 * t**2, np.full_like(t, 3.0), 0.004, 4, np.zeros(1)))
    fine = 0.001 * np.arange(12000)[:, None]
    assert_allclose([each.q for each in sent], 1.5 * fine**2, atol=1e-11)
    assert_allclose([each.rate_before for each in sent[1:]], 3 * (fine[1:] - 0.0005), atol=1e-8)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs a virtual screen (xvfb-run)")
def test_the_window_shows_the_same_run_quietly(tmp_path):
    command = [*PROGRAM, "run", "puma_second_order", "--no-plots", "--set", "trajectory.hold=0"]
    plain = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    shown = subprocess.run(
        ["xvfb-run", "-a", *command, "--gui"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (shown.returncode, shown.stdout, shown.stderr) == (
        0,
        plain.stdout,
        "Wrote results/puma_second_order\n",
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_window_without_a_display_is_refused(cli, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    outcome = cli("run", "puma_second_order", "--gui")
    assert outcome.status == 2 and "needs a display" in outcome.err
