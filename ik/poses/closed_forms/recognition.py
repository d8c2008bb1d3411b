"""Finding the closed form that fits an arm."""

from weakref import WeakKeyDictionary

import numpy as np

from cliklab.core.errors import InputError
from cliklab.ik.poses.closed_forms import anthropomorphic, stanford, three_parallel
from cliklab.ik.poses.closed_forms.form import ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import NEAR, JointAxes
from cliklab.robots.kinds.fixed_base import Arm

_known: WeakKeyDictionary[Arm, ClosedForm | str] = WeakKeyDictionary()


def form_or_reason(arm: Arm) -> ClosedForm | str:
    if arm not in _known:
        _known[arm] = _recognise(arm)
    return _known[arm]


def closed_form(arm: Arm) -> ClosedForm:
    """Raises `InputError`, with the reason, for an arm that has none here."""
    if isinstance(form := form_or_reason(arm), str):
        raise InputError(
            f"{arm.name} has no closed form in cliklab: {form}. Use the numerical solver, or a scheme such as newton."
        )
    return form


def _recognise(arm: Arm) -> ClosedForm | str:
    count = len(arm.joints)
    axes = JointAxes.of(arm, np.zeros(count))
    if axes is None:
        return "some of its joints mimic others"
    if count != 6:
        return f"it has {count} free joints, not 6"
    if (
        form := anthropomorphic.recognise(axes)
        or three_parallel.recognise(axes)
        or stanford.recognise(axes, float(arm.start[2]))
    ):
        return form
    if any(axes.slides[3:]) or axes.meeting(3, 4, 5)[1] > NEAR:
        return "its last three axes do not meet in one point, nor is it built like a UR arm"
    return "its shoulder and elbow axes are not parallel, nor is it built like the Stanford arm"
