"""Whether a scheme's loop is stable, and by what margins: by the linear theory of scheme, servos and delays.

The theory leaves out saturation, friction, gearboxes, flexible links and a vehicle's own controller.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace, tracked_misses
from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.signals import Event, sentence
from cliklab.diagnosis.misses import Errors
from cliklab.ik.controller import Controller
from cliklab.ik.integrators import step_matrix
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.runner import Tracking
from cliklab.sim.drives.response import inertia_ratios, loop_responses
from cliklab.sim.settings import SimSpec

SURVIVAL = 1.5  # advice must hold with this factor on both gain and delay
_RINGS = 1.4  # a loop with less gain margin than this rings
_MOST_MARGIN = 100.0
_SWINGS = 4


class Margins(NamedTuple):
    """The factors by which the gains, or else the delays, could grow before the loop is unstable. None if nothing is
    known."""

    gain: float | None
    delay: float | None
    survives: bool


@dataclass(frozen=True)
class Stability:
    controller: Controller
    spec: SimSpec
    jacobians: Matrices

    @cached_property
    def _gains(self) -> set[tuple[float, float]]:
        return {pair for pair in self.controller.theory.loop_gains(self.jacobians) if pair[0] > 0}

    @cached_property
    def _ratios(self) -> tuple[float, ...]:
        request = self.controller.problem.request
        return inertia_ratios(self.spec, request.robot, request.scene, request.start)

    @cached_property
    def delay(self) -> float:
        """The longest from a command to its reading, without the servo's own lag."""
        late = self.spec.servos(self.controller.problem.robot).delay.max() + (
            self.spec.sensors.delay if self.spec.sensors else 0.0
        )
        return float(late) * self.spec.is_closed

    def is_stable(self, gain: float = 1.0, later: float = 1.0, damping: float = 1.0) -> bool:
        """With these factors on kp, the delays and kd. Nyquist's criterion: the characteristic function must not wind
        round zero."""
        scheme, problem = self.controller.scheme, self.controller.problem
        steps = int(later * self.delay / scheme.dt)
        angles = np.concatenate(
            [np.geomspace(1e-7, 0.02, 400), np.linspace(0.02, np.pi, min(600 + 12 * steps, 100_000))]
        )
        w, share = np.exp(-1j * angles), self.controller.correction_share
        seen = (
            loop_responses(self.spec, problem.robot, scheme.dt, angles, later, self._ratios) - 1
            if self.spec.is_closed
            else 0 * w[None]
        )
        if isinstance(scheme, Gainless):
            gain, share = 1.0, share * gain if self.spec.is_closed else 1.0
        for kp, kd in self._gains:
            (a, b, p), (c, d, r) = step_matrix(scheme.tableau(), gain * kp, damping * kd)
            own, answer = (1 - a * w) * (1 - d * w) - b * c * w**2, w * (p * (1 - d * w) + b * r * w)
            phases = np.unwrap(np.angle(own * (1 - (1 - share) * w) - share * answer * seen))
            if (np.abs(phases[:, -1]) > np.pi / 2).any():
                return False
        return True

    def _with_margin(self, gain: float, later: float) -> bool:
        return all(self.is_stable(gain, later, damping) for damping in {1.0, max(gain, 1.0)})

    def margins(self) -> Margins:
        if not self._gains:
            return Margins(None, None, True)
        delay = _largest(lambda factor: self.is_stable(later=factor)) if self.delay else math.inf
        gain = _largest(lambda factor: self._with_margin(factor, 1.0))
        return Margins(gain, delay, self._with_margin(SURVIVAL, SURVIVAL))

    def advice(self) -> str:
        """The gain that would be safe."""
        remedies = self.controller.remedies
        key, safe = remedies.gain_key, _largest(lambda factor: self.is_stable(SURVIVAL * factor, SURVIVAL))
        if not safe:
            return sentence(remedies.steadier)
        highest = float(np.max(self.controller.scheme.value_of(key)))
        edge, value = highest * _largest(self.is_stable), highest * safe
        digit = 10.0 ** math.floor(math.log10(value) - 1)
        return (
            f"It is stable below ik.{key} {edge:.3g}. A {key} of {value // digit * digit:g} would be safe, even "
            "with half as much gain and delay again."
        )

    def events(self, t: Vector, errors: Matrix, rests: NDArray[np.bool_], stopped: bool) -> Iterator[Event]:
        """Of a run with feedback. `errors` are the simulated tool's on the tracked axes, in multiples of the least that
        counts."""
        late = f"{1000 * self.delay:.3g} ms of delay and " * bool(self.delay)
        cause = f"{late}these servos at a step of {1000 * self.controller.scheme.dt:g} ms"
        size = np.abs(errors).max(axis=1)
        if not self.is_stable():
            text = f"the gain is too high for {cause}."
            if stopped or (
                size[-len(size) // 5 :].max() > 10
                and size[-len(size) // 5 :].max() > size[: len(size) // 10 + 1].max()
            ):
                fact = f"The loop rings ever more, and has diverged by {t[-1]:.4g} s: {text}"
                yield Event("diverged", float(t[-1]), fact, self.advice())
            else:
                yield not_yet_diverged(text, self.advice())
        elif not self.is_stable(_RINGS):
            yield Event(
                "ringing", 0.0, f"The loop rings: the gain is near the limit for {cause}.", self.advice()
            )
        elif not stopped and (since := _swings_since(t[rests], errors[rests])) is not None:
            yield Event(
                "ringing",
                since,
                f"The target rests from {since:.4g} s on, but the tool goes on swinging.",
                "Friction, backlash, a flexible part or a drive at its limit can keep that up. "
                f"Lower ik.{self.controller.remedies.gain_key}.",
            )


def not_yet_diverged(cause: str, advice: str) -> Event:
    return Event(
        "gain_too_high", 0.0, f"The loop is unstable, though it has not diverged yet: {cause}", advice
    )


def _swings_since(t: Vector, errors: Matrix) -> float | None:
    """If some error swings visibly in the last third of this time, and about as much as in the third before."""
    if len(t) < 30:
        return None
    _, middle, last = np.array_split(errors, 3)
    for before, after in zip(middle.T, last.T, strict=True):
        both = np.concatenate([before, after]) - after.mean()
        sides = np.sign(both[np.abs(both) > max(0.25, np.ptp(after) / 4)])
        if (
            np.ptp(after) > max(1.0, 0.9 * np.ptp(before))
            and _SWINGS <= np.count_nonzero(np.diff(sides)) < len(both) / 30
        ):
            return float(t[0])
    return None


def _largest(holds: Callable[[float], bool]) -> float:
    """The largest factor at which something holds, looked for from 1 in steps and then by halving."""
    low = 1.0
    while not holds(low):
        if (low := low / 2) < 1e-5:
            return 0.0
    high = 2 * low
    while low >= 1 and holds(high):
        low, high = high, 2 * high
        if low > _MOST_MARGIN:
            return math.inf
    for _ in range(9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def feedback_events(stability: Stability, tracking: Tracking, trace: Trace, errors: Errors) -> list[Event]:
    t = trace["t"]
    least = np.where(is_linear(stability.controller.problem.axes), errors.least["m"], errors.least["rad"])
    rests = np.arange(len(t)) > np.flatnonzero(np.abs(trace["desired_twist"]).max(axis=1) > 1e-9).max(
        initial=0
    )
    events = list(
        stability.events(t, tracked_misses(trace) / least, rests, tracking.stopped and not tracking.refusal)
    )
    if tracking.is_lost and not any(event.kind == "diverged" for event in events):
        fact = f"By {t[-1]:.4g} s the robot is so far from its commands that the run stops."
        advice = (
            "Either its drives cannot follow, and the scheme goes on adding to its commands, or the gain is too high for "
            "a part that bends or floats. A run with sim.feedback: none says which; then slow the motion, or lower "
            f"ik.{stability.controller.remedies.gain_key}."
        )
        return [Event("diverged", float(t[-1]), fact, advice)]
    return events
