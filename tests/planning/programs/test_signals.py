"""When a program's signals change."""

import numpy as np
import pytest

from program_support import HOME, SPIN, line, run
from support import kinds, messages


def test_durations_waits_and_signals_keep_their_times():
    result = run(
        line(0.1, 0, 0, duration=1, set={"glue": 0.3}),
        {"wait": 0.5, "set": {"glue": "off"}},
        line(0, 0.1, 0, duration=0.7, blend=0.02),
        {"set": {"air": True}},
        line(-0.1, 0, 0, duration=0.9),
        {"move": "joint", "joints": {"joint1": 1.0}, "duration": 2},
    )
    assert [each["duration"] for each in result.metrics["moves"]] == pytest.approx(
        [1, 0.5, 0.7, 0, 0.9, 2], abs=2e-3
    )
    trace = result.trace
    assert result.cycle_time == pytest.approx(5.1, abs=3e-3) and not kinds(result)
    assert (trace["signal_glue"] == 0.3 * (trace["move"] == 0)).all() and (
        trace["signal_air"] == (trace["move"] >= 4)
    ).all()
    assert np.ptp(trace["q"][trace["move"] == 1], axis=0).max() == 0 and trace["q"][-1, 0] == pytest.approx(1)
    hasty = run(line(0, 0, -0.2, duration=0.02))
    assert kinds(hasty) == {"slowed"} and "in place of 0.02 s" in messages(hasty)


def test_a_pulse_shorter_than_a_step_has_a_sample():
    on, off = {"set": {"pulse": True}}, {"set": {"pulse": False}}
    result = run(line(0, 0, 0.02), on | {"wait": 0.001}, line(0, 0, 0.02, **off), on, off, ik={"dt": 0.008})
    pulse = result.trace["signal_pulse"]
    assert pulse.sum() == 2 and list(pulse[-2:]) == [1, 0]


def test_a_signal_is_the_same_in_any_letter_case():
    trace = run(line(0, 0, 0.02, set={"Arc": True}), line(0, 0, 0.02, set={"arc": False})).trace
    assert (trace["signal_Arc"] == (trace["move"] == 0)).all() and "signal_arc" not in trace


def test_while_a_move_is_rejoined_its_own_signals_are_off_and_the_others_are_named():
    seam = line(0.05, 0, 0, rotate=SPIN | {"angle": "500 deg"}, set={"arc": True}, rejoin=0.05)
    result = run(line(0, 0, 0, set={"arc": True, "gas": 0.3}, duration=0.1), seam, ik={"dt": 0.004})
    is_away = result.trace["pose"][:, 2, 3] > HOME[2] + 0.001
    assert is_away.any() and not result.trace["signal_arc"][is_away].any()
    assert (result.trace["signal_gas"] == 0.3).all() and "stay on meanwhile: gas." in messages(result)
