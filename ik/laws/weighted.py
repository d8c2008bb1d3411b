"""Sharing the motion between an underwater vehicle and its arm (survey, eqs 74 to 76)."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log, within
from cliklab.core.geometry.linalg import least_norm
from cliklab.core.kernels import compiled
from cliklab.core.settings.section import Number, accepting, named
from cliklab.core.signals import Event, Samples, Signal
from cliklab.core.units import quantity
from cliklab.ik.laws.fuzzy import Mamdani
from cliklab.ik.laws.inversion import Inverting
from cliklab.ik.laws.scheme import Arrangement, FirstOrder
from cliklab.ik.laws.weighted_rules import FuzzySpec, sensors, usual_tasks
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.tasks.rows import AT_LEAST, Gains, Law, Rows
from cliklab.robots.capabilities import Submerged
from cliklab.robots.robot import require

# Fuzzy beta stops this short of 1, so that the vehicle still gives what the arm alone cannot.
_ALMOST_ONE = 1 - 1e-9

_BETA = Signal("beta", "beta: 0 vehicle, 1 arm", "", "least")
_GAPS = Signal("fuzzy_gaps", "")


def weighted(J: Matrix, wanted: Vector, preferred: Vector, beta: float, mobility: Vector) -> Vector:
    """JW wanted + (I - JW J) preferred (eq. 76), with JW = Wi J^T (J Wi J^T)^-1 and Wi = diag(beta, 1 - beta).

    JW is found as sqrt(Wi) (J sqrt(Wi))^+, which also exists where an arm left alone has lost rank.
    """
    root = np.sqrt([beta] * (len(preferred) - 6) + [1 - beta] * 6) * (mobility if len(mobility) else 1.0)
    return np.asarray(preferred + root * compiled(least_norm)(J * root, wanted - J @ preferred))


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


class Weighted(Inverting, FirstOrder):
    """Underwater: shares the motion between vehicle and arm, by a fixed or a fuzzy weight"""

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

    def signals(self) -> tuple[Signal, ...]:
        alphas = (Signal(f"alpha_{name}", f"alpha of {name}") for name in self._task_names())
        return (_BETA, *alphas, _GAPS) if self.beta == "fuzzy" else (_BETA,)

    def accept(self, request: Request) -> None:
        require(Submerged, request.robot, "the scheme weighted", "scheme")

    def arrange(self, problem: Problem) -> Arrangement:
        if self.beta == "fuzzy" and (gap := self._system().gap()):
            where = ", ".join(f"{name} = {value:.3g}" for name, value in gap[1].items())
            log.warning(
                "The fuzzy rules have a gap: none sets %s at %s. There it keeps its last value.",
                gap[0],
                where,
            )
        return Arrangement([problem.main, *([task] for task in problem.secondary)], [])

    def _system(self) -> Mamdani:
        with within("fuzzy"):
            return (self.fuzzy or FuzzySpec()).system(self._task_names())

    def memory(self, problem: Problem) -> list[float]:
        """Beta, the alphas, and the count of outputs that no rule set."""
        beta, alpha = (0.5, 0.0) if isinstance(self.beta, str) else (self.beta, 1.0)
        return [beta, *(alpha for _ in problem.secondary), 0.0]

    def bound_law(self, problem: Problem) -> Law:
        system, sense = (
            (self._system(), sensors(problem, self.secondaries())) if self.beta == "fuzzy" else (None, None)
        )
        ends = np.cumsum([task.rows for task in (*problem.main, *problem.secondary)])

        def law(task: Rows, gains: Gains) -> Vector:
            weights, wanted = gains.memory[:-1], task.velocity + gains.kp * task.error
            if system and sense:
                found = system.infer(sense(task))
                gains.memory[-1] = np.isnan(found).sum()
                np.copyto(weights, found, where=~np.isnan(found))
            wanted[(gains.role == AT_LEAST) & (task.error < 0)] = 0.0
            preferred = np.zeros(len(task.dq))
            for alpha, first, last in zip(weights[1:], ends, ends[1:], strict=False):
                if alpha:
                    preferred += alpha * compiled(least_norm)(task.jacobian[first:last], wanted[first:last])
            beta = min(weights[0], _ALMOST_ONE) if system else weights[0]
            return weighted(task.jacobian[: ends[0]], wanted[: ends[0]], preferred, beta, gains.mobility)

        return law

    def refusal(self, problem: Problem, task: Rows, gains: Gains, t: float) -> Event | None:
        if gains.memory[0] < 1:
            return None
        cause = "with beta 1 the arm works alone, and it met a singularity or the end of its reach. Use beta: fuzzy."
        return Event("diverged", t, f"The IK diverged at {t:.4g} s. Likely cause: {cause}")

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        yield from super().events(problem, samples)
        if self.beta != "fuzzy":
            return
        t, gaps = samples["t"], samples[_GAPS] > 0
        alphas = [samples[signal] for signal in self.signals()[1:-1]]
        if gaps.any():
            first = float(t[gaps][0])
            yield Event(
                "fuzzy_gap",
                first,
                f"From {first:.4g} s no fuzzy rule sets some output, which then keeps its last value. Add a "
                "rule for that case.",
            )
        if alphas and (clash := (np.array(alphas) > 0.5 + 1e-6).sum(axis=0) > 1).any():
            first = float(t[clash][0])
            yield Event(
                "fuzzy_conflict",
                first,
                f"At {first:.4g} s two alphas are high, so their tasks may fight. Make the rules exclude each other.",
            )
