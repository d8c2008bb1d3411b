import numpy as np
import pytest

import cliklab
from cliklab.loaded_robot import robot_behind
from cliklab.pipeline import segment_of
from cliklab.scenario.source import Scenario
from support import LINE, changed, kinds, peak, run_ik

LEGS = [{"by": [0, 0.2, 0]}, {"by": [0, 0.05, 0], "wait": 0.25}, {"by": [0.1, 0.05, -0.1]}]
PATHS = {
    "line": {"by": [0.1, 0.3, -0.1], "rotate": {"axis": [0, 0, 1], "angle": 0.5}},
    "circle": {"path": "circle", "center_by": [0, 0.12, 0]},
    "reversal and stop": {"path": "waypoints", "points": LEGS, "join": "straight"},
    "cusp": {"path": "waypoints", "points": [{"by": [0, 0.2, 0]}, {"by": [0, 0, 0]}]},
}


def fastest(path, **keys):
    return changed(LINE, trajectory={**PATHS[path], "duration": "fastest", "hold": 0.05}, ik="newton", **keys)


def span(scenario):
    segment = segment_of(Scenario.open(scenario).cell())
    return segment.timed.span


@pytest.mark.parametrize(
    ("limits", "payload", "least", "slack"),
    [
        ({"acceleration": 2}, 0, 1 / 0.5 + 0.5 / 2, 4e-3),
        ({"effort": 10}, 3, 1 / 0.5 + 0.5 / (10 / 5), 6e-3),
        ({"acceleration": 2, "jerk": 20}, 0, 1 / 0.5 + 0.5 / 2 + 2 / 20, 0.02),
    ],
)
def test_a_slider_takes_the_time_of_the_textbook(limits, payload, least, slack):
    robot = {
        "dh": "standard",
        "links": [{"type": "prismatic", "limits": [-2, 2], "mass": 2, "speed": 0.5}],
        "joints": {"joint1": limits},
    }
    scenario = {
        "robot": robot,
        "task": ["z"],
        "ik": "newton",
        "trajectory": {"by": [0, 0, 1], "duration": "fastest"},
        "sim": {"gravity": 0, "payload": payload},
    }
    assert least * (1 - 1e-6) <= span(scenario) <= least * (1 + slack)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_every_limit_holds_and_one_binds(name, path):
    result = cliklab.run(fastest(path, robot=name, sim={"payload": 2}))
    joints, q = robot_behind(cliklab.load_robot(name)).joints, result.trace["q"]
    shares = [
        (np.abs(np.diff(q, order, axis=0)) / 1e-3**order / [getattr(joint, kind) for joint in joints]).max()
        for order, kind in enumerate(("speed", "acceleration", "jerk"), 1)
    ]
    assert not kinds(result) and peak(result, "sim") < 1e-4 and max(shares) < 1.005
    assert max(*shares, (np.abs(result.trace["sim_torque"]) / result.trace["max_effort"]).max()) > 0.97


def test_it_is_stored_scaled_and_explained():
    result = run_ik(fastest("reversal and stop"))
    assert (
        result.scenario["trajectory"]["duration"] == "fastest"
        and cliklab.run(result.scenario, sim=False).metrics == result.metrics
    )
    binding = result.trace["binding_limit_names"][result.trace["binding_limit"].astype(int)]
    assert (binding == "none").sum() == pytest.approx(300, abs=3) and "speed of joint1" in binding
    assert span(changed(fastest("line"), trajectory__speed_scale=0.5)) == pytest.approx(
        2 * span(fastest("line"))
    )


def test_a_recording_with_a_pause_is_timed_too(tmp_path):
    t = np.linspace(0, 9, 91)
    np.savetxt(
        tmp_path / "p.csv",
        np.c_[t, 0.1 * (np.sin(np.minimum(t, 3)) + np.maximum(t - 6, 0) ** 2 / 9)],
        delimiter=",",
        header="t,y",
        comments="",
    )
    path = {
        "path": "file",
        "file": str(tmp_path / "p.csv"),
        "approach": "relative",
        "duration": "fastest",
        "hold": 0.05,
    }
    result = cliklab.run(changed(LINE, trajectory=path, ik="newton"))
    assert 3 < result.trace["t"][-1] < 4 and not kinds(result)
    assert result.trace["sim_pose"][-1, 1, 3] - result.trace["pose"][0, 1, 3] == pytest.approx(
        0.1 * np.sin(3) + 0.1, abs=1e-6
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trajectory__by": [-2, 0, 0]}, "cannot be timed"),
        ({"sim": {"payload": 80}}, "cannot even hold still"),
        ({"robot": "space_iiwa"}, "fixed base"),
        ({"trajectory__path": "point"}, "no motion to time"),
        ({"trajectory__duration": 1, "trajectory__speed_scale": 0.5}, "goes with duration: fastest"),
    ],
)
def test_what_cannot_be_timed_is_refused(changes, words):
    with pytest.raises(cliklab.InputError, match=words):
        run_ik(fastest("line"), **changes)


@pytest.mark.parametrize("scheme", ["inverse", "second_order", "qp"])
def test_it_leaves_room_for_the_schemes_corrections(scheme):
    scenario = changed(fastest("line"), ik=scheme)
    assert not kinds(cliklab.run(scenario)) and span(scenario) < 1.15 * span(fastest("line"))


@pytest.mark.parametrize(("length", "dt"), [(0, 0.001), (1e-7, 0.004)])
def test_a_path_of_no_length_is_named_as_the_cause(length, dt):
    with pytest.raises(cliklab.InputError, match="hardly moves") as caught:
        span(changed(LINE, trajectory={"by": [length, 0, 0], "duration": "fastest"}, ik={"dt": dt}))
    assert "trajectory.trajectory" not in str(caught.value)


def test_a_drive_that_saturates_at_the_fastest_is_told_of_speed_scale():
    quick = {f"lbr_iiwa_joint_{i}": {"speed": 10, "effort": 300} for i in range(1, 8)}
    robot = {"model": "iiwa", "joints": quick}
    result = cliklab.run(fastest("line", robot=robot, sim={"bandwidth": 45, "damping_ratio": 0.7}))
    (finding,) = (each for each in result.metrics["findings"] if each["kind"] == "effort_limit")
    assert "speed_scale" in finding["message"]
