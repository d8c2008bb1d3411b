import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cliklab.analysis.figures import overlay, run
from cliklab.analysis.metrics import error_norms, summarise
from cliklab.analysis.trace import thinned
from cliklab.core.geometry.transforms import transform
from support import LINE, run_ik, run_sim


def trace_with(axes):
    turned = Rotation.from_rotvec([[0, 0, 0], [0, 3.0, 0]]).as_matrix()
    return {
        "axes": np.array(axes),
        "signals": np.zeros((0, 4)),
        "desired": transform([[3, 4, 12], [0, 0, 1]], turned),
        "pose": transform(np.zeros((2, 3))),
        "desired_twist": np.ones((2, 6)),
        "twist": np.zeros((2, 6)),
    }


def metrics_over(axes):
    return summarise(trace := trace_with(axes), error_norms(trace))


def test_metrics_are_norms_over_the_tracked_axes():
    whole = metrics_over(["x", "y", "z", "rx", "ry", "rz"])["ik"]
    assert whole["position"] == pytest.approx({"peak": 13, "rms": np.sqrt(85), "final": 1})
    assert whole["orientation"]["peak"] == pytest.approx(3.0)
    planar = metrics_over(["x", "y"])["ik"]
    assert list(planar) == ["position", "velocity"]
    assert (planar["position"]["peak"], planar["velocity"]["peak"]) == pytest.approx((5, np.sqrt(2)))


def test_thinning_keeps_peaks_and_ends():
    t, values = np.arange(100_003.0), np.zeros(100_003)
    values[[777, 54_321]] = 5, -2
    kept_t, kept = thinned(t, values)
    assert len(kept) < 5000 and (kept.max(), kept.min(), kept_t[0], kept_t[-1]) == (5, -2, 0, t[-1])


def test_the_error_figure_has_panels_a_and_b_with_units():
    result = run_sim(LINE)
    panels = {
        panel.get_title("left") or panel.get_title(): panel for panel in run.errors(result.trace, "").axes
    }
    assert panels["a) position"].get_ylabel() == "error norm (m)"
    drawn = {line.get_label(): line.get_ydata().max() for line in panels["b) velocity"].get_lines()}
    assert drawn == {
        "IK": result.metrics["ik"]["velocity"]["peak"],
        "simulated": result.metrics["sim"]["velocity"]["peak"],
    }


def test_an_overlay_marks_the_diverged_run():
    traces = {"calm": run_ik(LINE).trace, "wild": run_ik(LINE, ik__gain=3000).trace}
    (legend,) = overlay.errors(traces, {"wild": "diverged"}, "").legends
    assert [text.get_text() for text in legend.get_texts()] == ["calm", "wild (diverged)"]
