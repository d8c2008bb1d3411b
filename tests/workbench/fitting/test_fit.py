"""`cliklab fit`, on logs that SciPy makes from a continuous servo."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lsim

import cliklab
from cliklab.fitting.joint_log import read_log
from cliklab.ik.paths.files.readings import Units
from cliklab.loaded_robot import robot_behind
from support import LINE

NAMES = [f"joint{i}" for i in range(1, 7)]
RINGING = (44, 0.47, 1.0, 0.0)


def made_up(servos, seconds=8, rate=500, noise=1e-5):
    """Uneven times, commands and readings. A joint with no servo stands still."""
    random, fine = np.random.default_rng(0), np.arange(0, seconds, 5e-4)
    t = np.sort((np.arange(1, seconds * rate - 2) + random.uniform(-0.3, 0.3, seconds * rate - 3)) / rate)
    columns = []
    for start, servo in zip(cliklab.load_robot("ur5").start, servos, strict=True):
        wanted = sum(
            0.3 / w**1.2 * np.sin(w * fine + random.uniform(0, 6)) for w in (1.3, 4.1, 9, 21, 37)
        ) * bool(servo)
        wanted *= np.sin(np.minimum(fine, 1) * np.pi / 2) ** 2
        w, zeta, share, delay = servo or RINGING
        answer = lsim(([2 * zeta * w * share + 1e-9, w * w], [1, 2 * zeta * w, w * w]), wanted, fine)[1]
        columns.append(
            [
                start + np.interp(t, fine, wanted),
                start + np.interp(t - delay, fine, answer) + noise * random.normal(size=len(t)),
            ]
        )
    return t, *np.transpose(columns, (1, 2, 0))


def write(file, headings, *columns, delimiter=","):
    np.savetxt(
        file, np.column_stack(columns), delimiter=delimiter, header=delimiter.join(headings), comments=""
    )
    return file


def test_the_values_of_a_ringing_servo_are_recovered_and_the_section_runs(cli):
    servos = [
        RINGING,
        (30, 0.3, 0.8, 0.008),
        (60, 1.0, 0.0, 0.0),
        (2000, 1.0, 1.0, 0.016),
        (50, 0.6, 1.0, 0.004),
        None,
    ]
    t, commands, readings = made_up(servos)
    kept = (t < 2) | (t > 2.3)
    write(
        "log.csv",
        ["t", *NAMES, *(f"{name}_command" for name in NAMES)],
        t[kept],
        readings[kept],
        commands[kept],
    )
    status, out, err = cli("fit", "ur5", "log.csv", "--out", "drives.yaml", "--json")
    found = json.loads(out)
    fitted = np.transpose(
        [found["sim"][key] for key in ("bandwidth", "damping_ratio", "feedforward", "delay")]
    )
    for j in (0, 1, 2, 4):
        assert_allclose(fitted[j], servos[j], rtol=0.1, atol=1e-3 + 0.03 * (servos[j][2] == 0))
    assert fitted[3, 3] == pytest.approx(0.016, rel=0.02) and fitted[3, 1] == fitted[3, 2] == 1
    assert status == 0 and found["held_out"]["after"] < 0.05 * found["held_out"]["before"]
    assert found["not_fitted"] == ["joint6"] and "joint6: moved too little" in err and "1 gap" in err
    assert Path("drives.png").stat().st_size > 10_000
    Path("line.yaml").write_text(json.dumps(LINE))
    assert (
        cliklab.run({"extends": ["line.yaml", "drives.yaml"]}).scenario["sim"]["delay"]
        == found["sim"]["delay"]
    )
    assert cli("fit", "ur5", "log.csv", "--out", "drives.yaml").status == 2


@pytest.mark.parametrize(
    ("time", "command", "reading", "first", "scale"),
    [
        ("timestamp", "target_q_{}", "actual_q_{}", 0, 1),
        ("time", "q_d[{}]", "q[{}]", 0, 1),
        ("time [ms]", "ASPos.A{}", "AIPos.A{}", 1, 180 / np.pi),
        ("Time", "/reference/positions[{}]", "/feedback/positions[{}]", 0, 1),
        ("t", "q_joint{}", "sim_q_joint{}", 1, 1),
        ("t", "J{} cmd (deg)", "J{} (deg)", 1, 180 / np.pi),
    ],
)
def test_the_columns_of_known_loggers(tmp_path, time, command, reading, first, scale):
    t, commands, readings = made_up([RINGING] * 6, seconds=2, rate=125)
    headings = [
        time,
        *(
            each.format(first + j)
            for each in ("actual_qd_{}", "actual_current_{}", reading, command)
            for j in range(6)
        ),
    ]
    file = write(
        tmp_path / "log.csv",
        headings,
        t * (1000 if "ms" in time else 1),
        0 * commands,
        0 * commands,
        scale * readings,
        scale * commands,
        delimiter=";",
    )
    logs = read_log(file, robot_behind(cliklab.load_robot("ur5")), {}, Units())
    for j, (commanded, measured) in logs.items():
        assert_allclose(
            [commanded.t + t[0], commanded.values, measured.values],
            [t, commands[:, j], readings[:, j]],
            atol=1e-9,
        )
    assert len(logs) == 6


def test_logs_that_cannot_be_used(tmp_path):
    t, commands, readings = made_up([None] * 6, seconds=2, rate=125)
    headings = ["t", *NAMES, *(f"{name}_command" for name in NAMES)]
    for words, file in {
        "no joint moves enough": write(tmp_path / "still.csv", headings, t, readings, commands),
        "--unit time=ms": write(tmp_path / "slow.csv", headings, 1000 * t, readings, commands),
        "joint1_command": write(tmp_path / "half.csv", headings[:7], t, readings),
        "goes back": write(tmp_path / "twice.csv", headings, t % 1, readings, commands),
    }.items():
        with pytest.raises(cliklab.InputError, match=words):
            cliklab.fit("ur5", file)


def test_a_log_may_begin_in_motion_and_swapped_columns_are_named(tmp_path):
    servo = (8, 0.7, 0.0, 0.02)
    t, commands, readings = (each[300:] for each in made_up([servo] * 6, rate=250, noise=0))
    headings = ["t", NAMES[0], f"{NAMES[0]}_command"]
    found = cliklab.fit("ur5", write(tmp_path / "log.csv", headings, t, readings[:, 0], commands[:, 0]))
    assert_allclose([values[0] for values in found.sim.values()], servo, rtol=0.03)
    with pytest.raises(cliklab.InputError, match="swapped"):
        cliklab.fit("ur5", write(tmp_path / "log.csv", headings, t, commands[:, 0], readings[:, 0]))
