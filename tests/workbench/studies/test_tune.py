import json
from pathlib import Path

import pytest

import cliklab
from cliklab.scenario.source import Scenario
from cliklab.studies.tuner import Tuner
from support import LINE, changed, kinds, peak, run_sim


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scheme"),
    [("puma_second_order", "second_order"), ("iiwa_circle", "inverse"), ("stanford_waypoints", "damped")],
)
def test_tuning_beats_the_default_gains(name, scheme):
    scenario = Scenario.open(changed(name, ik={"scheme": scheme, "dt": 0.004}))
    tuner = Tuner(scenario, "sim.position.peak", budget=7)
    tuned = tuner(scheme)
    default, best = (
        cliklab.run(tuner.variant(scheme, each).cell().resolved) for each in ({}, tuned.best.settings)
    )
    assert (
        peak(best, "sim") == tuned.best.error < 0.7 * peak(default, "sim")
        and not kinds(best)
        and tuned.runs <= 7
    )


def tuned(cli, *settings):
    Path("s.yaml").write_text(json.dumps(LINE))
    schemes = ["--scheme", "transpose", "--scheme", "inverse"]
    status, out, _ = cli("tune", "s.yaml", *schemes, "--budget", 6, "--out", "out", "--json", *settings)
    return status, json.loads(out)


def test_the_winner_is_a_runnable_scenario(cli):
    status, summary = tuned(cli)
    first, second = summary["ranking"]
    assert (status, first["scheme"], second["scheme"]) == (0, "inverse", "transpose") and first[
        "microseconds"
    ] > 0
    assert peak(cliklab.run("out/best.yaml"), "sim") == pytest.approx(first["best"]["error"], rel=1e-6)
    assert "does not hold for a loop closed" in summary["verdict"] and first["best"]["gain_margin"] >= 1.5
    assert summary["verdict"] in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_motion_too_fast_gets_the_duration_that_works(cli):
    status, summary = tuned(cli, "--set", "trajectory.duration=0.05", "--no-plots")
    duration = summary["feasible_duration"]
    assert status == 1 and not summary["feasible"] and duration > 0.05
    assert (
        not kinds(result := cliklab.run("out/best.yaml"))
        and result.scenario["trajectory"]["duration"] == "fastest"
        and result.trace["t"][-1] == pytest.approx(duration + 0.1, abs=2e-3)
    )
    assert kinds(
        cliklab.run(changed("out/best.yaml", trajectory__duration=duration, trajectory__speed_scale=None))
    )


def test_with_delay_the_advice_survives_half_as_much_gain_and_delay_again():
    keys = changed(
        "ur5_delay",
        trajectory__duration=1.5,
        sim__bandwidth=60,
        sim__feedforward=0.5,
        sim__sensors={"delay": 0.008},
        sim__delay=0.008,
    )
    tuned = Tuner(Scenario.open(keys), "sim.position.peak", budget=12)("inverse")
    gain = tuned.best.settings["gain"]
    assert tuned.best.feasible and min(tuned.best.margins[:2]) > 1.5 and gain > 5
    assert not run_sim(keys, ik__gain=1.5 * gain, sim__sensors={"delay": 0.012}, sim__delay=0.012).diverged


def test_where_the_gain_hardly_matters_the_gentlest_is_taken():
    keys = changed(LINE, sim={"length_error": 0.01}, ik={"dt": 0.004})
    tuner = Tuner(Scenario.open(keys), "sim.position.peak", budget=10)
    best = tuner("inverse").best
    assert best.settings["gain"] < 20 and best.error < 1.05 * tuner.trial("inverse", {"gain": 200}).error
