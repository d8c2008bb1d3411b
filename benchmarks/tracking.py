"""Following a circle of poses at 1 ms with the IK alone, without limits and with them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from common import TIP, Model, judged, race, require
from peers import DT, PEERS

import cliklab
from cliklab.ik.runner import Loop
from cliklab.scenario.source import Scenario

SAMPLES = 20_000
SOLVED = 1e-4  # m or rad: whoever has a larger error has not done the job


def scenario(model: Model, scheme: str, samples: int = SAMPLES) -> dict[str, Any]:
    """One turn in 2 s on average, with a rest at the end."""
    duration = (samples - 1) * DT - 0.5
    circle = {
        "path": "circle",
        "center_by": [0, 0.08, 0],
        "turns": samples // 2000,
        "duration": duration,
        "hold": 0.5,
    }
    robot = {"model": str(model.file), "tip": TIP}
    return {"robot": robot, "start": model.start, "trajectory": circle, "ik": {"scheme": scheme, "dt": DT}}


def loop_alone(keys: dict[str, Any] | str) -> Callable[[], np.ndarray]:
    """As for the peers, the model and the targets are made before the timing starts."""
    controller = Scenario.open(keys).cell().controller
    loop = Loop(controller, controller.samples)
    state = [(array, array.copy()) for array in (loop.rows.q, loop.rows.dq, loop.state.memory)]

    def follow() -> np.ndarray:
        for array, first in state:
            array[:] = first
        loop.run()
        return loop.record.q

    return follow


def whole_run(keys: dict[str, Any]) -> np.ndarray:
    result = cliklab.run(keys, sim=False)
    assert result.metrics["status"] == "ok"
    return result.trace["q"]


def step_by_step(model: Model, poses: np.ndarray, scheme: str) -> Callable[[], np.ndarray]:
    """Called from Python at each step, as the peers are. Each round has a tracker that was made beforehand."""
    trackers, targets = (
        [cliklab.Tracker(model.robot, model.start, scheme=scheme, dt=DT) for _ in range(25)],
        list(poses),
    )

    def follow() -> np.ndarray:
        tracker = trackers.pop()
        return np.array([tracker.step(T) for T in targets])

    return follow


def free(name: str) -> None:
    model = Model(name)
    poses = cliklab.run(scenario(model, "newton"), sim=False).trace["desired"]
    own = {scheme: loop_alone(scenario(model, scheme)) for scheme in ("newton", "inverse", "damped")}
    whole = {f"cliklab.run, {s}": lambda s=s: whole_run(scenario(model, s)) for s in own}
    peers = {peer: setup(model, poses, False) for peer, setup in PEERS.items()}
    results = race(own | whole | {"cliklab.Tracker": step_by_step(model, poses, "newton")} | peers)
    errors = {entrant: model.errors(q, poses).max() for entrant, (_, q) in results.items()}
    print(f"A circle of {len(poses):,} poses on {name}")
    for entrant, (seconds, _) in results.items():
        print(
            f"  {entrant:22}{1e6 * seconds / len(poses):8.2f} us per step   peak error {errors[entrant]:.2e}"
        )
        require(errors[entrant] < SOLVED, f"{entrant} does not follow the path")
    peer = min(PEERS, key=lambda each: results[each][0])
    for entrant in [*own, *whole, "cliklab.Tracker"]:
        judged(
            f"{entrant}, times faster than {peer}",
            results[peer][0] / results[entrant][0],
            least=1.5 if entrant == "cliklab.Tracker" else 4,
        )
    judged(f"newton's error as a share of {peer}'s", errors["newton"] / errors[peer], most=1)


def limited(name: str) -> None:
    """The busiest joint may reach only 90% of the speed that the path takes, and 95% of the travel."""
    unlimited = cliklab.run(scenario(Model(name), "newton", 6000), sim=False).trace
    poses, q, speeds = unlimited["desired"], unlimited["q"], np.abs(unlimited["dq"]).max(axis=0)
    j = int(speeds.argmax())
    lower, upper = (q[0, j] + 0.95 * (end - q[0, j]) for end in (q[:, j].min(), q[:, j].max()))
    model = Model(name, {j: {"velocity": 0.9 * speeds[j], "lower": lower - 1e-3, "upper": upper + 1e-3}})
    peers = {peer: PEERS[peer](model, poses, True) for peer in ("PlaCo", "Pink")}
    results = race(
        {"qp": loop_alone(scenario(model, "qp", 6000)), "cliklab.Tracker": step_by_step(model, poses, "qp")}
        | peers
    )
    print(f"The same on {name} with limits, {len(poses):,} poses")
    peaks = {}
    for entrant, (seconds, q) in results.items():
        shares, errors = np.abs(np.diff(q, axis=0)) / DT / model.judge.velocityLimit, model.errors(q, poses)
        active = (shares.max(axis=1) > 0.999) | ~model.within_limits(q[1:], -1e-6)
        kept = model.within_limits(q, 1e-6).all() and shares.max() < 1.001
        print(
            f"  {entrant:22}{1e6 * seconds / len(poses):8.2f} us per step   limits {'kept' if kept else 'PASSED'}, "
            f"active {active.mean():.0%}   error: peak {errors.max():.1e}, final {errors[-1]:.1e}"
        )
        require(
            kept and active.any() and errors[-1] < SOLVED, f"{entrant} does not keep both limits and path"
        )
        peaks[entrant] = errors.max()
    peer = min(peers, key=lambda each: results[each][0])
    judged(f"qp, times faster than {peer}", results[peer][0] / results["qp"][0], least=1)
    judged(
        f"cliklab.Tracker, times faster than {peer}",
        results[peer][0] / results["cliklab.Tracker"][0],
        least=1.5,
    )
    judged(f"qp's peak error as a share of {peer}'s", peaks["qp"] / peaks[peer], most=1.1)


def two_hands() -> None:
    """Each hand draws a circle of its own. The busiest joint may reach 70% of the speed that it would like, and 80% of the
    travel, so the others must make up for it."""
    tips = (TIP, "right_hand")

    def keys(model: Model, scheme: str) -> dict[str, Any]:
        own = scenario(model, scheme)
        other = {**own["trajectory"], "center_by": [0, 0, 0.08], "normal": [0, 1, 0]}
        return own | {"robot": model.robot, "others": {tips[1]: {"trajectory": other}}}

    free = cliklab.run(keys(Model("humanoid", tips=tips), "newton"), sim=False).trace
    wanted, speeds = (free["desired"], free["other_desired"][:, 0]), np.abs(free["dq"]).max(axis=0)
    q = free["q"][:, (j := int(speeds.argmax()))]
    lower, upper = (q[0] + 0.8 * (end - q[0]) for end in (q.min(), q.max()))
    model = Model(
        "humanoid", {j: {"velocity": 0.7 * speeds[j], "lower": lower - 1e-3, "upper": upper + 1e-3}}, tips
    )
    require(list(model.judge.names)[1:] == model.robot.joint_names, "the joints are in another order")
    entrants = {
        "qp": loop_alone(keys(model, "qp")),
        "cliklab.run, qp": lambda: whole_run(keys(model, "qp")),
        "PlaCo": PEERS["PlaCo"](model, wanted[0], True, (tips[1], wanted[1])),
    }
    results, peaks = race(entrants), {}
    print(f"Two hands of a humanoid with limits, {len(q):,} poses")
    for entrant, (seconds, found) in results.items():
        shares = (np.abs(np.diff(found, axis=0)) / DT / model.judge.velocityLimit).max(axis=1)
        active = (shares > 0.999) | ~model.within_limits(found[1:], -1e-6)
        peaks[entrant] = max(
            model.errors(found, poses, tip).max() for poses, tip in zip(wanted, tips, strict=True)
        )
        print(
            f"  {entrant:22}{1e6 * seconds / len(q):8.2f} us per step   "
            f"limits active {active.mean():.0%}   peak error {peaks[entrant]:.2e}"
        )
        require(
            model.within_limits(found, 1e-6).all() and shares.max() < 1.001 and active.any(),
            f"{entrant} does not keep the limits",
        )
    for entrant in ("qp", "cliklab.run, qp"):
        judged(f"{entrant}, times faster than PlaCo", results["PlaCo"][0] / results[entrant][0], least=1)
    judged("qp's peak error as a share of PlaCo's", peaks["qp"] / peaks["PlaCo"], most=1.1)


def main() -> None:
    for job in (free, limited):
        for name in ("iiwa", "ur5"):
            job(name)

    two_hands()
