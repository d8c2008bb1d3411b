"""A program's moves and signals, by the points of its ROS trajectory."""

from typing import NamedTuple

import numpy as np
import yaml

from cliklab.analysis.trace import Trace, signals
from cliklab.core.arrays import Indices

_SIGNAL = "signal_"


class Program(NamedTuple):
    moves: list[tuple[int, int, str, str]]  # each entry's first and last point, its name and its kind
    changes: list[tuple[int, str, float]]  # the point from which a signal has a value

    @property
    def points(self) -> Indices:
        """Those that thinning must keep."""
        return np.array(
            [*(k for move in self.moves for k in move[:2]), *(each[0] for each in self.changes)], np.int64
        )

    def text(self, kept: Indices, dt: float) -> str:
        """With the places that its points have among these."""
        if len(self.moves) < 2 and not self.changes:
            return ""

        def at(k: int, point: str, time: str) -> dict[str, float]:
            return {point: int(np.searchsorted(kept, k)), time: round(k * dt, 9)}

        moves = [
            {
                "entry": i,
                "name": name or None,
                "kind": kind,
                **at(first, "first_point", "start"),
                **at(last, "last_point", "end"),
            }
            for i, (first, last, name, kind) in enumerate(self.moves)
        ]
        changes = [
            {"signal": name, "value": value, **at(k, "point", "time")} for k, name, value in self.changes
        ]
        listed = {"moves": moves, "signals": changes}
        return yaml.safe_dump(
            listed, sort_keys=False, default_flow_style=None, allow_unicode=True, width=1000
        )


def program_of(trace: Trace, later: int) -> Program:
    """The points come so many steps `later` than the run's samples."""
    if "move_names" not in trace:
        return Program([], [])
    ends = (
        np.searchsorted(trace["t"], trace["move_times"] - 1e-9).clip(0, len(trace["t"]) - 1) + later
    ).tolist()
    about = zip(ends, trace["move_names"].tolist(), trace["move_kinds"].tolist(), strict=True)
    changes = [
        (k + later, signal.key.removeprefix(_SIGNAL), float(values["ik"][k]))
        for signal, values in signals(trace).items()
        if signal.key.startswith(_SIGNAL)
        for k in np.flatnonzero(np.diff(values["ik"], prepend=0.0)).tolist()
    ]
    return Program([(first, last, name, kind) for (first, last), name, kind in about], sorted(changes))
