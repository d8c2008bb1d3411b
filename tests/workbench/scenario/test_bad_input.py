from pathlib import Path

import pytest

from cliklab.core.units import quantity

GOOD = """\
robot: puma560
start: [0, 0.7, -3, 0, 0.7, 0]
trajectory:
  by: [0, 0.1, 0]
  duration: 0.2
ik:
  scheme: inverse
  dt: 2 ms
sim:
  control: position
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("puma560", "puma650", 1, "Did you mean 'puma560'?"),
        ("puma560", "arm.urdf", 1, "there is no file arm.urdf"),
        ("puma560", "{model: puma560, lock: {joint_4: 0}}", 1, "Did you mean 'joint4'?"),
        ("puma560", "{model: puma560, tip: link_6}", 1, "Did you mean 'link6'?"),
        ("puma560", "{links: [{a: 1}]}", 1, "convention"),
        ("puma560", "{model: puma560, tool: {quat_xyzw: [1, 1, 0, 0]}}", 1, "length 1.41"),
        ("start", "strat", 2, "Did you mean 'start'?"),
        (
            "[0, 0.7,",
            "[0, 90,",
            2,
            'outside joint2\'s limits (-0.7854 to 3.927 rad). For degrees write "90 deg".',
        ),
        ("[0, 0.7,", "[0, 7 mm,", 2, "unit of length"),
        ("[0, 0.7,", "[0,", 2, "needs 6 values"),
        ("[0, 0.1, 0]", "[0, 0.1]", 4, "needs 3 values, but has 2"),
        ("[0, 0.1, 0]", "[0, .nan, 0]", 4, "needs a number"),
        ("by:", "center:", 4, "goes with path: circle"),
        ("duration: 0.2", "duration: -1", 5, "above zero"),
        ("duration: 0.2", "profile: sinusoid", 5, "Did you mean 'sinusoidal'?"),
        ("inverse", "invers", 7, "Did you mean 'inverse'?"),
        ("2 ms", "2 mss", 8, "Did you mean 'ms'?"),
        ("2 ms", "2", 8, 'write "2 ms"'),
        ("2 ms", "1e-9", 8, "5,000,000 samples"),
        ("dt: 2 ms", "gain: [1, 2]", 8, "one for each axis"),
        ("dt: 2 ms", "gain: -1", 8, "negative"),
        ("dt: 2 ms", "kp: 100", 8, "gain"),
        ("dt: 2 ms", "scheme: transpose", 8, "also on line 7"),
        ("  dt", "\tdt", 8, "not tabs"),
        ("control: position", "control: torque", 10, "pd_torque"),
        ("control: position", "dt: 1.5 ms", 10, "whole number of times"),
        ("control: position", "feedforward: maybe", 10, "true or false"),
    ],
)
def test_a_fault_exits_2_with_file_line_and_way_out(cli, old, new, line, words):
    Path("s.yaml").write_text(GOOD.replace(old, new))
    outcome = cli("run", "s.yaml")
    assert (outcome.status, outcome.out) == (2, "")
    assert f"s.yaml:{line}: " in outcome.err and words in outcome.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    "content", [b"", b"- 1", b"\x00\x01\xff\xfe", b"a: &a [*a]", b"[" * 100_000, b"a: 1\n---\nb: 2"]
)
def test_a_file_that_is_no_scenario_is_refused(cli, content):
    Path("s.yaml").write_bytes(content)
    outcome = cli("run", "s.yaml")
    assert outcome.status == 2 and "s.yaml" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "puma_second_ordr"], "Did you mean 'puma_second_order'?"),
        (["run", "missing.yaml"], "no file missing.yaml"),
        (["run", "puma_second_order", "--set", "ik.kpp=1"], "--set ik.kpp=1: "),
        (["run", "puma_second_order", "--set", "ik.kp"], "KEY=VALUE"),
        (["run", "puma_second_order", "--set", "start[7]=0"], "no entry '7'"),
        (["run", "puma_second_order", "--format", "eps"], "pdf"),
        (["compare", "puma_second_order", "--scheme", "invrse"], "Did you mean 'inverse'?"),
        (["list", "robot"], "Did you mean 'robots'?"),
    ],
)
def test_bad_arguments_exit_2(cli, arguments, words):
    outcome = cli(*arguments)
    assert outcome.status == 2 and words in outcome.err


def test_a_fault_in_a_variant_names_its_own_line_before_anything_runs(cli):
    Path("s.yaml").write_text(GOOD + "variants:\n  a: {}\n  b: {ik.gian: 5}\n")
    outcome = cli("compare", "s.yaml")
    assert outcome.status == 2 and outcome.err.startswith("s.yaml:13: ik.gian")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1e-3", "time", 1e-3),
        ("2ms", "time", 2e-3),
        ("-.5", "length", -0.5),
        ("0100", "gain", 100),
        ("100 1/s", "gain", 100),
        ("150 mm", "length", 0.15),
        ("90°", "angle", 1.5707963),
        ("-3*pi/2", "angle", -4.712389),
        ("1 Hz", "bandwidth", 6.283185),
    ],
)
def test_numbers_mean_what_they_look_like(text, kind, value):
    assert quantity(text).to(kind) == pytest.approx(value)


@pytest.mark.parametrize(
    ("robot", "more", "words"),
    [
        ("ur5", "ik: weighted", "needs an arm on an underwater vehicle, but ur5 is a serial arm"),
        ("ur5", "relative: {}", "needs a dual arm"),
        ("ur5", "task: legs", "needs a parallel robot"),
        ("ur5", "ik: {secondary: attitude}", "needs an arm on a vehicle"),
        ("ur5", "sim: {object: {}}", "needs a dual arm"),
        ("ur5", "surface: {point: [0, 0, 0], normal: [0, 0, 1], force: 1}", "needs a flexible arm"),
        ("{model: ur5, vehicle: {mass: 5}}", "", "goes with mount"),
        ("{model: ur5, ei: 5}", "", "makes no sense for an arm"),
        ("{model: tricept, mount: spacecraft}", "", "makes no sense for a Tricept"),
        ("{arms: [ur5, tricept]}", "", "needs a serial arm"),
        ("dual_iiwa", "ik: closed_form", "needs a serial arm"),
        ("dual_iiwa", "ik: {secondary: manipulability}", "link: arm1"),
        ("space_iiwa", "ik: bullet", "needs a serial arm"),
        ("space_iiwa", "sim: {gravity: 9.81}", "no gravity"),
        ("space_iiwa", "sim: {control: computed_torque}", "fixed base"),
        ("underwater_puma", "ik: {scheme: weighted, beta: 2}", "from 0"),
        ("flexible2", "obstacles: [{shape: sphere, center: [1, 1, 1], radius: 1}]", "rigid links"),
        ("tricept", "ik: {secondary: manipulability}", "rigid links"),
    ],
)
def test_a_pairing_that_makes_no_sense_is_refused_with_the_reason(cli, robot, more, words):
    Path("s.yaml").write_text(f"robot: {robot}\ntrajectory: {{by: [0, 0, 0.01]}}\n{more}\n")
    outcome = cli("run", "s.yaml")
    assert outcome.status == 2 and words in outcome.err and outcome.err.startswith("s.yaml:")
