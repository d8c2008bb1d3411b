"""Short ways to write and to measure a program for the ur5."""

import numpy as np

import cliklab

HOME = np.array([-0.4869, -0.10915, 0.431859])  # of the ur5's tool
SPIN = {"axis": [0, 0, 1], "angle": "300 deg"}


def line(*by, **keys):
    return {"move": "line", "by": list(by), **keys}


def run(*program, sim=False, **keys):
    return cliklab.run({"robot": "ur5", "program": list(program), **keys}, sim=sim)


def places(result, move):
    return result.trace["pose"][result.trace["move"] == move, :3, 3]


def speeds(result):
    return np.linalg.norm(np.diff(result.trace["pose"][:, :3, 3], axis=0), axis=1) / result.trace["t"][1]
