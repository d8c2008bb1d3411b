"""Figures leave nothing out, and mark what went wrong."""

import itertools

import numpy as np
import pytest

import cliklab
from cliklab.analysis.explanation import largest_cause
from cliklab.analysis.figures import moves, run, style
from cliklab.analysis.figures.sweep import Sweep
from cliklab.analysis.levels import as_levels, level_names
from cliklab.analysis.marks import Mark, labels
from cliklab.analysis.trace import effort_shares
from support import LINE, run_ik


def test_the_spread_and_the_curves_show_every_group_and_ring_what_does_not_pass():
    listed = {"gain": [1000, 1000.1, *range(1, 8)], "scheme": ["a", "b"]}
    values = np.arange(1.0, 37)
    values[4] = np.inf
    figures = Sweep(
        listed, {"mass": np.array([1.0, 2.0])}, values, values != 7, "cycle_time", "diverged"
    ).figures()
    strips, against_mass = figures["spread"]().axes
    assert len({each.get_text() for each in strips.get_yticklabels()}) == 18
    assert {x for line in strips.lines[:18] for x in line.get_xdata()} == set(values) - {np.inf}
    assert against_mass.collections[0].get_offsets().tolist() == [[1, 7]]
    assert len(figures["curves"]().axes[1].get_legend().get_texts()) == 9


def test_the_path_of_a_run_that_stopped_is_drawn_whole_with_the_place_marked():
    trace = dict(run_ik(LINE, ik__dt=0.01).trace)
    start, reached = trace["desired"][[0, -1], :3, 3]
    trace["whole_path"] = np.linspace(start, start + 3 * (reached - start), 50)
    top = run.run_figures(trace, "", [Mark(0.6, "cut")])["path"]().axes[0]
    ends = {line.get_label(): line.get_xydata()[-1] for line in top.lines}
    assert ends["desired"] == pytest.approx(start[:2] + 0.3) and ends["goal"] == pytest.approx(
        ends["desired"]
    )
    assert ends["cut"] == pytest.approx(start[:2] + 0.1) and top.get_xlim()[1] > ends["goal"][0]


def test_a_finding_is_marked_in_every_panel_over_time():
    result = run_ik(LINE, ik__dt=0.01, trajectory__duration=0.05)
    times = {each["t"] for each in result.metrics["findings"]}
    axes = result._drawings()["joints"]().axes
    assert times and all(
        {line[0, 0] for line in each.collections[0].get_segments()} == times for each in axes
    )
    assert "speed limit" in " ".join(each.get_text() for each in axes[0].texts)


def test_marks_that_lie_close_together_share_a_label():
    marks = [Mark(0.5, "a"), Mark(0.51, "b", 1), Mark(0.52, "a", 1), Mark(0.9, "c")]
    assert labels(marks, 1.0) == [(0.5, "a, b"), (0.9, "c")]


def test_the_names_of_many_levels_do_not_overprint():
    trace = dict(run_ik(LINE, ik__dt=0.01).trace)
    trace["signals"] = np.array([["binding", "limit that binds", "", ""]])
    trace["binding_names"] = np.array([f"limit {i}" for i in range(60)])
    trace["binding"] = np.resize([*range(20), 59.0], len(trace["t"]))
    panel = style.drawn(lambda: run.diagnostics(trace)).axes[1]
    boxes = [each.get_window_extent() for each in panel.get_yticklabels()]
    assert len(boxes) == 21 and not any(low.overlaps(high) for low, high in itertools.pairwise(boxes))
    assert panel.get_yticklabels()[int(panel.lines[0].get_ydata()[20])].get_text() == "limit 59"


def test_the_titles_of_panels_side_by_side_do_not_overprint():
    trace = dict(run_ik(LINE, ik__dt=0.01).trace)
    trace["signals"] = np.array([[key, "clearance from obstacles", "", ""] for key in "abc"])
    trace |= dict.fromkeys("abc", 0 * trace["t"]) | {"b_names": np.array(["acceleration of panda_joint1"])}
    left, right = (
        each._left_title.get_window_extent() for each in style.drawn(lambda: run.diagnostics(trace)).axes[:2]
    )
    assert left.width > 0 and left.x1 < right.x0


def test_the_time_line_gives_the_values_of_a_signal_that_is_not_a_switch():
    program = [
        {"move": "line", "by": [0, 0, 0.02], "set": {"flow": flow, "arc": True}} for flow in (0.3, 0.5)
    ]
    trace = cliklab.run({"robot": "ur5", "program": program}, sim=False).trace
    assert [each.get_text() for each in style.drawn(lambda: moves.moves(trace)).axes[0].texts] == [
        "0",
        "1",
        "0.3",
        "0.5",
    ]


def test_runs_that_count_their_levels_differently_share_an_axis():
    first = {"k": np.array([0.0, 2.0]), "k_names": np.array(["none", "speed", "jerk"])}
    second = {"k": np.array([1.0, 2.0]), "k_names": np.array(["none", "jerk", "effort"])}
    names = level_names([first, second], "k")
    assert [names[int(i)] for i in as_levels(second["k"], second, "k", names)] == ["jerk", "effort"]
    assert names == ["none", "jerk", "effort"]


@pytest.mark.parametrize(
    ("effects", "words"),
    [
        (
            (1e-4, 9e-3),
            "is the servos' lag: removing it takes the peak from 20 mm to 2 mm and the rms from 10 mm to 1 mm.",
        ),
        ((1e-4, 2e-4), "None of the causes"),
        ((5e-3, None), "The effect of the servos' lag is not known"),
    ],
)
def test_the_sentence_on_the_largest_cause(effects, words):
    left = {"rms_without": 1e-3, "peak_without": 2e-3}
    causes = {
        name: {"effect": each, **left} for name, each in zip(("scheme", "servo_lag"), effects, strict=True)
    }
    assert words in largest_cause({"sim": {"position": {"peak": 0.02, "rms": 0.01}}, "causes": causes})


def test_an_effort_is_held_against_the_limit_in_its_direction():
    trace = {
        "sim_torque": np.array([[-10.0, 0, -3], [50, 100, 3]]),
        "max_effort": np.array([200, 200, np.inf]),
    }
    assert effort_shares(trace).tolist() == [[-0.05, 0, 0], [0.25, 0.5, 0]]
    trace["min_effort"] = np.array([-20, 0, -np.inf])
    assert effort_shares(trace).tolist() == [[-0.5, 0, 0], [0.25, 0.5, 0]]
