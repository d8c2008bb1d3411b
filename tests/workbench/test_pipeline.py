"""The stages of a run: what each may do, the values between them, and what a person is told of a cut."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import cliklab
from cliklab import pipeline
from cliklab.assessment import assess
from cliklab.core.causes import Cause, Kind
from cliklab.ik import runner
from cliklab.pipeline import simulate, track
from cliklab.planning import moves
from cliklab.planning.along.cuts import Reason
from cliklab.planning.moves import plan
from cliklab.planning.segments import retime
from cliklab.scenario.cell import build
from cliklab.scenario.source import Scenario, load
from support import LINE, changed, messages, run_ik, three_joints, urdf_file

SPIN = {
    "robot": "ur5",
    "trajectory": {"rotate": {"axis": [0, 0, 1], "angle": "500 deg"}, "duration": 8},
    "ik": {"scheme": "planned", "dt": 0.01},
}
FASTEST = changed("panda_planned", trajectory__duration="fastest", sim={"payload": 1})


@pytest.mark.parametrize("scheme", ["planned", "newton"])
def test_opening_a_scenario_neither_plans_nor_runs(scheme, monkeypatch, cli):
    def refuse(*arguments):
        raise AssertionError("it solved")

    monkeypatch.setattr(moves, "plan_path", refuse)
    monkeypatch.setattr(runner.Loop, "run", refuse)
    scenario = FASTEST | {"ik": scheme, "variants": None, "sweep": {"sim.payload": [1, 2]}}
    Path("s.yaml").write_text(json.dumps(scenario))
    cell = build(load(Scenario.open("s.yaml")))
    assert cli("validate", "s.yaml").status == 0
    with pytest.raises(AssertionError, match="it solved"):
        plan(cell.controller)


def test_the_stages_one_by_one_give_the_run():
    cell = build(load(Scenario.open(FASTEST)))
    move = plan(cell.controller)
    segment = retime(move, cell.controller, cell.dynamics)
    assert len(move.untimed) == 1 and not move.failure
    assert segment.scene.payload == 1 and len(segment.scene.obstacles) == 1 and not segment.plan.cuts
    commands = track(segment, cell, sim=True)
    assert commands.samples["t"][-1] == pytest.approx(segment.timed.span + 0.2, abs=0.002)
    assert np.abs(commands.samples["q"][: len(segment.plan.q)] - segment.plan.q).max() < 1e-12
    assert assess(segment, commands, simulate(commands, cell), cell).metrics == cliklab.run(FASTEST).metrics


def test_a_failure_carries_its_cause_as_data():
    limit = (Cause(Kind.POSITION, ("joint6",)),)
    move = plan(Scenario.open(SPIN).cell().controller)
    assert [(cut.reason, cut.causes) for cut in move.plan.cuts] == [(Reason.BLOCKED, limit)]
    with pytest.raises(cliklab.InputError, match=r"trajectory\.duration: the path cannot be timed") as caught:
        run_ik(SPIN, trajectory__duration="fastest")
    assert caught.value.causes == limit


@pytest.mark.parametrize("prefix", ["start_", "misses_", "clearance_"])
@pytest.mark.parametrize("scheme", ["planned", "qp"])
def test_advice_does_not_hang_on_what_a_joint_is_called(tmp_path, prefix, scheme):
    def said(prefix):
        robot = urdf_file(tmp_path, three_joints(prefix=prefix, speed=0.3))
        path = {"by": [0, 0.3, 0], "duration": 0.5}
        keys = {"robot": robot, "start": [0, -0.6, 1.2], "task": "position", "trajectory": path, "ik": scheme}
        return messages(run_ik(keys)).replace(prefix, "")

    assert said(prefix) == said("plain_") and "speed limit of yaw" in said(prefix)


def test_a_cut_is_called_a_cut_but_stored_as_before(cli):
    Path("s.yaml").write_text(
        yaml.safe_dump(SPIN | {"variants": {"cut": {}, "free": {"ik.position_limits": False}}})
    )
    said = [
        cli("run", "s.yaml", "--no-sim", "--out", "run"),
        cli("export", "run", "--format", "ros"),
        cli("compare", "s.yaml", "--no-sim", "--no-plots"),
        cli(
            "sweep",
            "s.yaml",
            "--no-sim",
            "--no-plots",
            "--workers",
            1,
            "--vary",
            "ik.seed=0,1",
            "--out",
            "sweep",
        ),
        cli("check", "s.yaml", "--record"),
        cli("run", "s.yaml", "--explain", "--no-plots", "--out", "explained"),
    ]
    assert [each.status for each in said] == [1, 2, 0, 0, 0, 1]
    for text in (each.out + each.err for each in said):
        assert "cut" in text and "diverge" not in text, text
    assert "the run was cut" in Path("run/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("run/metrics.json").read_text())["status"] == "diverged"
    assert Path("sweep/sweep.csv").read_text().count("diverged") == 2
    titles = [text.get_text() for text in cliklab.load_result("run").figures()["errors"].texts]
    assert any("(cut)" in title for title in titles)
    assert "1 was cut" in cliklab.compare("s.yaml", sim=False).verdict
    assert "diverged" in cliklab.compare(changed(LINE, ik={"gain": 2100}), sim=False).verdict


def test_a_check_says_cut_to_a_person_and_the_stored_status_to_a_program(cli):
    Path("s.yaml").write_text(yaml.safe_dump(SPIN))
    cli("check", "s.yaml", "--record")
    free = ("check", "s.yaml", "--set", "ik.position_limits=false")
    assert "cut" in (table := cli(*free).out) and "diverged" not in table
    assert '"recorded": "diverged"' in cli(*free, "--json").out


def test_what_cannot_be_timed_stops_a_comparison_before_any_run(monkeypatch):
    monkeypatch.setattr(pipeline, "track", None)
    monkeypatch.setattr(pipeline, "run_stages", None)
    variants = {"plain": {}, "far": {"trajectory.by": [3, 0, 0], "trajectory.duration": "fastest"}}
    with pytest.raises(cliklab.InputError, match="cannot be timed"):
        cliklab.compare(LINE | {"variants": variants})


def test_a_robot_that_cannot_be_timed_is_a_mistake_but_can_be_exported(cli):
    Path("s.yaml").write_text("extends: mobile_reach\ntrajectory: {duration: fastest}")
    assert "s.yaml:2: trajectory.duration: fastest needs rigid links" in cli("validate", "s.yaml").err
    assert cli("export", "s.yaml", "--out", "arm.urdf").status == 0
