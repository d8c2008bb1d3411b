import numpy as np
import pinocchio as pin
import pytest
import trimesh

import cliklab
from cliklab.loaded_robot import robot_behind
from support import ROOT, Oracle, changed, kinds, run_ik, run_sim

CYCLE = "panda_pick_and_place"


@pytest.fixture(scope="module")
def weld():
    return cliklab.run("ur5_weld")


@pytest.fixture(scope="module")
def cycle():
    return cliklab.run(CYCLE)


def test_the_seams_are_welded_at_their_speed_in_physics(weld):
    trace, moves = weld.trace, weld.metrics["moves"]
    speed = np.linalg.norm(np.diff(trace["sim_pose"][:, :3, 3], axis=0), axis=1) / trace["t"][1]
    for first, last in ((2, 3), (8, 8)):  # the first two are blended, and 0.1 s at each end is for the ramps
        steady = (trace["t"][1:] > moves[first]["start"] + 0.1) & (trace["t"][1:] < moves[last]["end"] - 0.1)
        assert np.abs(speed[steady] / 0.008 - 1).max() < 0.003
        assert trace["signal_arc"][1:][steady].all()
    assert weld.passed and [each["name"] for each in moves if each.get("speed") == 0.008] == [
        "seam 1",
        "seam 2",
        "seam 3",
    ]
    assert moves[8]["duration"] == pytest.approx(np.pi / 2 * 0.025 / 0.008, abs=0.1)
    assert not trace["signal_arc"][np.isin(trace["move"], [0, 1, 5, 6, 7, 9, 10])].any()


def test_the_torch_keeps_its_clearance_from_the_trays_own_triangles(weld):
    tray, turn = trimesh.load(ROOT / "scenarios/tray.obj"), pin.utils.rotate("z", np.radians(15))
    T = weld.trace["sim_pose"][weld.trace["move"] == 3][::100]
    nozzle = T[:, :3, 3] - np.hypot(0.0155, 0.0155) * T[:, :3, 2]  # the middle of the ball at the neck's end
    _, distances, _ = trimesh.proximity.closest_point_naive(tray, 1e3 * (nozzle - [-0.5, -0.1, 0.05]) @ turn)
    own = weld.trace["sim_clearance"][weld.trace["move"] == 3][::100]
    assert (own <= distances / 1e3 - 0.007 + 1e-6).all() and own[-1] == pytest.approx(
        distances[-1] / 1e3 - 0.007, abs=1e-6
    )


def test_with_the_trays_hull_the_weld_is_refused_and_the_hull_is_blamed():
    scenario = changed("ur5_weld")
    scenario["obstacles"][0]["concave"] = False
    with pytest.raises(
        cliklab.InputError, match=r"program\[0\].*tool and tray\. The mesh of tray counts as its convex hull"
    ):
        cliklab.run(scenario, sim=False)


@pytest.mark.parametrize("drives", ["ideal", "real"])
def test_the_efforts_with_and_without_the_part_are_pinocchios(drives):
    trace, robot = run_sim(CYCLE, sim__drives=drives).trace, cliklab.load_robot("panda")
    bare, loaded, (link, T_link_tool) = Oracle.of(robot), Oracle.of(robot), robot_behind(robot).tool
    grasp = np.linalg.inv(trace["pose"][trace["move"] == 2][0]) @ trace["obstacle_pose"][0, 3]
    frame = loaded.model.frames[loaded.model.getFrameId(link, pin.BODY)]
    part = pin.Inertia.FromCylinder(1.5, 0.025, 0.1)
    loaded.model.appendBodyToJoint(frame.parentJoint, part, frame.placement * pin.SE3(T_link_tool @ grasp))
    q, dt = trace["sim_q"], trace["t"][1]
    rotors, viscous, coulomb = np.array([joint.gearing[:3] for joint in robot_behind(robot).joints]).T * (
        drives == "real"
    )
    for move, oracle, other in ((0, bare, loaded), (4, loaded, bare), (8, bare, loaded)):
        for k in np.flatnonzero(trace["move"] == move)[100:-100:40]:
            state = q[k], (q[k] - q[k - 1]) / dt, (q[k + 1] - 2 * q[k] + q[k - 1]) / dt**2
            rate = (q[k + 1] - q[k]) / dt
            own = trace["sim_torque"][k] - rotors * state[2] - viscous * rate - coulomb * np.sign(rate)
            np.testing.assert_allclose(own, oracle.torque(*state), atol=0.01)
            assert np.abs(own - other.torque(*state)).max() > 2


def test_the_part_moves_with_the_tool_and_stays_where_it_is_placed(cycle):
    trace, pin_at = cycle.trace, cycle.trace["obstacle_pose"][:, 3, :3, 3]
    np.testing.assert_allclose(pin_at[[0, -1]], [[0.5, -0.25, 0.15], [0.5, 0.25, 0.17]], atol=1e-6)
    carried = np.isin(trace["move"], [3, 4, 5])
    np.testing.assert_allclose(
        np.linalg.norm((pin_at - trace["pose"][:, :3, 3])[carried], axis=1), 0.05, atol=1e-6
    )
    assert cycle.passed and all(each["met"] for each in cycle.metrics["requirements"].values())


def test_a_heavier_part_slows_only_the_moves_that_carry_it():
    def durations(mass):
        scenario = changed(
            CYCLE,
            plan=None,
            require=None,
            robot={"model": "panda", "joints": {"panda_joint2": {"effort": 75}}},
        )
        scenario["obstacles"][3]["mass"] = mass
        result = cliklab.run(scenario, sim=False)
        assert result.passed
        return [each["duration"] for each in result.metrics["moves"]]

    light, heavy = durations(0.1), durations(6)
    assert (
        heavy[4] > 1.02 * light[4]
        and heavy[0] == pytest.approx(light[0])
        and heavy[8] == pytest.approx(light[8])
    )
    with pytest.raises(cliklab.InputError, match=r"program\[3\]: the robot cannot even hold still"):
        durations(30)


@pytest.mark.parametrize("scheme", ["inverse", "second_order", "newton", "qp", "augmented"])
def test_other_schemes_track_the_cycle_on_the_plans_self_motion(cycle, scheme):
    result = run_ik(CYCLE, ik={"scheme": scheme})
    assert result.passed and not kinds(result)
    ends = (each.trace["q"][each.trace["move"] == 6][-1] for each in (result, cycle))
    np.testing.assert_allclose(*ends, atol=2e-3)


def test_feedback_goes_on_through_the_changes_of_scene():
    keys = {"sim__length_error": 0.002, "ik": {"scheme": "inverse", "gain": 20}, "require": None}
    blind, seeing = (run_sim(CYCLE, sim__feedback=feedback, **keys) for feedback in (None, "tool"))
    for move in (2, 6):
        at_end = (each.trace["move"] == move for each in (blind, seeing))
        before, after = (
            np.linalg.norm((each.trace["sim_pose"] - each.trace["desired"])[next(at_end)][-1, :3, 3])
            for each in (blind, seeing)
        )
        assert after < 0.05 * before


@pytest.mark.slow
def test_a_stored_job_repeats_and_can_be_studied(cli, cycle):
    cycle.save("job", plots=False)
    assert cliklab.run("job", sim=False).cycle_time == cycle.cycle_time
    narrow = changed(CYCLE, ik={"clearance": 0.004, "dt": 0.002})
    compared = cliklab.compare(narrow, schemes=["planned", "newton"], sim=False).results
    assert len({round(each.cycle_time, 2) for each in compared.values()}) == 1
    assert compared["newton"].scenario["plan"]["clearance"] == 0.004
    rows = cli(
        "sweep",
        CYCLE,
        "--no-sim",
        "--vary",
        "program[1].speed=0.1,0.2",
        "--metric",
        "cycle_time",
        "--workers",
        "1",
    )
    assert rows.status == 0 and "0.2" in rows.out
    causes = cliklab.run(changed(CYCLE, sim={"control": "pd_torque"}), explain=True).metrics["causes"]
    assert causes["load_and_friction"]["effect"] > 1e-3
