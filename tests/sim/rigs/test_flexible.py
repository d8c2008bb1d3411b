import numpy as np
import pytest

from support import final, kinds, run_ik, run_sim, variants

CANTILEVER = {
    "robot": {"beams": [{"length": 1, "density": 1, "ei": 100}], "damping": 0},
    "task": ["z"],
    "start": [0],
}


def test_the_simulated_beam_sags_and_rings_as_theory_says():
    resting = run_sim(CANTILEVER, trajectory={"path": "point", "duration": 0.1}).trace
    assert resting["sim_pose"][:, 2, 3] == pytest.approx(-9.81 / 800, rel=0.01)
    trace = run_sim(CANTILEVER, trajectory={"by": [0, 0, 0.01], "duration": 0.15, "hold": 2}).trace
    swing = (trace["sim_pose"] - trace["pose"])[200:, 2, 3]
    rising = np.flatnonzero(np.diff((swing > swing.mean()).astype(int)) == 1)
    assert 1000 / np.diff(rising).mean() == pytest.approx(1.8751**2 * 10 / (2 * np.pi), rel=0.01)
    assert np.ptp(swing[-400:]) > 0.95 * np.ptp(swing[:400])


def test_once_settled_the_corrected_jacobian_misses_by_a_tenth_of_the_rigid_one():
    transpose, inverse, rigid = variants("flexible_reach", sim=True).values()
    for result in (transpose, inverse):
        settled = np.linalg.norm(
            (result.trace["sim_pose"] - result.trace["desired"])[-100:, :3, 3], axis=1
        ).max()
        assert settled < 0.1 * final(rigid, "sim") and not kinds(result)
    assert inverse.trace["deflection"].shape == (1001, 4)


@pytest.mark.parametrize(
    ("surface", "by"),
    [
        ({"point": [0, 0, -0.1], "normal": [0, 0, 1], "force": 3}, [0.1, 0, 0]),
        ({"point": [0.8, 0, 0], "normal": [-1, 0, 0], "force": 10, "stiffness": 500}, [0, 0, 0.1]),
        ({"point": [0.9, 0, 0], "normal": [-1, 0, 0], "force": 3}, [0, 0, 0.1]),
        ({"point": [0, 0, -0.1], "normal": [0, 0, 1], "force": 3, "stiffness": 1e4}, [0.1, 0, 0]),
    ],
)
def test_the_contact_force_is_within_five_percent(surface, by):
    result = run_sim("flexible_contact", surface=surface, trajectory__by=by)
    assert final(result, "sim", "contact_force") == pytest.approx(surface["force"], rel=0.05)
    assert final(result, "sim") < 2e-3 and not kinds(result)


def test_a_surface_too_stiff_for_the_method_is_reported():
    assert "contact_force" in kinds(run_sim("flexible_contact", surface__stiffness=1e5))


def test_any_number_of_links():
    beams = [{"length": 0.3, "density": 0.4, "ei": 30, "modes": 3, "hub_mass": 0.2}] * 3
    scenario = {
        "robot": {"beams": beams, "tip_mass": 0.3},
        "start": [0.8, -0.8, -0.8],
        "trajectory": {"by": [0.1, 0, 0.1], "duration": 1.5, "hold": 0.5},
        "ik": {"dt": 0.004},
        "sim": {"dt": 0.002},
    }
    assert final(run_sim(scenario), "sim") < 0.1 * final(run_sim(scenario, robot__jacobian="rigid"), "sim")


def test_too_large_a_deflection_is_a_finding():
    assert "large_deflection" in kinds(run_ik("flexible_reach", robot={"model": "flexible2", "ei": 3}))
    assert "large_deflection" in kinds(run_sim("flexible_reach", sim__payload=8, trajectory__hold=0))


def test_a_missed_force_is_a_finding():
    assert kinds(run_sim("flexible_contact", robot={"model": "flexible2", "jacobian": "rigid"})) == {
        "contact_force"
    }
