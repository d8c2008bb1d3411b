"""What the check of a motion found, and what the trace alone shows, as findings."""

from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.analysis.trace import Trace
from cliklab.core.signals import Event, Remedies, during, sentence
from cliklab.core.units import effort_unit
from cliklab.robots.checks.collisions import Contact
from cliklab.robots.checks.limits import Breach
from cliklab.robots.model.tree import Tree
from cliklab.robots.scene.shapes import hull_note

_CHATTER, _REVERSALS = 0.05, 30  # a rate in rad/s, and how often it may flip from one step to the next
_AT_THE_START = 3  # samples, over which a jump from rest shows in the differences
_NAMED = dict.fromkeys(
    ("acceleration", "jerk", "effort"), 3
)  # how many joints are described, the worst first
_RATES = {
    "speed": ("is too fast", "/s"),
    "acceleration": ("accelerates too hard", "/s^2"),
    "jerk": ("has too much jerk", "/s^3"),
}
KINDS = {"position": "joint_limit"} | {quantity: f"{quantity}_limit" for quantity in (*_RATES, "effort")}


def breach_events(
    breaches: Sequence[Breach],
    dt: float,
    remedies: Remedies,
    slower: str,
    jump: str,
    measured: bool,
    starts: Sequence[int] = (0,),
) -> Iterator[Event]:
    """One finding of each kind, however many joints share it.

    `slower` is the advice for a motion that is too fast, and `jump` for one that starts with a jump in speed, at one of
    the samples `starts`.
    """
    near = np.add.outer(starts, np.arange(-_AT_THE_START, _AT_THE_START))
    for quantity, kind in KINDS.items():
        if not (found := [each for each in breaches if each.quantity == quantity]):
            continue
        first, most = min(each.samples[0] for each in found), _NAMED.get(quantity, len(found))
        found.sort(key=lambda each: -abs(each.worst) / (abs(each.limit) + 1e-12) * (quantity in _NAMED))
        fact = "; ".join(_breach_words(each, dt) for each in found[:most])
        if others := [each.joint.name for each in found[most:]]:
            fact += f"; and by less, {', '.join(others)}"
        is_jump = quantity != "speed" and all(np.isin(each.samples, near).all() for each in found)
        if measured:
            fact = f"In the simulation {fact}"
            advice = "The commands keep this limit, but a servo overshoots. Slow the motion, or damp the servo more."
        elif quantity == "position":
            fact, advice = (
                f"{fact}; a real joint stops there",
                _either("Move the path or the start", remedies.position_limits),
            )
        else:
            other = {"speed": remedies.speed_limits, "effort": "lighten the load"}.get(
                quantity, remedies.rate_limits
            )
            advice = f"The motion starts with a jump. {jump}" if is_jump else slower
            advice = _either(advice, "" if is_jump and quantity == "effort" else other)
        yield Event(kind, float(first * dt), f"{fact}.", advice)


def _either(advice: str, other: str) -> str:
    return f"{advice}, or {other}." if other else f"{advice}."


def _breach_words(breach: Breach, dt: float) -> str:
    quantity, joint, samples, worst, limit = breach
    when = during(dt * samples.astype(float), dt)
    if quantity == "position":
        limits = "stroke" if joint.slides else "limits"
        return f"{joint.name} is past its {limits} {when}, by up to {abs(worst - limit):.3g} {joint.unit}"
    if quantity == "effort":
        words, unit = "needs too much effort", effort_unit(joint.unit)
    else:
        words, unit = _RATES[quantity][0], joint.unit + _RATES[quantity][1]
    digits = 3 if f"{worst:.3g}" != f"{limit:.3g}" else 7
    worst, limit = (float(f"{each:.{digits}g}") for each in (worst, limit))
    return f"{joint.name} {words} {when}: up to {worst:.7g} {unit}, against a limit of {limit:.7g}"


def chatter(trace: Trace, remedies: Remedies) -> Iterator[Event]:
    turning_back = trace["dq"][1:] * trace["dq"][:-1] < -(_CHATTER**2)
    if (
        np.count_nonzero(turning_back) > _REVERSALS
        and (joints := turning_back.sum(axis=0) > _REVERSALS).any()
    ):
        times, names = trace["t"][1:][turning_back[:, joints].any(axis=1)], trace["joint_names"][joints]
        fact = f"{', '.join(names)} turn{'s' * (len(names) == 1)} back at almost every step {during(times)}."
        yield Event("chatter", float(times[0]), fact, sentence(remedies.steadier))


def obstacle_event(contact: Contact, dt: float, bodies: Tree, remedies: Remedies) -> Event:
    times = dt * contact.steps.astype(float)
    fact = (
        f"The robot runs into an obstacle {during(times, dt)}, by up to {-contact.distances.min():.2g} m"
        f"{hull_note(bodies, contact.pair)}. The first to meet are {' and '.join(contact.pair)}."
    )
    advice = f"{contact.advice} Move the path or the obstacle, or {remedies.collision}."
    return Event("collision", float(times[0]), fact, advice.lstrip())


def clearance_event(contact: Contact, dt: float, remedies: Remedies) -> Event:
    t, (first, second) = float(dt * contact.steps[0]), contact.pair
    fact = (
        f"From {t:.4g} s {first} is nearer to {second} than its clearance of {1e3 * contact.needed:.3g} mm."
    )
    advice = f"{contact.advice} Move the path or the obstacle, or {remedies.clearance}."
    return Event("clearance", t, fact, advice.lstrip())


def own_collision_event(contact: Contact, dt: float, bodies: Tree, remedies: Remedies) -> Event:
    (first, second), t = contact.pair, float(dt * contact.steps[0])
    fact = f"{first} runs into {second} at {t:.4g} s{hull_note(bodies, contact.pair)}."
    advice = f"{contact.advice} Move the path{' or the start' * (not t)}, or {remedies.self_collision}."
    return Event("collision", t, fact, advice.lstrip())
