import numpy as np
import pytest

import cliklab
from support import kinds, peak, run_ik, run_sim, variants


def test_the_grasp_holds_while_carrying():
    result = run_sim("dual_carry", ik__dt=0.001)
    assert (
        peak(result, "sim", "relative_position") < 1e-4 and peak(result, "sim") < 1e-4 and not kinds(result)
    )
    assert peak(result, "sim", "internal_force") < 2


def test_the_objects_weight_goes_through_the_arms():

    still = {"path": "point", "duration": 0.5}
    loaded, empty = (
        run_sim("dual_carry", trajectory=still, sim=sim).trace for sim in ({"object": {"mass": 4}}, {})
    )
    robot = cliklab.load_robot("dual_iiwa")
    expected = sum(robot.jacobian(robot.start, arm)[2] for arm in ("arm1", "arm2")) * 4 * 9.81 / 2
    assert loaded["sim_torque"][-1] - empty["sim_torque"][-1] == pytest.approx(expected, abs=0.05)


def test_stretching_and_twisting_load_the_object_by_hookes_law():
    assert run_sim("dual_stretch").trace["sim_internal_force"][-1] == pytest.approx(5000 * 0.02, rel=1e-3)
    assert run_sim("dual_twist").trace["sim_internal_torque"][-1] == pytest.approx(10 * np.pi / 2, rel=1e-3)


def test_the_printed_form_errs_only_when_the_grasp_deforms():
    exact, printed = variants("dual_bend").values()
    assert peak(printed, "ik", "orientation") > 100 * peak(exact, "ik", "orientation")
    assert (
        peak(run_ik("dual_carry", robot={"model": "dual_iiwa", "jacobian": "printed"}), "ik", "orientation")
        < 1e-4
    )


@pytest.mark.parametrize(
    ("name", "axis", "angle"),
    [("dual_bend", [1, 0, 0], 0.4), ("dual_bend", [1, 0, 0], -0.4), ("dual_twist", [0, 0, 1], -4)],
)
def test_the_grippers_pass_half_a_turn_without_a_jump(name, axis, angle):
    relative = {"trajectory": {"rotate": {"axis": axis, "angle": angle}, "duration": 1}}
    result = run_sim(name, relative=relative, sim={}, ik={"dt": 0.004})
    assert peak(result, "sim", "orientation") < 1e-3 and peak(result, "sim", "relative_orientation") < 5e-3


def test_with_the_relative_task_first_the_object_stays_whole():
    together, apart = variants("dual_independent").values()
    assert peak(together, "ik", "relative_position") < 1e-4 < 0.01 < peak(apart, "ik", "relative_position")
    absolute_first = run_ik("dual_independent", ik__main_level=1)
    assert peak(absolute_first) < peak(together) / 10


@pytest.mark.parametrize("scheme", ["damped", "second_order", "newton", "qp", "priority"])
def test_different_arms_cooperate_under_any_scheme(scheme):
    robot = {"arms": [{"model": "ur5", "base": [1.1, -0.2, 0]}, {"model": "panda", "base": [0, 0.2, 0]}]}
    sim = {"control": "computed_torque"} if scheme == "second_order" else {}
    result = run_sim(
        {
            "robot": robot,
            "trajectory": {"by": [0.02, 0, 0.05], "duration": 0.5},
            "ik": {"scheme": scheme, "dt": 0.002},
            "sim": sim,
        }
    )
    assert peak(result, "sim") < 2e-4 and peak(result, "sim", "relative_position") < 1e-4
