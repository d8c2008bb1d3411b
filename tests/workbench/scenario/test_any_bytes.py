"""Whatever a file holds, each reader gives a result or our own error."""

import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cliklab
from cliklab.scenario.source import BUNDLED, Scenario
from support import ODD_ARM

WORDS = [
    b"",
    b" ",
    b"\n",
    b"\t",
    b",",
    b";",
    b":",
    b"- ",
    b"[",
    b"]",
    b"{",
    b"}",
    b'"',
    b"<",
    b">",
    b"&",
    b"*",
    b"0",
    b"-1",
    b"1e999",
    b"1e-300",
    b"99999",
    b"nan",
    b"null",
    b"[]",
    b"{}",
    b" deg",
    b"$(",
    b"${",
    b"\x00",
    b"\xff",
]
XACRO = (
    b'<robot name="x" xmlns:xacro="http://x"><xacro:property name="a" value="2"/><link name="a"/>'
    b'<link name="b"/><joint name="j" type="continuous"><parent link="a"/><child link="b"/>'
    b'<origin xyz="${a/2} 0 0"/></joint></robot>'
)


def plan_path(file):
    problem = (
        Scenario.open({"robot": "ur5", "trajectory": {"path": "file", "file": str(file)}}).cell().problem
    )
    return problem.desired(problem.start[:1] * 0)


READERS = {
    "arm.urdf": (ODD_ARM.read_bytes(), cliklab.load_robot),
    "arm.xacro": (XACRO, cliklab.load_robot),
    "dh.csv": (
        b"type,a (mm),alpha (deg),d (mm),lower,upper\nR,100,90,20,-90,90\nP,0,0,5,0,100\n",
        lambda file: cliklab.load_robot(file, dh="standard"),
    ),
    "path.csv": (b"t,x (mm),y,z,qx,qy,qz,qw\n0,1,2,3,0,0,0,1\n1,2,2,3,0,0,1,0\n2,2,2,3,0,1,0,0\n", plan_path),
    **{
        f"{name}.yaml": (
            b"robot" + BUNDLED[name].read_bytes().partition(b"\nrobot")[2].partition(b"variants")[0],
            lambda file: Scenario.open(file).cell(),
        )
        for name in ("puma_second_order", "stanford_waypoints", "planar_priority_switch")
    },
}

edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(WORDS) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


@pytest.mark.slow
@pytest.mark.parametrize("name", READERS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(changes=edits, noise=st.none() | st.none() | st.none() | st.binary(max_size=60))
def test_a_result_or_our_own_error(tmp_path, name, changes, noise):
    content, read = READERS[name]
    (file := tmp_path / name).write_bytes(content)
    assert read(file) is not None
    for place, length, word in changes:
        at = int(place * len(content))
        content = content[:at] + word + content[at + length :]
    file.write_bytes(content if noise is None else noise)
    with contextlib.suppress(cliklab.InputError):
        read(file)


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"s.yaml": "#" * 10_000_001}, "limit of 10 MB"),
        ({"s.yaml": BOMB}, "aliases expand past the limit"),
        ({"s.yaml": "a: " + "[" * 99 + "]" * 99}, "nested deeper than the limit"),
        (
            {"s.yaml": "extends: t.yaml", "t.yaml": "extends: s.yaml"},
            "in a cycle: s.yaml -> t.yaml -> s.yaml",
        ),
        (
            {
                "s.yaml": "robot: a.urdf\ntrajectory: point",
                "a.urdf": '<!DOCTYPE r [<!ENTITY a "x"><!ENTITY b "&a;&a;">]><robot/>',
            },
            "limit on entity expansion",
        ),
        (
            {"s.yaml": "robot: {dh: standard, links: [" + "{a: 0.01}, " * 121 + "]}\ntrajectory: point"},
            "PyBullet's limit of 120",
        ),
        (
            {"s.yaml": "robot: ur5\ntrajectory: {path: file, file: p.csv}", "p.csv": 200_000_001},
            "limit of 200 MB",
        ),
    ],
)
def test_each_limit_is_refused_by_name(cli, tmp_path, files, words):
    for name, content in files.items():
        with (tmp_path / name).open("w") as file:
            file.truncate(content) if isinstance(content, int) else file.write(content)
    outcome = cli("run", "s.yaml")
    assert outcome.status == 2 and words in outcome.err
