"""Finding the closed form that fits an arm."""

from weakref import WeakKeyDictionary

import numpy as np

from cliklab.core.errors import InputError
from cliklab.ik.poses.closed_forms import anthropomorphic, stanford
from cliklab.ik.poses.closed_forms.form import ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import NEAR, JointAxes
from cliklab.robots.fixed_base import Arm

_known: WeakKeyDictionary[Arm, ClosedForm] = WeakKeyDictionary()


def closed_form(arm: Arm) -> ClosedForm:
    """Raises `InputError`, with the reason, for an arm that has none here."""
    if arm not in _known:
        _known[arm] = _recognise(arm)
    return _known[arm]


def _recognise(arm: Arm) -> ClosedForm:
    count = len(arm.joints)
    axes = JointAxes.of(arm, np.zeros(count))
    if axes is None:
        reason = "some of its joints mimic others"
    elif count != 6:
        reason = f"it has {count} free joints, not 6"
    elif form := anthropomorphic.recognise(axes) or stanford.recognise(axes, float(arm.start[2])):
        return form
    elif any(axes.slides[3:]) or axes.meeting(3, 4, 5)[1] > NEAR:
        reason = "its last three axes do not meet in one point"
    else:
        reason = "its shoulder and elbow axes are not parallel, nor is it built like the Stanford arm"
    raise InputError(
        f"{arm.name} has no closed form in cliklab: {reason}. Use the numerical solver, or a scheme such as newton."
    )
