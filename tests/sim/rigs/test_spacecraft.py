import numpy as np
import pytest
from numpy.testing import assert_allclose

import cliklab
from support import LINE, kinds, momentum_of, peak, run_ik, run_sim, variants


def test_only_the_generalized_jacobian_keeps_the_path():
    generalized, fixed = variants("space_generalized", sim=True).values()
    assert peak(generalized, "sim") < 2e-3 and peak(fixed, "sim") > 20 * peak(generalized, "sim")
    assert peak(generalized, "sim", "attitude") > 0.05 and not kinds(generalized)
    assert_allclose(generalized.trace["sim_base_pose"], generalized.trace["base_pose"], atol=1e-4)


def test_momentum_drifts_only_by_the_physics_step():
    coarse, fine = (run_sim("space_generalized", sim__dt=dt, ik__dt=0.004) for dt in (0.002, 0.001))
    for name in ("linear_momentum", "angular_momentum"):
        assert peak(coarse, "sim", name) / peak(fine, "sim", name) == pytest.approx(2, rel=0.05)


def test_a_long_arm_does_pose_and_attitude_together():
    result = run_sim("space_attitude")
    assert (
        peak(result, "sim") < 2e-4
        and peak(result, "sim", "orientation") < 2e-4
        and peak(result, "sim", "attitude") < 2e-4
    )
    assert peak(run_ik("space_attitude", ik__secondary=None), "ik", "attitude") > 0.01


def test_the_fixed_attitude_restricted_form_is_equation_94():
    robot, trace = (
        cliklab.load_robot("space_arm10"),
        run_ik(
            "space_attitude",
            ik__form="transpose",
            ik__main_level=2,
            trajectory={"path": "point", "by": [0.02, 0, 0.01], "duration": 0.2},
        ).trace,
    )
    _, Me, J_centre, _ = momentum_of(robot, robot.start)
    Je = cliklab.load_robot("space_arm10", jacobian="fixed_base").jacobian(robot.start)[:3] - J_centre
    assert_allclose(trace["dq"][0], (np.eye(10) - np.linalg.pinv(Me) @ Me) @ Je.T @ [0.4, 0, 0.2], atol=1e-10)
    assert trace["attitude"].max() < 1e-5


@pytest.mark.parametrize("scheme", ["inverse", "second_order", "qp"])
@pytest.mark.parametrize("model", ["panda", "ur5"])
def test_any_arm_can_fly(model, scheme):
    robot = {"model": model, "mount": "spacecraft", "base": {"rpy": [1, 2, 3]}}
    result = run_sim(
        LINE,
        robot=robot,
        trajectory={"by": [0.01, 0.02, 0], "duration": 0.5},
        ik={"scheme": scheme, "dt": 0.002},
    )
    assert peak(result, "sim") < 2e-4 and peak(result, "sim", "vehicle_travel") > 1e-4
