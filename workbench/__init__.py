"""cliklab: a workbench for closed-loop inverse kinematics.

>>> import cliklab
>>> result = cliklab.run("puma_second_order", sim=False)
>>> round(result.metrics["ik"]["position"]["peak"], 6)
0.000553
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cliklab.control.tracker import Tracker
    from cliklab.core.errors import InputError
    from cliklab.loaded_robot import load_robot
    from cliklab.paths import solve_path
    from cliklab.poses import solve, solve_all
    from cliklab.runs import run
    from cliklab.scenario.plugins import law

__all__ = ["InputError", "Tracker", "law", "load_robot", "run", "solve", "solve_all", "solve_path"]

# Imported on first use, so that `cliklab --help` starts at once.
_HOMES = {
    "InputError": "core.errors",
    "load_robot": "loaded_robot",
    "run": "runs",
    "law": "scenario.plugins",
    "Tracker": "control.tracker",
    "solve": "poses",
    "solve_all": "poses",
    "solve_path": "paths",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("cliklab")
    if name not in _HOMES:
        raise AttributeError(f"module 'cliklab' has no attribute '{name}'")
    return getattr(importlib.import_module(f"cliklab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
