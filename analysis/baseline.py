"""Holding a run's metrics against recorded ones."""

from typing import NamedTuple

from cliklab.analysis.metrics import Metrics, ending_of, finding_kinds, flatten

# (relative, absolute). Rounding differs between processors by far less than these, while a 5% change of gain
# moves errors by about 5%. The floors cover values that are rounding or solver residue themselves.
TOLERANCE = {"ik": (1e-3, 1e-11), "sim": (1e-2, 1e-6)}


class Change(NamedTuple):
    name: str
    recorded: float | str | None
    now: float | str | None
    is_cut: bool = False  # for the status: whether "diverged" stands for a cut

    @property
    def amount(self) -> str:
        if isinstance(self.recorded, float) and isinstance(self.now, float) and self.recorded:
            return f"{self.now / self.recorded - 1:+.1%}"
        return ""


def changes(recorded: Metrics, now: Metrics, noise: float = 0.0) -> list[Change]:
    """What moved. Of a run that stopped only that fact is held: its values are amplified rounding."""
    if recorded["status"] != now["status"]:
        is_cut = "cut" in map(ending_of, (recorded, now))
        return [Change("status", recorded["status"], now["status"], is_cut)]
    if now["status"] != "ok":
        return []
    moved = []
    before, after = flatten(recorded), flatten(now)
    for name in before | after:
        relative, absolute = TOLERANCE[name.partition(".")[0]]
        old, new = before.get(name), after.get(name)
        if old is None or new is None or not abs(new - old) <= relative * abs(old) + max(absolute, noise):
            moved.append(Change(name, old, new))
    old_kinds, new_kinds = (", ".join(finding_kinds(m)) for m in (recorded, now))
    if old_kinds != new_kinds:
        moved.append(Change("findings", old_kinds or "none", new_kinds or "none"))
    return moved
