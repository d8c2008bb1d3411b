import csv
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.interpolate import BPoly

import cliklab
from cliklab.analysis.report.scene import scene_of
from cliklab.results.workcells import workcells_of


@pytest.fixture(scope="module")
def cycle():
    return cliklab.run("panda_pick_and_place", settings={"ik.dt": 0.004})


def curve_of(file):
    """As a ROS 2 controller joins the points."""
    message = yaml.safe_load(Path(file).read_text())
    assert message.keys() == {"joint_names", "points"}
    t = [
        each["time_from_start"]["sec"] + 1e-9 * each["time_from_start"]["nanosec"]
        for each in message["points"]
    ]
    values = [
        [each[key] for key in ("positions", "velocities", "accelerations")] for each in message["points"]
    ]
    return np.array(t), BPoly.from_derivatives(t, np.array(values))


@pytest.mark.parametrize("tolerance", ["0.2mm", "0.02deg"])
def test_a_thinned_export_keeps_its_tolerance_its_limits_and_its_signals(cli, cycle, tolerance):
    cycle.save("job", plots=False)
    assert cli("export", "job", "--out", "whole.yaml").status == 0
    outcome = cli("export", "job", "--out", "thin.yaml", "--tolerance", tolerance)
    assert outcome.status == 0 and "does not pass" not in outcome.err
    (t, whole), (kept, thin), robot = (
        curve_of("whole.yaml"),
        curve_of("thin.yaml"),
        cliklab.load_robot("panda"),
    )
    fine = np.linspace(0, t[-1], 5000)
    off = np.linalg.norm((robot.fk(thin(fine)) - robot.fk(whole(fine)))[:, :3, 3], axis=1).max()
    assert (
        off < 2e-4 if tolerance.endswith("mm") else np.abs(thin(fine) - whole(fine)).max() < np.radians(0.02)
    )
    assert len(kept) < len(t) / 5 and (np.abs(thin(fine, 2)) <= 1.005 * cycle.trace["max_acceleration"]).all()
    listed = yaml.safe_load(Path("thin.moves.yaml").read_text())
    assert [(each["signal"], each["value"]) for each in listed["signals"]] == [("gripper", 1), ("gripper", 0)]
    for signal, move in zip(listed["signals"], (2, 6), strict=True):
        assert (
            kept[signal["point"]]
            == pytest.approx(signal["time"])
            == pytest.approx(cycle.metrics["moves"][move]["start"], abs=0.009)
        )
    assert listed["moves"][4]["name"] == "over the wall" and "over the wall" in Path("thin.yaml").read_text()


def test_the_export_checks_the_part_that_was_carried(cli, cycle):
    cycle.save("job", plots=False)
    scenario = Path("job/scenario.yaml")
    scenario.write_text(scenario.read_text().replace("mass: 1.5", "mass: 15"))
    assert "effort limit as a controller will interpolate it" in cli("export", "job", "--out", "a.yaml").err
    assert "needs a length for the tool" in cli("export", "job", "--out", "b.yaml", "--tolerance", "0.1").err
    assert "goes with --format ros" in cli("export", "job", "--out", "b.csv", "--tolerance", "1mm").err


def test_the_table_the_csv_and_the_report_show_the_moves(cli, cycle):
    cycle.save("job")
    assert cli("export", "job", "--out", "a.csv").status == 0
    with open("a.csv") as file:
        assert {"move", "sim_tool_speed", "ik_signal_gripper"} <= set(next(csv.reader(file)))
    page = Path("job/report.html").read_text()
    assert "<td>4 over the wall</td>" in page and "moves.png" in page


def test_the_replay_carries_the_part_with_the_simulated_tool(cycle):
    (actor,) = (scene := scene_of(workcells_of({"": cycle})[0], 50)).actors
    part, moves = actor.poses[:, actor.props[3].body, :3, 3], cycle.metrics["moves"]
    held = (scene.t > moves[3]["start"]) & (scene.t < moves[5]["end"])
    np.testing.assert_allclose(np.linalg.norm(part - actor.tool[0], axis=1)[held], 0.05, atol=1e-9, rtol=1e-5)
    np.testing.assert_allclose(part[[0, -1], 1], [-0.25, 0.25], atol=1e-6)
