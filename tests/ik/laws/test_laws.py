import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import cliklab
from cliklab.analysis.metrics import error_norms
from cliklab.ik.laws.first_order import Inverse
from cliklab.scenario.registry import SCHEMES
from support import ARMS, LINE, final, kinds, peak, run_ik

PAPER_LAWS = ["inverse", "transpose", "second_order", "second_order_regulator", "second_order_transpose"]
STEP = {"robot": "iiwa", "trajectory": {"path": "point", "by": [0.03, 0, -0.04], "duration": 0.5}}
TURN = {"axis": [1, 1, 0], "angle": 0.3}


def test_inverse_decays_as_its_error_equation_says():
    trace = run_ik(STEP, ik={"gain": 10, "integrator": "rk4"}).trace
    assert_allclose(error_norms(trace)["ik"]["position"], 0.05 * np.exp(-10 * trace["t"]), atol=1e-10)


@pytest.mark.parametrize("scheme", ["second_order", "second_order_regulator"])
def test_second_order_laws_are_critically_damped(scheme):
    trace = run_ik(STEP, ik={"scheme": scheme, "kp": 100, "integrator": "rk4"}).trace
    t = trace["t"]
    assert_allclose(error_norms(trace)["ik"]["position"], 0.05 * (1 + 10 * t) * np.exp(-10 * t), atol=1e-10)


def test_transpose_equals_its_differential_equation_with_a_gain_for_each_row():
    arm, gain = cliklab.load_robot("iiwa"), np.array([50, 10, 20])
    goal = arm.fk(arm.start)[:3, 3] + STEP["trajectory"]["by"]
    exact = solve_ivp(
        lambda _, q: arm.jacobian(q)[:3].T @ (gain * (goal - arm.fk(q)[:3, 3])),
        (0, 0.5),
        arm.start,
        rtol=1e-11,
        atol=1e-12,
    )
    result = run_ik(STEP, task="position", ik={"scheme": "transpose", "gain": gain, "integrator": "rk4"})
    assert_allclose(result.trace["q"][-1], exact.y[:, -1], atol=1e-9)


@pytest.mark.parametrize("integrator", ["euler", "constant_acceleration", "semi_implicit", "rk4"])
@pytest.mark.parametrize("task", ["position", "pose"])
@pytest.mark.parametrize("robot", ["ur5", "iiwa"])
@pytest.mark.parametrize("scheme", PAPER_LAWS)
def test_every_law_reaches_its_goal_and_comes_to_rest(scheme, robot, task, integrator):
    ik = {"scheme": scheme, "integrator": integrator, "dt": 0.002}
    ik |= {"kp": 200, "kd": 100} if scheme == "second_order_transpose" else {}
    result = run_ik(LINE, robot=robot, task=task, ik=ik, trajectory__rotate=TURN, trajectory__hold=12)
    assert max(quantity["final"] for quantity in result.metrics["ik"].values()) < 1e-5
    assert np.abs(result.trace["dq"][-1]).max() < 1e-4


@pytest.mark.parametrize("scheme", ["inverse", "second_order"])
def test_rk4_is_of_fourth_order_even_where_the_acceleration_jumps(scheme):
    coarse, fine = (
        peak(run_ik("puma_second_order", ik={"scheme": scheme, "dt": dt, "integrator": "rk4"}))
        for dt in (0.002, 0.001)
    )
    assert coarse / fine == pytest.approx(16, rel=0.15)


def test_without_feedback_the_error_stays():
    assert final(run_ik(LINE, ik__gain=0)) > 1e-5 > 1e-8 > final(run_ik(LINE))


@pytest.mark.parametrize("scheme", ["second_order", "second_order_transpose"])
def test_self_motion_goes_on_unless_damped(scheme):
    moved = {
        "robot": "planar3",
        "task": ["x", "y"],
        "trajectory": {"by": [-0.2, 0.4, 0], "duration": 0.5, "hold": 20},
    }
    damped, free = (run_ik(moved, ik={"scheme": scheme, "self_motion_damping": rate}) for rate in (5, 0))
    assert np.abs(damped.trace["dq"][-1]).max() < 1e-6 < 1e-2 < np.abs(free.trace["dq"][-1]).max()


@pytest.mark.parametrize("robot", ARMS)
def test_defaults_track_a_small_move_on_every_catalogue_arm(robot):
    result = run_ik(LINE, robot=robot, trajectory={"by": [0.02, 0.05, 0], "duration": 1})
    assert peak(result) < 1e-5 and not kinds(result)


def test_a_free_rotation_axis_may_spin_past_half_a_turn():
    ring = {"path": "circle", "center": [0, 0, 0.431859], "turns": 0.8, "duration": 4}
    result = run_ik(
        LINE,
        robot={"model": "ur5", "lock": {"joint6": 0}},
        task=["x", "y", "z", "rx", "ry"],
        trajectory=ring,
        start=[0, -np.pi / 2, np.pi / 2, -1.2, -1.2],
    )
    assert np.ptp(result.trace["q"][:, 0]) > 4.5
    assert peak(result) < 1e-4 and peak(result, "ik", "orientation") < 1e-4


def test_a_plain_numpy_law_runs_in_the_same_loop(monkeypatch):
    class Plain(Inverse):
        def law(task, state):
            return np.linalg.pinv(task.jacobian) @ (task.velocity + state.kp * task.error)

    monkeypatch.setitem(SCHEMES, "plain", Plain)
    assert_allclose(run_ik(LINE, ik="plain").trace["q"], run_ik(LINE).trace["q"], atol=1e-12)


@pytest.mark.parametrize(
    ("ik", "status"),
    [
        ({"gain": 1900}, "ok"),
        ({"gain": 2100}, "diverged"),
        ({"gain": 1e9}, "diverged"),
        ({"scheme": "transpose", "gain": 1000}, "ok"),
        ({"scheme": "transpose", "gain": 1500}, "diverged"),
        ({"scheme": "second_order", "kd": 1900}, "ok"),
        ({"scheme": "second_order", "kd": 2200}, "diverged"),
        ({"scheme": "second_order", "kp": 1e6, "kd": 20}, "diverged"),
    ],
)
def test_runs_diverge_where_discrete_theory_says(ik, status):
    result = run_ik(LINE, ik=ik)
    assert result.metrics["status"] == status
    if status == "diverged":
        assert "too high for a step" in result.metrics["findings"][0]["message"]
        assert len(result.trace["t"]) < 601
        assert all(np.isfinite(result.trace[key]).all() for key in ("q", "dq", "ddq", "pose"))


def test_a_target_out_of_reach_is_named_as_the_cause():
    finding = run_ik(LINE, trajectory={"by": [-2, 0, 0]}).metrics["findings"][0]
    assert finding["kind"] == "diverged" and "reach" in finding["message"]
