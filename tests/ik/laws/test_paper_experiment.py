"""The second-order paper's experiment, against figures from a separate implementation of its five laws."""

import numpy as np
import pytest

import cliklab
from cliklab.analysis.metrics import error_norms
from support import peak, run_ik

# scheme, integrator, profile: position error at its peak and at 0.5 s, then velocity error likewise
REFERENCE = {
    ("transpose", "euler", "sinusoidal"): (6.87e-2, 2.70e-2, 3.94e-1, 2.71e-1),
    ("inverse", "euler", "sinusoidal"): (9.84e-5, 9.84e-5, 9.84e-3, 9.84e-3),
    ("inverse", "euler", "cycloidal"): (1.33e-4, 1.46e-5, 1.33e-2, 1.46e-3),
    ("second_order_regulator", "constant_acceleration", "sinusoidal"): (2.46e-1, 1.76e-1, 1.05, 1.05),
    ("second_order_transpose", "constant_acceleration", "sinusoidal"): (1.81e-1, 6.97e-2, 1.37, 1.37),
    ("second_order", "euler", "sinusoidal"): (1.55e-3, 1.55e-3, 7.58e-3, 6.07e-3),
    ("second_order", "semi_implicit", "sinusoidal"): (1.27e-3, 9.47e-4, 3.75e-3, 2.84e-3),
    ("second_order", "constant_acceleration", "sinusoidal"): (5.53e-4, 4.69e-4, 3.17e-3, 1.76e-3),
    ("second_order", "constant_acceleration", "cycloidal"): (7.84e-4, 3.33e-4, 9.32e-3, 8.11e-3),
}


@pytest.mark.parametrize(("scheme", "integrator", "profile"), REFERENCE)
def test_errors_match_the_reference(scheme, integrator, profile):
    ik = {"scheme": scheme, "integrator": integrator, "dt": "2 ms"}  # the default gains are the paper's
    norms = error_norms(run_ik("puma_second_order", ik=ik, trajectory__profile=profile).trace)["ik"]
    found = [figure for name in ("position", "velocity") for figure in (norms[name].max(), norms[name][250])]
    assert found == pytest.approx(REFERENCE[scheme, integrator, profile], rel=0.005)


def test_the_error_halves_with_the_step():
    runs = [run_ik("puma_second_order", ik__dt=dt) for dt in (0.002, 0.001, 0.0005)]
    assert [peak(run) for run in runs] == pytest.approx([5.53e-4, 2.77e-4, 1.38e-4], rel=0.005)
    assert [peak(run, "ik", "velocity") for run in runs] == pytest.approx(
        [3.17e-3, 1.57e-3, 7.84e-4], rel=0.005
    )


def test_physics_follows_the_ik():
    trace = cliklab.run("puma_second_order").trace
    assert len(trace["t"]) == 751
    assert np.abs(trace["sim_pose"] - trace["pose"]).max() < 1e-7
