"""The IK's loop closed through PyBullet: what it mends, when it rings, and what the sensors do."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.scenario.source import Scenario
from support import LINE, changed, final, kinds, messages, peak, run_sim

HOLD = {"robot": "ur5", "trajectory": {"path": "point", "duration": 1}, "ik": {"gain": 20, "dt": 0.002}}
SCHEMES = [
    "inverse",
    "damped",
    "transpose",
    "second_order",
    "newton",
    "qp",
    "closed_form",
    "priority",
    "planned",
    "bullet",
]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_takes_out_a_length_error_by_the_tool(scheme):
    sim = {"length_error": 0.005, "bandwidth": 80, "feedback": "tool", "sensors": {"delay": 0.003}}
    ik = {"scheme": scheme, "dt": 0.002} | (
        {"gain": 30} if scheme in ("inverse", "damped", "priority", "transpose") else {}
    )
    keys = changed(
        LINE, trajectory__duration=1, trajectory__hold=4 if scheme == "transpose" else 1, ik=ik, sim=sim
    )
    closed, blind = cliklab.run(keys), run_sim(keys, sim__feedback="none")
    assert not kinds(closed) and final(closed, "sim") < (0.3 if scheme == "transpose" else 0.06) * final(
        blind, "sim"
    )


@pytest.mark.parametrize("feedback", ["joints", "tool"])
@pytest.mark.parametrize(
    "name",
    [
        "dual_carry",
        "dual_independent",
        "humanoid_two_hands",
        "weld_positioner",
        "mobile_reach",
        "space_generalized",
        "tricept_circle",
        "flexible_reach",
        "underwater_near",
    ],
)
@pytest.mark.slow
def test_every_family_runs_with_feedback(name, feedback):
    gentle = {"flexible_reach": 1.5, "underwater_near": 2}.get(name, 20)
    key = (
        "feedback_gain"
        if Scenario.open(name).cell().controller.remedies.gain_key == "feedback_gain"
        else "gain"
    )
    keys = changed(
        name, **{f"ik__{key}": gentle}, **({"ik__scheme": "inverse"} if name == "flexible_reach" else {})
    )
    closed, blind = run_sim(keys, sim__feedback=feedback), cliklab.run(keys)
    assert (
        not closed.diverged
        and kinds(closed) <= kinds(blind)
        and peak(closed, "sim") < 1.5 * peak(blind, "sim") + 1e-4
    )


def test_with_an_ideal_robot_feedback_changes_nothing():
    for ik in ({"scheme": "inverse", "integrator": "rk4"}, {"scheme": "second_order", "dt": 0.002}):
        assert_allclose(
            run_sim(LINE, ik=ik, sim={"feedback": "tool"}).trace["q"],
            run_sim(LINE, ik=ik).trace["q"],
            atol=1e-7,
        )


@pytest.mark.parametrize("feedback", ["joints", "tool"])
def test_a_held_pose_neither_sags_nor_drifts_under_a_load(feedback):
    keys = changed(
        HOLD,
        robot="iiwa",
        trajectory__duration=4,
        ik__gain=8,
        sim={"control": "computed_torque", "payload": 0.3, "bandwidth": 100},
    )
    closed = run_sim(keys, sim__feedback=feedback)
    assert (
        final(closed, "sim") < 1e-7 < 1e-4 < final(cliklab.run(keys), "sim")
        and np.ptp(closed.trace["sim_q"][-500:], axis=0).max() < 1e-6
    )


def growth_of_ringing(gain, late, **sim):
    trace = run_sim(
        HOLD,
        task="position",
        ik__gain=gain,
        trajectory__duration=1.5,
        sim={"feedback": "joints", "sensors": {"delay": late, "offset": 1e-9}, **sim},
    ).trace
    middle, last = (np.ptp(part, axis=0).max() for part in np.array_split(trace["sim_q"], 3)[1:])
    return last / middle


@pytest.mark.parametrize("steps", [2, 8, 20])
def test_the_delayed_loop_goes_unstable_where_theory_says(steps):
    """x(k + 1) = x(k) - K dt x(k - n) is stable below K dt = 2 sin(pi / (4 n + 2))."""
    edge = 2 * math.sin(math.pi / (4 * steps + 2)) / 0.002
    assert growth_of_ringing(0.98 * edge, 0.002 * steps) < 1 < growth_of_ringing(1.02 * edge, 0.002 * steps)


def test_the_finding_gives_the_edge_and_a_gain_that_is_safe():
    servos = {"bandwidth": 44, "damping_ratio": 0.47, "delay": 0.005}
    result = run_sim("ur5_delay", ik__gain=375, **{f"sim__{key}": value for key, value in servos.items()})
    edge, safe = map(
        float, re.search(r"below ik.gain ([\d.]+)\. A gain of ([\d.]+)", messages(result)).groups()
    )
    assert result.diverged and growth_of_ringing(0.96 * edge, 0.016, **servos) < 1 < growth_of_ringing(
        1.04 * edge, 0.016, **servos
    )
    assert growth_of_ringing(1.5 * safe, 0.024, **servos | {"delay": 0.0075}) < 1
    assert kinds(run_sim("ur5_delay", ik__gain=85)) == {"ringing"} and not kinds(
        run_sim("ur5_delay", ik__gain=50)
    )


def test_a_flexible_arm_that_swings_for_ever_is_not_ok():
    assert kinds(run_sim("flexible_payload", ik__gain=30, trajectory__hold=2)) & {"ringing", "diverged"}


def test_the_sensors_offset_rounding_and_seeded_noise():
    def joints(**sensors):
        trace = run_sim(HOLD, sim={"feedback": "joints", "sensors": sensors}).trace
        return trace["sim_q"] - trace["sim_q"][0]

    assert_allclose(joints(offset={"joint2": "0.1 deg"})[-1], [0, -math.radians(0.1), 0, 0, 0, 0], atol=1e-7)
    first, again, other = (joints(noise=1e-4, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
    assert first[100:, :3].std() == pytest.approx(1e-4 * math.sqrt(0.04 / 1.96), rel=0.3)
    assert 1e-4 < np.abs(joints(resolution=0.007, offset=0.001)).max() < 0.007


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("scheme", {"ik": {"scheme": "transpose"}, "sim": {"bandwidth": 200}}),
        ("servo_lag", {"sim": {"delay": 0.016, "length_error": 1e-4}}),
        (
            "load_and_friction",
            {"sim": {"control": "computed_torque", "payload": 3}, "ik": {"scheme": "second_order"}},
        ),
        ("model", {"sim": {"length_error": 0.01, "bandwidth": 200}}),
    ],
)
def test_the_error_is_traced_to_its_cause(cause, changes):
    result = cliklab.run(changed(LINE, trajectory__duration=1, **changes), explain=True)
    causes, whole = result.metrics["causes"], result.metrics["sim"]["position"]["rms"]
    assert max(causes, key=lambda name: causes[name]["effect"]) == cause
    assert causes[cause]["rms_without"] < 0.1 * whole and causes[cause]["effect"] == pytest.approx(
        whole, rel=0.1
    )
    assert "where the error comes from" in result._repr_html_()


def test_the_safe_gain_allows_for_how_the_links_couple_pd_servos():
    sim = {
        "control": "pd_torque",
        "feedback": "joints",
        "bandwidth": 25,
        "feedforward": False,
        "payload": 0.5,
    }
    keys = {"robot": "ur5", "trajectory": {"by": [0, 0.01, 0.01], "duration": 1, "hold": 3}}
    keys["sim"] = sim | {"sensors": {"delay": 0.01}}
    safe = float(re.search(r"A gain of ([\d.]+)", messages(run_sim(keys, ik__gain=80)))[1])
    assert final(result := run_sim(keys, ik__gain=safe), "sim") < 0.02 * peak(result, "sim")
