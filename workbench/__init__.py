"""cliklab: a workbench for closed-loop inverse kinematics.

>>> import cliklab
>>> result = cliklab.run("puma_second_order", sim=False)
>>> round(result.metrics["ik"]["position"]["peak"], 6)
0.000553
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = [
    "InputError",
    "Tracker",
    "check",
    "compare",
    "fit",
    "law",
    "load_result",
    "load_robot",
    "run",
    "solve",
    "solve_all",
    "solve_move",
    "solve_path",
    "sweep",
    "tune",
]

# Imported on first use, so that `cliklab --help` starts at once.
_HOMES = {
    "InputError": "core.errors",
    "Tracker": "control.tracker",
    "check": "studies.checking",
    "compare": "studies.comparison",
    "fit": "fitting.fit",
    "law": "scenario.plugins",
    "load_result": "results.result",
    "load_robot": "loaded_robot",
    "run": "runs",
    "solve": "poses",
    "solve_all": "poses",
    "solve_move": "moves",
    "solve_path": "paths",
    "sweep": "studies.sweeping",
    "tune": "studies.tuning",
}

if TYPE_CHECKING:
    from cliklab.control.tracker import Tracker
    from cliklab.core.errors import InputError
    from cliklab.fitting.fit import fit
    from cliklab.loaded_robot import load_robot
    from cliklab.moves import solve_move
    from cliklab.paths import solve_path
    from cliklab.poses import solve, solve_all
    from cliklab.results.result import load_result
    from cliklab.runs import run
    from cliklab.scenario.plugins import law
    from cliklab.studies.checking import check
    from cliklab.studies.comparison import compare
    from cliklab.studies.sweeping import sweep
    from cliklab.studies.tuning import tune

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("cliklab")
        if name not in _HOMES:
            raise AttributeError(f"module 'cliklab' has no attribute '{name}'")
        return globals().setdefault(name, getattr(importlib.import_module(f"cliklab.{_HOMES[name]}"), name))

    def __dir__() -> list[str]:
        return __all__
