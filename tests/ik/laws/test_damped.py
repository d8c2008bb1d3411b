import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from cliklab.analysis.metrics import error_norms
from cliklab.core.geometry.linalg import factor_gram, room_for_factors
from cliklab.ik.laws.damped import smallest_singular_value
from cliklab.scenario.source import Scenario
from support import LINE, final, kinds, peak, run_ik, task_rows, variants

ARM = cliklab.load_robot("anthropomorphic")


@pytest.mark.parametrize(
    "keys",
    [
        {"variable": False},
        {},
        {"weights": [1, 1, 1, 0.2, 0.3, 0.4]},
        {"weights": (np.eye(6) + 0.1).tolist()},
        {"wrist_weight": 0.1},
    ],
)
def test_rates_solve_the_weighted_damped_equation(keys):
    trace = run_ik(
        "singular_wrist", ik={"scheme": "damped", "gain": 10, "dt": 0.002, "estimate": "svd", **keys}
    ).trace
    for k in (100, 230, 251, 270):
        q, (J, velocity, error) = trace["q"][k], task_rows(ARM, trace, k)
        nearness = (
            max(1 - (np.linalg.svd(J)[1][-1] / 0.04) ** 2, 0) if keys.get("variable", True) else 1
        )  # 19.92
        W = np.array(keys.get("weights", np.ones(6)))
        W = W if W.ndim == 2 else np.diag(W)
        if "wrist_weight" in keys:
            R4 = ARM.fk(q, "link4")[:3, :3]
            W[3:, 3:] = R4 @ np.diag([1 - 0.9 * np.sqrt(nearness), 1, 1]) @ R4.T  # 19.105, 19.106
        A = W @ J
        expected = np.linalg.solve(
            A.T @ A + nearness * 0.04**2 * np.eye(6), A.T @ W @ (velocity + 10 * error)
        )  # 19.102
        assert_allclose(trace["dq"][k], expected, atol=1e-9)


@pytest.mark.parametrize("name", ["singular_wrist", "singular_shoulder", "singular_elbow", "singular_double"])
def test_damping_passes_where_the_inverse_blows_up(name):
    damped, inverse = run_ik(name), variants(name)["inverse"]
    assert np.abs(inverse.trace["dq"]).max() > 10 * np.abs(damped.trace["dq"]).max()
    assert final(damped) < 1e-4 and not damped.diverged
    (message,) = (
        each["message"]
        for each in damped.metrics["findings"]
        if "singularity" in (each["kind"], *each.get("effects", ()))
    )
    assert name.removeprefix("singular_").replace("double", "shoulder and wrist") in message


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [("singular_double", {}), ("singular_crossing", {}), ("singular_wrist", {}), (LINE, {"robot": "iiwa"})],
)
def test_the_recursive_estimate_follows_the_svd(scenario, changes):
    result = run_ik(scenario, ik__scheme="damped", **changes)
    arm = cliklab.load_robot(result.scenario["robot"])
    assert_allclose(
        result.trace["sigma_estimate"], np.linalg.svd(arm.jacobian(result.trace["q"]))[1][:, -1], atol=1e-3
    )


def test_two_estimates_follow_a_crossing_that_one_misses():
    U, V = (np.linalg.qr(np.random.default_rng(seed).normal(size=(6, 6)))[0] for seed in (0, 1))

    def factors(J):
        L = room_for_factors(J)
        assert factor_gram(J, 0.0, L, 0.0)
        return L

    def worst_miss(estimate):
        controller = (
            Scenario.open(LINE | {"ik": {"scheme": "damped", "estimate": estimate}}).cell().controller
        )
        state = controller.law_state()
        pairs = [(0.01 + 0.03 * s, 0.04 - 0.03 * s) for s in np.linspace(0, 1, 200)]
        return max(
            [
                abs(smallest_singular_value(factors(U * [2, 1, 1, 0.5, *pair] @ V), state) - min(pair))
                for pair in pairs
            ][50:]
        )

    assert worst_miss("two_smallest") < 1e-6 < 5e-3 < worst_miss("smallest")


def test_away_from_singularities_variable_damping_is_the_inverse_law():
    for robot in ("ur5", "scara"):
        assert_allclose(
            run_ik(LINE, robot=robot, trajectory__by=[-0.02, 0.05, 0], ik="damped").trace["q"],
            run_ik(LINE, robot=robot, trajectory__by=[-0.02, 0.05, 0]).trace["q"],
            atol=1e-12,
        )


def test_the_wrist_weighting_spares_the_position():
    assert peak(run_ik("singular_wrist", ik__wrist_weight=0.1)) < peak(run_ik("singular_wrist")) / 4


def test_a_far_target_does_not_make_it_chatter():
    result = run_ik(LINE, ik="damped", trajectory={"by": [-1, 0, 0], "hold": 8})
    assert "out_of_reach" in kinds(result) and np.abs(result.trace["dq"][-1]).max() < 1e-2


@pytest.mark.parametrize("gain", [30, 100, 300])
def test_the_transpose_law_keeps_its_bound(gain):
    trace = run_ik("puma_second_order", ik={"scheme": "transpose", "gain": gain}).trace
    bound = np.linalg.norm(trace["desired_twist"], axis=1).max() / (
        gain * trace["sigma_min"].min() ** 2
    )  # 19.113
    assert bound / 12 < error_norms(trace)["ik"]["position"].max() < bound


def test_the_bound_is_reached_where_the_jacobian_is_constant():
    slider = {"dh": "standard", "links": [{"type": "prismatic"}]}
    line = {"by": [0, 0, 1], "profile": "constant", "duration": 2}
    assert peak(
        run_ik(
            {"robot": slider, "task": ["z"], "trajectory": line, "ik": {"scheme": "transpose", "gain": 50}}
        )
    ) == pytest.approx(0.5 / 50)
