"""Where a run's error comes from: found by running it again with one cause switched off."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cliklab.analysis.metrics import flatten, main_metric
from cliklab.analysis.trace import tracked_axes, tracked_misses
from cliklab.analysis.verdict import how_it_stopped
from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.geometry.pose_error import is_linear
from cliklab.ik.controller import Controller
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.laws.with_gains import Feedback
from cliklab.pipeline import run_segment, segment_of
from cliklab.planning.scheme import Planned
from cliklab.planning.segments import with_lag
from cliklab.results.result import Result
from cliklab.robots.kinds.capabilities import Simplified
from cliklab.scenario.cell import Cell


def _with_sim(cell: Cell, **keys: object) -> Cell:
    return replace(cell, sim=cell.sim.model_copy(update=keys))


def _rebuilt(cell: Cell, scheme: Scheme, **changes: Any) -> Cell:
    """`changes` are to its request."""
    old = cell.controller
    controller = Controller.of(replace(old.problem.request, **changes), old.primary, scheme, old.others)
    return replace(cell, controller=controller)


def _exact_scheme(cell: Cell) -> Cell | None:
    """`newton`, on the same secondary tasks. With feedback it corrects at about the same rate."""
    scheme = cell.controller.scheme
    if isinstance(scheme, Planned) or not cell.controller.primary.moves_joints:
        return None
    keys = {key: getattr(scheme, key, None) for key in ("secondary", "joint_weights", "feedback_gain")}
    if isinstance(scheme, Feedback) and math.isfinite(scheme.settling_time()):
        keys["feedback_gain"] = min(2 / scheme.settling_time(), 1 / scheme.dt)
    exact = Newton.model_construct(scheme="newton", dt=scheme.dt, iterations=3).model_copy(update=keys)
    other = _rebuilt(cell, exact.with_feedback())
    return replace(other, knows_accelerations=cell.controller.gives_accelerations)


def _prompt_servos(cell: Cell) -> Cell | None:
    """A torque controller keeps its stiffness against loads, but is given the accelerations."""
    spec, prompt = cell.sim, {"delay": None, "feedforward": True}
    sensors = spec.sensors and spec.sensors.model_copy(
        update={"delay": 0.0, "noise": None, "resolution": None}
    )
    if spec.control != "position":
        return replace(
            _with_sim(cell, control="computed_torque", sensors=sensors, **prompt),
            knows_accelerations=not spec.is_closed or cell.knows_accelerations,
        )
    other = _with_sim(cell, bandwidth=None, damping_ratio=None, sensors=sensors, **prompt)
    return None if other.sim == spec else other


def _no_load(cell: Cell) -> Cell | None:
    """Ideal drives with no effort limits. The payload and the parts are the segment's."""
    robot = cell.problem.robot
    joints = tuple(joint.with_efforts(-math.inf, math.inf) for joint in robot.bodies.joints)
    most = np.full(len(robot.joints), np.inf)
    strong = robot.changed(bodies=replace(robot.bodies, joints=joints), min_effort=-most, max_effort=most)
    return _with_sim(_rebuilt(cell, cell.controller.scheme, robot=strong), drives=None)


def _true_model(cell: Cell) -> Cell | None:
    sensors = cell.sim.sensors and cell.sim.sensors.model_copy(update={"offset": None})
    other = _with_sim(cell, length_error=None, mass_error=None, sensors=sensors)
    if isinstance(robot := cell.problem.robot, Simplified) and (exact := robot.exact()) is not robot:
        return _rebuilt(other, cell.controller.scheme, robot=exact)
    return None if other.sim == cell.sim else other


_CAUSES = {
    "scheme": _exact_scheme,
    "servo_lag": _prompt_servos,
    "load_and_friction": _no_load,
    "model": _true_model,
}


def explained_run(cell: Cell, sim: bool, gui: bool = False) -> Result:
    """Its metrics have `causes`: for each, the error that is left without it, and the rms of the motion that it makes."""
    if not sim:
        raise InputError(
            "the causes of an error are found in physics, so explaining cannot go with running the IK alone."
        )
    # All runs share one plan and one duration, so that they compare sample by sample.
    segment = segment_of(cell)
    result = run_segment(segment, cell, sim, gui)
    if result.diverged:
        log.warning("The run %s, so its error is not explained.", how_it_stopped(result.metrics))
        return result
    judged, causes = main_metric(flatten(result.metrics)).split(".")[1], {}
    for cause, without in _CAUSES.items():
        with quietly():
            other = result
            if changed := without(cell):
                timed = segment.weightless() if without is _no_load else segment
                other = run_segment(with_lag(timed, changed.controller), changed)
        if other.diverged:
            causes[cause] = dict.fromkeys(("effect", "rms_without", "peak_without"))
            continue
        left = other.metrics["sim"][judged]
        own, theirs = (_miss(each, judged) for each in (result, other))
        effect = float(np.sqrt(((own - theirs) ** 2).sum(axis=1).mean()))
        causes[cause] = {"effect": effect, "rms_without": left["rms"], "peak_without": left["peak"]}
    return replace(result, metrics=result.metrics | {"causes": causes})


def _miss(result: Result, judged: str) -> Matrix:
    return tracked_misses(result.trace)[:, is_linear(tracked_axes(result.trace)) == (judged == "position")]
