"""The key of machine code changes with all that goes into it, and with nothing else."""

import dis
import os
import subprocess
import sys
from types import ModuleType

import pytest

from cliklab.compiling import PACKAGES
from cliklab.core.kernels import ahead, origin
from cliklab.core.kernels.marks import MARKS
from cliklab.core.kernels.origin import origin_of

SOURCE = """
import enum
from typing import NamedTuple
import numpy as np

A, B, PAIR, WORD, TABLE = 1.0, 2.0, (1, (2, 3)), "left", np.array([1.0, 2.0])
settings.inner.GAIN, settings.unused, error, UNUSED = 5.0, 1, 0, 0

class Options(NamedTuple):
    count: int
    share: float = 0.5

class Side(enum.IntEnum):
    LEFT = 1

def helper(x, power=2):
    return [TABLE[0] * each**power for each in x]

def made(offset):
    def law(task):
        if WORD:
            task.error[0] = A - B + offset
            task.error[1] = PAIR[1][0] + settings.inner.GAIN + Side.LEFT
        return helper(Options(1))
    return law

law = made(0.25)
"""
EDITS = [
    ("1.0, 2.0, (", "2.0, 1.0, ("),
    ("1.0, 2.0, (", "1, 2.0, ("),
    ("(2, 3)", "(4, 3)"),
    ('"left"', '""'),
    ("[1.0, 2.0]", "[1.5, 2.0]"),
    ("[1.0, 2.0]", "[[1.0, 2.0]]"),
    ("= 5.0", "= 6.0"),
    ("count: int", "count: float"),
    ("count: int", "number: int"),
    ("= 0.5", "= 0.6"),
    ("LEFT = 1", "LEFT = 2"),
    ("power=2", "power=3"),
    ("each**power", "each*power"),
    ("made(0.25)", "made(0.5)"),
    ("            task.error[1]", "        task.error[1]"),
]


def origin_from(source):
    names = {"__name__": "users", "settings": ModuleType("settings")}
    names["settings"].inner = ModuleType("settings.inner")
    exec(source, names)
    return origin_of(names["law"])


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_every_edit_that_matters_is_seen(old, new):
    assert old in SOURCE
    assert origin_from(SOURCE.replace(old, new)).by_bytecode != origin_from(SOURCE).by_bytecode


def test_other_edits_are_not():
    same = origin_from("\n\n# a comment\n" + SOURCE.replace("5.0, 1, 0, 0", "5.0, 2, [], {}"))
    assert same == origin_from(SOURCE) and not same.unknown


def test_a_value_whose_contents_cannot_be_known_is_named():
    assert origin_from(SOURCE.replace('"left"', "object()")).unknown == ("WORD",)


@pytest.mark.parametrize(
    "reading",
    [
        "profile.scale.scale",
        "read(profile.scale)",
        "getattr(profile.scale, 'scale')",
        "getattr(profile.scale, WORD)",
    ],
)
def test_a_value_in_a_users_module_is_seen_however_it_is_reached(reading):
    """The outer module is named like one of Python's."""
    profile = ModuleType("profile")
    profile.__file__, profile.scale, profile.profile = "profile.py", ModuleType("other"), profile
    names = {"profile": profile, "WORD": "limit"}
    exec(f"def read(module): return module.limit\ndef law(): return {reading}", names)
    found = set()
    for value in (1.0, 0.5):
        setattr(profile.scale, "limit" if "read" in reading or "WORD" in reading else "scale", value)
        found.add(origin_of(names["law"]))
    assert len(found) == 2 and not any(each.unknown for each in found)


def test_a_function_that_numba_must_have_known_before_is_unknown():
    """Its overload may be anything, and may have been compiled with other values."""
    names = {"helpers": ModuleType("helpers")}
    exec("def stub(): pass\nhelpers.stub = stub\ndef law(): return helpers.stub()", names)
    assert origin_of(names["law"]).unknown == ("helpers.stub",)
    exec("helpers.GAIN = 2.0\ndef law(): return helpers.GAIN * stub()", names)
    assert not origin_of(names["law"]).unknown


def test_the_globals_of_a_function_are_those_that_dis_finds():
    names = {}
    exec(f"def many(x): return {' + '.join(f'x.a{i} * g{i}' for i in range(200))}", names)
    for function in (names["many"], *list(MARKS)[::10]):
        codes = origin._codes(function.__code__)
        loaded = {
            each.argval
            for code in codes
            for each in dis.get_instructions(code)
            if each.opname == "LOAD_GLOBAL"
        }
        assert set(origin._global_names(function.__code__)) == loaded


KEYS = """
import importlib, sys
for name in sys.argv[1:]:
    importlib.import_module(name)
from cliklab.compiling import PACKAGES
from cliklab.core.kernels import ahead
from cliklab.core.kernels.origin import origin_of
for title, piece in sorted(ahead.pieces_of(PACKAGES).items()):
    print(title, *map(origin_of, piece.functions))
"""


def test_no_key_depends_on_the_order_of_imports():
    orders = ([], ["cliklab.ik.laws.qp.step", "scipy.linalg", "cliklab.runs"], ["cliklab.control.tracker"])
    keys = {
        subprocess.check_output(
            [sys.executable, "-c", KEYS, *order], env=os.environ | {"PYTHONHASHSEED": str(seed)}, text=True
        )
        for seed, order in enumerate(orders)
    }
    (lines,) = (each.splitlines() for each in keys)
    assert len(lines) == len(ahead.pieces_of(PACKAGES))
    assert all(line.count("Origin(") == line.count("unknown=()") for line in lines)
