"""Sharing the motion between an underwater vehicle and its arm (survey, eqs 74 to 76)."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, log, within
from cliklab.core.geometry.linalg import inner, least_norm, scaled_columns
from cliklab.core.kernels import borrowed, kernel, packed, plug, unpacked
from cliklab.core.settings.section import Number, accepting, named
from cliklab.core.signals import Event, Samples, Signal, from_first
from cliklab.core.units import quantity
from cliklab.ik.laws.fuzzy import Mamdani, Tables, infer
from cliklab.ik.laws.interfaces import Refuses
from cliklab.ik.laws.inversion import Inverting
from cliklab.ik.laws.scheme import Arrangement, LawSetup
from cliklab.ik.laws.weighted_rules import INPUTS, FuzzySpec, Senses, sensed, senses, usual_tasks
from cliklab.ik.laws.with_gains import FirstOrder
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.tasks.rows import LawState, Rows, violation
from cliklab.robots.kinds.capabilities import Submerged
from cliklab.robots.kinds.robot import require

# Fuzzy beta stops this short of 1, so that the vehicle still gives what the arm alone cannot.
_ALMOST_ONE = 1 - 1e-9

_BETA = Signal("beta", "beta: 0 vehicle, 1 arm", "", "least")
_GAPS = Signal("fuzzy_gaps", "")


class _Options(NamedTuple):
    ends: Vector  # of the main task's rows, and of each secondary one's
    rules: Vector  # the packed `Tables`, or none for a fixed beta
    senses: Vector  # packed


@plug
def weighted(task: Rows, state: LawState) -> Vector:
    """JW wanted + (I - JW J) preferred (eq. 76), with JW = Wi J^T (J Wi J^T)^-1 and Wi = diag(beta, 1 - beta).

    JW is found as sqrt(Wi) (J sqrt(Wi))^+, which also exists where an arm left alone has lost rank.
    """
    task, state = borrowed((task, state))
    options, weights, joints = unpacked(_Options, state.options), state.memory, len(task.dq)
    if len(options.rules):
        _keep_inferred(
            infer(unpacked(Tables, options.rules), sensed(unpacked(Senses, options.senses), task)), weights
        )
    wanted, dq, root = np.empty(len(task.error)), np.zeros(joints), np.empty(joints)
    for i in range(len(wanted)):
        error = violation(task.error[i], state.bounds[i])
        is_met = error == 0 and error != task.error[i]
        wanted[i] = 0.0 if is_met else task.velocity[i] + state.kp[i] * error
    beta = min(weights[0], _ALMOST_ONE) if len(options.rules) else weights[0]
    for level in range(
        len(options.ends) - 1, -1, -1
    ):  # the secondary tasks' sum is what the main one prefers
        first, last = int(options.ends[level - 1]) if level else 0, int(options.ends[level])
        if level and not weights[level]:
            continue
        for j in range(joints):
            share = math.sqrt(beta if j < joints - 6 else 1 - beta) * (
                state.mobility[j] if len(state.mobility) else 1.0
            )
            root[j] = 1.0 if level else share
        for i in range(0 if level else last):
            wanted[i] -= inner(task.jacobian[i], dq)
        own = least_norm(scaled_columns(task.jacobian[first:last], root), wanted[first:last])
        for j in range(joints):
            dq[j] += (weights[level] if level else root[j]) * own[j]
    return dq


@kernel
def _keep_inferred(found: Vector, memory: Vector) -> None:
    memory[-1] = 0.0
    for i in range(len(found)):
        if math.isnan(found[i]):
            memory[-1] += 1
        else:
            memory[i] = found[i]


def _beta(written: object) -> float | str:
    if isinstance(written, str) and written.casefold() == "fuzzy":
        return "fuzzy"
    try:
        if 0 <= (beta := quantity(written).to("plain number")) <= 1:
            return beta
    except InputError:
        pass
    raise InputError(
        f"is a number from 0 (the vehicle alone) to 1 (the arm alone), or fuzzy; not '{written}'."
    )


class Weighted(Inverting, FirstOrder, Refuses):
    """Underwater: shares the motion between vehicle and arm, by a fixed or a fuzzy weight"""

    law = weighted

    beta: Annotated[
        float | str,
        accepting(
            PlainValidator(_beta),
            "forms",
            {"single": Number, "word": Annotated[str, named("beta", ("fuzzy",))]},
        ),
    ] = "fuzzy"
    """From 0 (the vehicle alone) to 1 (the arm alone), or fuzzy."""
    fuzzy: FuzzySpec | None = None
    """Sets, levels and rules of your own."""

    def check(self) -> None:
        if self.fuzzy and self.beta != "fuzzy":
            log.warning("Beta is a number, so ik.fuzzy is not used.")

    def with_defaults(self) -> Self:
        if self.beta != "fuzzy":
            return super().with_defaults()
        scheme = super().with_defaults().defaults(secondary=usual_tasks())
        return scheme.model_copy(
            update={"fuzzy": (self.fuzzy or FuzzySpec()).with_defaults(scheme._task_names())}
        )

    def _task_names(self) -> list[str]:
        names = [entry.task for entry in self.secondaries()]
        return [name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)]

    def _signals(self) -> tuple[Signal, ...]:
        alphas = (Signal(f"alpha_{name}", f"alpha of {name}") for name in self._task_names())
        return (_BETA, *alphas, _GAPS) if self.beta == "fuzzy" else (_BETA,)

    def accept(self, request: Request) -> None:
        require(Submerged, request.robot, "the scheme weighted", "scheme")

    def arrange(self, problem: Problem) -> Arrangement:
        if self.beta == "fuzzy" and (gap := self._system().gap()):
            where = ", ".join(f"{name} = {value:.3g}" for name, value in gap[1].items())
            note = "The fuzzy rules have a gap: none sets %s at %s. There it keeps its last value."
            log.warning(note, gap[0], where)
        return Arrangement([problem.main, *([task] for task in problem.secondary)])

    def _system(self) -> Mamdani:
        with within("fuzzy"):
            return (self.fuzzy or FuzzySpec()).system(self._task_names())

    def set_up(self, problem: Problem) -> LawSetup:
        """The memory holds beta, the alphas, and the count of outputs that no rule set."""
        beta, alpha = (0.5, 0.0) if isinstance(self.beta, str) else (self.beta, 1.0)
        memory = [beta, *(alpha for _ in problem.secondary), 0.0]
        usual = super().set_up(problem)
        return usual._replace(options=self._options(problem), memory=memory, signals=self._signals())

    def _options(self, problem: Problem) -> _Options:
        ends = np.cumsum(
            [sum(task.rows for task in problem.main), *(task.rows for task in problem.secondary)], dtype=float
        )
        if self.beta != "fuzzy":
            return _Options(ends, np.zeros(0), np.zeros(0))
        return _Options(
            ends, packed(self._system().tables(list(INPUTS))), packed(senses(problem, self.secondaries()))
        )

    def refusal(self, problem: Problem, task: Rows, state: LawState, t: float) -> Event | None:
        if state.memory[0] < 1:
            return None
        cause = "with beta 1 the arm works alone, and it met a singularity or the end of its reach. Use beta: fuzzy."
        return Event("diverged", t, f"The IK diverged at {t:.4g} s.", f"Likely cause: {cause}")

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        yield from super().events(problem, samples)
        if self.beta != "fuzzy":
            return
        t, gaps = samples["t"], samples[_GAPS] > 0
        alphas = [samples[signal] for signal in self._signals()[1:-1]]
        fact = "no fuzzy rule sets some output, which then keeps its last value."
        yield from from_first("fuzzy_gap", t, gaps, fact, "Add a rule for that case.")
        if alphas and (clash := (np.array(alphas) > 0.5 + 1e-6).sum(axis=0) > 1).any():
            first = float(t[clash][0])
            yield Event(
                "fuzzy_conflict",
                first,
                f"At {first:.4g} s two alphas are high, so their tasks may fight.",
                "Make the rules exclude each other.",
            )
