"""Where a run's error comes from: found by running it again with one cause switched off."""

import math
from dataclasses import replace

import numpy as np

from cliklab.analysis.metrics import flatten, main_metric
from cliklab.analysis.trace import tracked_axes, tracked_misses
from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.geometry.pose_error import is_linear
from cliklab.execution import execute
from cliklab.ik.controller import Controller
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.planned import Planned
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.laws.with_gains import Feedback
from cliklab.results.result import Result
from cliklab.robots.kinds.robot import Robot
from cliklab.scenario.keys import Setup


def _with_sim(setup: Setup, **keys: object) -> Setup:
    return replace(setup, sim=setup.sim.model_copy(update=keys))


def _rebuilt(setup: Setup, robot: Robot, scheme: Scheme) -> Setup:
    old = setup.controller
    controller = Controller.of(replace(old.problem.request, robot=robot), old.primary, scheme, old.others)
    return replace(setup, controller=controller)


def _exact_scheme(setup: Setup) -> Setup | None:
    """`newton`, on the same secondary tasks. With feedback it corrects at about the same rate."""
    scheme = setup.controller.scheme
    if isinstance(scheme, Planned) or not setup.controller.primary.moves_joints:
        return None
    keys = {key: getattr(scheme, key, None) for key in ("secondary", "joint_weights", "feedback_gain")}
    if isinstance(scheme, Feedback) and math.isfinite(scheme.settling_time()):
        keys["feedback_gain"] = min(2 / scheme.settling_time(), 1 / scheme.dt)
    exact = Newton.model_construct(scheme="newton", dt=scheme.dt, iterations=3).model_copy(update=keys)
    other = _rebuilt(setup, setup.problem.robot, exact.with_feedback())
    return replace(other, knows_accelerations=setup.controller.gives_accelerations)


def _prompt_servos(setup: Setup) -> Setup | None:
    """A torque controller keeps its stiffness against loads, but is told of the accelerations."""
    spec, prompt = setup.sim, {"delay": None, "feedforward": True}
    sensors = spec.sensors and spec.sensors.model_copy(
        update={"delay": 0.0, "noise": None, "resolution": None}
    )
    if spec.control != "position":
        return replace(
            _with_sim(setup, control="computed_torque", sensors=sensors, **prompt),
            knows_accelerations=not spec.is_closed or setup.knows_accelerations,
        )
    other = _with_sim(setup, bandwidth=None, damping_ratio=None, sensors=sensors, **prompt)
    return None if other.sim == spec else other


def _no_load(setup: Setup) -> Setup | None:
    """No payload, ideal drives, and no effort limits."""
    robot = setup.problem.robot
    joints = tuple(replace(joint, effort=math.inf) for joint in robot.bodies.joints)
    strong = robot.changed(
        bodies=replace(robot.bodies, joints=joints), max_effort=np.full(len(robot.joints), np.inf)
    )
    return _with_sim(_rebuilt(setup, strong, setup.controller.scheme), payload=0.0, drives=None)


def _true_model(setup: Setup) -> Setup | None:
    sensors = setup.sim.sensors and setup.sim.sensors.model_copy(update={"offset": None})
    other = _with_sim(setup, length_error=None, mass_error=None, sensors=sensors)
    if (exact := setup.problem.robot.exact()) is not setup.problem.robot:
        return _rebuilt(other, exact, setup.controller.scheme)
    return None if other.sim == setup.sim else other


_CAUSES = {
    "scheme": _exact_scheme,
    "servo_lag": _prompt_servos,
    "load_and_friction": _no_load,
    "model": _true_model,
}


def explained_run(name: str, setup: Setup, sim: bool, gui: bool = False) -> Result:
    """Its metrics have `causes`: for each, the error that is left without it, and the rms of the motion that it makes."""
    if not sim:
        raise InputError(
            "the causes of an error are found in physics, so explaining cannot go with running the IK alone."
        )
    result = execute(name, setup, gui=gui)
    if result.diverged:
        log.warning("The run diverged, so its error is not explained.")
        return result
    judged, causes = main_metric(flatten(result.metrics)).split(".")[1], {}
    for cause, without in _CAUSES.items():
        with quietly():
            other = execute(name, changed) if (changed := without(setup)) else result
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
