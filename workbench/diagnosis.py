"""Findings that need the robot and the scheme, as well as the trace."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.analysis.findings import during
from cliklab.analysis.metrics import Norms
from cliklab.analysis.trace import Trace
from cliklab.ik.closed_forms.geometry import Axes
from cliklab.ik.conditioning import Conditioning
from cliklab.ik.problem import Problem
from cliklab.ik.solving import BEYOND_LIMITS, OK, solve
from cliklab.robots.arm import Arm
from cliklab.robots.families.tricept import Tricept
from cliklab.robots.signals import Event

_NEAR_SINGULAR = 0.02  # the scaled smallest singular value; well-conditioned arms have 0.1 to 0.3
_MISSED = 1e-3  # m or rad: a smaller error is not worth explaining
_PROBES = 12  # samples at which a missed target is put to the solver


@dataclass(frozen=True)
class Diagnosis:
    problem: Problem
    trace: Trace
    norms: Norms
    conditioning: Conditioning
    stopped: bool

    def events(self) -> Iterator[Event]:
        if self.stopped:
            yield self._divergence()
        elif self._growth > 1:
            yield Event(
                "gain_too_high",
                0.0,
                f"The loop is unstable, though it has not diverged yet: {self._too_high()}",
            )
        if not (self.stopped and self._growth > 1):  # else the joints are wherever the instability threw them
            yield from self._singularity
            yield from self._unreachable or self._stalled()

    @cached_property
    def _growth(self) -> float:
        return round(self.problem.scheme.growth(self.problem, self.conditioning.jacobians), 9)

    @cached_property
    def _miss(self) -> np.ndarray:
        """The larger of the position and the orientation error, at each sample."""
        return np.asarray(
            np.max([norm for name, norm in self.norms["ik"].items() if "velocity" not in name], axis=0)
        )

    def _too_high(self) -> str:
        return (
            f"the gains are too high for a step of {self.problem.scheme.dt:g} s, so that each step multiplies an "
            f"error by {self._growth:.6g}. Lower them or shorten ik.dt."
        )

    def _divergence(self) -> Event:
        t, orientation = float(self.trace["t"][-1]), getattr(self.problem.scheme, "orientation", "quaternion")
        if self._growth > 1:
            cause = self._too_high()
        elif self._unreachable:
            cause = "the target is out of the arm's reach."
        elif self._singularity:
            cause = "the arm met a singularity."
        elif orientation != "quaternion":
            cause = f"the {orientation} error has a singularity of its own here. Use orientation: quaternion."
        elif self.problem.secondary:
            cause = "a secondary task conflicts with the main one, or its gain is too high."
        else:
            cause = "the target is too far to reach in such large steps. Lower the gains, or give it a path."
        return Event("diverged", t, f"The IK diverged at {t:.4g} s. Likely cause: {cause}")

    @cached_property
    def _singularity(self) -> list[Event]:
        samples, _, sigma, scaled = self.conditioning
        near = scaled < _NEAR_SINGULAR
        if not near.any():
            return []
        robot, t, worst = self.problem.robot, self.trace["t"][samples], int(scaled.argmin())
        axes = Axes.of(robot, self.trace["q"][samples[worst]])
        kinds = axes.singularities(robot.reach) if axes else []
        if not (self.problem.axes >= 3).any():
            kinds = [kind for kind in kinds if kind != "wrist"]
        remedy = "Move the path or the start" + (
            "."
            if self.problem.scheme.scheme in ("damped", "qp", "transpose")
            else ", or use the scheme damped."
        )
        message = (
            f"The arm is near {'the ' + ' and '.join(kinds) if kinds else 'a'} singularit{'ies' if len(kinds) > 1 else 'y'} "
            f"{during(t[near])}: the smallest singular value falls to {sigma[worst]:.2g} at {t[worst]:.4g} s. "
            f"{'It starts there: set start to a bent posture.' if near[0] else remedy}"
        )
        return [Event("singularity", float(t[near][0]), message)]

    @cached_property
    def _unreachable(self) -> list[Event]:
        """Asks the solver, but only if something hints at it, since that takes time."""
        trace, miss, robot = self.trace, self._miss, self.problem.robot
        solvable = isinstance(robot, Arm) or (isinstance(robot, Tricept) and len(self.problem.axes) == 6)
        if not solvable or (miss.max() < _MISSED and not self.stopped):
            return []
        at_limit = (trace["q"] <= robot.lower + 1e-6).any() or (trace["q"] >= robot.upper - 1e-6).any()
        if not (
            self.stopped
            or self._singularity
            or at_limit
            or self.problem.rank < len(self.problem.axes)
            or miss[-1] > miss.max() / 2
        ):
            return []
        end = self.problem.scheme.dt * (self.problem.samples - 1)
        t = np.unique([*np.linspace(0, end, _PROBES), trace["t"][miss.argmax()], trace["t"][-1]])

        def reasons(times: np.ndarray) -> np.ndarray:
            poses = self.problem.desired(times).pose
            return np.asarray(solve(robot, poses, tol=_MISSED / 10, task=trace["axes"].tolist()).reason)

        found = reasons(t)
        if (found == OK).all():
            return []
        first = int((found != OK).argmax())
        early, late = t[max(first - 1, 0)], t[first]
        for _ in range(8 if first else 0):
            middle = (early + late) / 2
            early, late = (middle, late) if reasons(np.array([middle]))[0] == OK else (early, middle)
        if late > trace["t"][-1] + 0.05 * end:  # the run stopped well before, for another reason
            return []
        if (found[found != OK] == BEYOND_LIMITS).all():
            message = f"From {late:.3g} s the target can only be reached beyond a joint limit. Move the path or the base."
        elif self.problem.rank < len(self.problem.axes):
            message = (
                f"From {late:.3g} s the target is out of reach: this arm can follow only {self.problem.rank} of the "
                f"task's {len(self.problem.axes)} axes at once. Track fewer, as with task: position, or change the path."
            )
        else:
            message = f"From {late:.3g} s the target is out of reach. Shorten the path, or move the base."
        return [Event("out_of_reach", float(late), message)]

    def _stalled(self) -> Iterator[Event]:
        """The target rests, and the error no longer shrinks."""
        miss, t = self._miss, self.trace["t"]
        k = int(0.9 * len(t))
        if (
            miss[-1] > max(_MISSED, 0.98 * miss[k])
            and not self.trace["desired_twist"][k:].any()
            and k < len(t) - 1
        ):
            yield Event(
                "stalled",
                float(t[k]),
                f"The error rests at {miss[-1]:.2g} from {t[k]:.4g} s on. The gain is zero, the arm is caught "
                "at a singularity or a limit, or something of higher priority is in the way. Change the start or the path.",
            )


def sim_divergence(t: float) -> Event:
    message = (
        f"The simulation diverged at {t:.4g} s. Likely cause: drives with no effort limit follow a violent "
        "motion. Give the joints effort limits, lower sim.bandwidth, or shorten sim.dt."
    )
    return Event("diverged", t, message)
