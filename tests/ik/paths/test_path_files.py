import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.scenario.source import Scenario
from support import derivative, kinds, peak, pose_derivative, run_ik

T = np.array([0, 0.1, 0.35, 0.4, 0.7, 0.85, 1.0])
POSITIONS = np.column_stack([-0.5 + 0.05 * T**2, -0.1 + 0.05 * T**3, 0.4 + 0 * T]).round(9)
RPY = np.column_stack([180 + 0 * T, 0 * T, (170 + 20 * T + 180) % 360 - 180]).round(9)
ROTATIONS = Rotation.from_euler("xyz", RPY, degrees=True)
XYZW = ROTATIONS.as_quat() * np.array([1, -1, -1, 1, -1, 1, 1])[:, None]


def rows(*columns, between=","):
    return "".join(between.join(f"{value:.12g}" for value in row) + "\n" for row in np.column_stack(columns))


FILES = {
    "plain.csv": ("t,x,y,z,qx,qy,qz,qw\n" + rows(T, POSITIONS, XYZW), {}),
    "scalar first.csv": (
        '"Time","QW","QX","QY","QZ","X","Y","Z",\n' + rows(T, XYZW[:, [3, 0, 1, 2]], POSITIONS),
        {},
    ),
    "german.csv": (
        "Messung 3, Labor\n\nTime [ms];x [mm];y [mm];z [mm];Roll (°);Pitch (°);Yaw (°)\n;;;\n"
        + rows(1000 * T, 1000 * POSITIONS, RPY, between=";").replace(".", ","),
        {},
    ),
    "units row.tsv": (
        "t\tx\ty\tz\troll\tpitch\tyaw\ns\tcm\tcm\tcm\tdeg\tdeg\tdeg\n"
        + rows(T, 100 * POSITIONS, RPY, between="\t"),
        {},
    ),
    "tum.txt": (
        "# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + rows(T + 100, POSITIONS, XYZW, between=" "),
        {},
    ),
    "bare.tum": (rows(T, POSITIONS, XYZW, between="  "), {}),
    "bare.csv": (rows(T, POSITIONS, XYZW[:, [3, 0, 1, 2]]), {"orientation": "quat_wxyz"}),
    "ur.csv": (
        "time,x_mm,y_mm,z_mm,rx,ry,rz\n" + rows(T, 1000 * POSITIONS, ROTATIONS.as_rotvec()),
        {"orientation": "rotation_vector"},
    ),
}


def scenario(tmp_path, text, name="path.csv", encoding="utf-8", **keys):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return {
        "robot": "ur5",
        "trajectory": {"path": "file", "file": str(tmp_path / name), **keys},
        "ik": "newton",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_motion(tmp_path, name, encoding):
    text, keys = FILES[name]
    t = np.linspace(0, 1, 11)
    motion = (
        Scenario.open(scenario(tmp_path, text.replace("\n", "\r\n"), name, encoding, lead_in=0, **keys))
        .cell()
        .problem.desired(t)
    )
    assert_allclose(
        motion.pose[:, :3, 3],
        np.column_stack([-0.5 + 0.05 * t**2, -0.1 + 0.05 * t**3, 0.4 + 0 * t]),
        atol=1e-8,
    )
    assert_allclose(
        motion.pose[:, :3, :3],
        Rotation.from_euler("xz", np.column_stack([180 + 0 * t, 170 + 20 * t]), degrees=True).as_matrix(),
        atol=1e-6,
    )
    assert_allclose(
        motion.velocity,
        np.column_stack([0.1 * t, 0.15 * t**2, 0 * t, 0 * t, 0 * t, np.radians(20) + 0 * t]),
        atol=1e-4,
    )


def test_the_lead_in_joins_smoothly_and_the_run_repeats(tmp_path):
    written = scenario(tmp_path, FILES["plain.csv"][0])
    setup = Scenario.open(written).cell()
    desired, joint = setup.problem.desired, setup.resolved["trajectory"]["lead_in"]
    for t in (0.3, joint, joint + 0.5):
        at = desired(np.array([t]))
        assert_allclose(
            at.velocity[0], pose_derivative(lambda h, t=t: desired(np.array([t + h])).pose[0]), atol=1e-6
        )
        assert_allclose(
            at.acceleration, derivative(lambda h, t=t: desired(np.array([t + h])).velocity), atol=1e-4
        )
    result = cliklab.run(written)
    assert (
        peak(result, "sim") < 1e-5 and not kinds(result) and result.trace["t"][-1] == pytest.approx(joint + 1)
    )
    assert cliklab.run(result.scenario).metrics == result.metrics


@pytest.mark.parametrize("approach", ["solve", "relative"])
def test_the_other_approaches_start_on_the_path(tmp_path, approach):
    result = run_ik(scenario(tmp_path, FILES["plain.csv"][0], approach=approach, duration=2))
    assert peak(result) < 1e-6 and peak(result, "ik", "orientation") < 1e-6 and len(result.trace["t"]) == 2001
    assert np.allclose(result.trace["q"][0], cliklab.load_robot("ur5").start) == (approach == "relative")


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y,z\n0,1,1,1\n1,1,1,1\n1,1,1,1\n2,1,1,1\n",
        "t,x,y,z\n0,0,0,0\n1,1e-13,0,0\n",
        "t,yaw\n0,3\n1,-3\n2,-2.9\n",
    ],
    ids=["repeated", "tiny", "pure rotation"],
)
def test_degenerate_paths_stay_finite(tmp_path, text):
    result = run_ik(scenario(tmp_path, text, approach="relative"))
    assert peak(result) < 1e-6 and np.abs(result.trace["desired_twist"]).max() < 0.5


def test_smoothing_calms_a_noisy_file(tmp_path):
    t = np.linspace(0, 2, 201)
    text = "t,x\n" + rows(t, 0.05 * t + np.random.default_rng(0).normal(0, 2e-4, 201))
    raw, smooth = (
        run_ik(scenario(tmp_path, text, approach="relative", smoothing=lag)).trace["desired_twist"][:, 0]
        for lag in (0, 0.1)
    )
    assert np.abs(smooth - 0.05).max() < 2e-3 < 2e-2 < np.abs(raw - 0.05).max()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,x,y,z\n0,0,0,0\n\n2,0,0,0\n1,0,0,0\n", "path.csv:5: the time goes back by 1 s from line 4"),
        ("t,x,y,z\n0,0,0,0\n0,1,0,0\n", "path.csv:3: the time stands still"),
        ("0,0,0,0,0,0,0,1\n1,0,0,0,0,0,0,1\n", "which of its quaternion's columns is w"),
        ("t,x,y,z,q0,q1,q2,q3\n0,0,0,0,1,0,0,0\n1,0,0,0,1,0,0,0\n", "which of its quaternion's columns is w"),
        ("t,x,y,z,yaw\n0,0,0,0,0\n1,0,0,0,90\n", r"path.csv:3: yaw is 90, which would be radians"),
        ("t,x,y,z\n0,0,0,0\n1,0,NaN,0\n", "path.csv:3: 'y' needs a number"),
        ("t;x;y;z\n0;0.5;0;0\n1;1,000;0;0\n", "mix points and commas"),
        ("t,x,y,z\n0,0,5,0,0\n1,0,6,0,0\n", "Decimal commas"),
        ("t,x (deg),y,z\n0,0,0,0\n1,0,0,0\n", "unit of angle"),
        ("k,x,y,z\n0,0,0,0\n1,1,0,0\n", "no column for t"),
        ("t,x,y,z\n0,0,0,0\n", "at least two rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, text, words):
    with pytest.raises(cliklab.InputError, match=words):
        run_ik(scenario(tmp_path, text))


def test_a_spreadsheets_error_is_no_comment_and_wide_brackets_are_brackets(tmp_path):
    keys = {
        "robot": "ur5",
        "trajectory": {"path": "file", "file": tmp_path / "p.csv", "approach": "relative"},
    }
    (tmp_path / "p.csv").write_text("t,x \uff08mm\uff09,y,z\n0,0,0,0\n# a note\n1,20,0,0\n", encoding="utf-8")
    desired = cliklab.run(keys, sim=False).trace["desired"]
    assert desired[-1, 0, 3] - desired[0, 0, 3] == pytest.approx(0.02)
    (tmp_path / "p.csv").write_text("t,x,y,z\n#DIV/0!,0,0,0\n1,0,0,0\n2,0.1,0,0\n")
    with pytest.raises(cliklab.InputError, match=r"p.csv:2"):
        cliklab.run(keys, sim=False)


def followed(tmp_path, text, **keys):
    (tmp_path / "p.csv").write_text(text)
    trajectory = {"path": "file", "file": tmp_path / "p.csv", "approach": "relative"} | keys
    return cliklab.run({"robot": "ur5", "trajectory": trajectory, "ik": {"dt": 0.002}}, sim=False)


@pytest.mark.parametrize("times", [(0, 1, 2, 10), (0, 0.2, 5, 5.2), (0, 1, 2, 3)])
def test_a_pause_stays_a_pause(tmp_path, times):
    rows = "".join(f"{t},{x},0,0\n" for t, x in zip(times, (0, 0.1, 0.1, 0.1), strict=True))
    trace = followed(tmp_path, "t,x,y,z\n" + rows).trace
    x = trace["desired"][:, 0, 3] - trace["desired"][0, 0, 3]
    assert x.min() > -1e-9 and np.abs(x[trace["t"] >= times[1]] - 0.1).max() < 1e-3


def test_a_lead_in_to_a_fast_path_stays_near_and_the_last_sample_is_on_it(tmp_path):
    x, y, z = cliklab.load_robot("ur5").fk(cliklab.load_robot("ur5").start)[:3, 3]
    result = followed(
        tmp_path, f"t,x,y,z\n0,{x},{y + 0.1},{z}\n0.191,{x},{y + 0.3},{z}\n", approach="lead_in", lead_in=3
    )
    assert (
        result.trace["desired"][:, 1, 3].min() > y - 1e-9 and result.metrics["ik"]["position"]["final"] < 1e-4
    )


def test_a_unit_is_shared_and_a_bad_first_row_is_no_title(tmp_path):
    desired = followed(tmp_path, "t,x (mm),y,z,roll (deg),pitch,yaw\n0,0,0,0,0,0,0\n1,0,5,0,0,0,2\n").trace[
        "desired"
    ]
    assert desired[-1, 1, 3] - desired[0, 1, 3] == pytest.approx(0.005)
    assert np.trace(desired[0, :3, :3].T @ desired[-1, :3, :3]) == pytest.approx(
        1 + 2 * np.cos(np.radians(2))
    )
    for first in ("0,nan,0,0", "0,,0,0"):
        with pytest.raises(cliklab.InputError, match=r"p.csv:1"):
            followed(tmp_path, f"{first}\n1,0,0,0\n2,0.1,0,0\n")
