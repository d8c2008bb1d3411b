"""The table of schemes. A new law is a file beside this one and a line here."""

from cliklab.ik.laws import closed_form, damped, first_order, newton, priority, second_order, weighted
from cliklab.ik.laws.qp.scheme import QP
from cliklab.ik.laws.scheme import Scheme

SCHEMES: dict[str, type[Scheme]] = {
    "inverse": first_order.Inverse,
    "transpose": first_order.Transpose,
    "damped": damped.Damped,
    "second_order": second_order.SecondOrderTracking,
    "second_order_regulator": second_order.Regulator,
    "second_order_transpose": second_order.SecondOrderTranspose,
    "closed_form": closed_form.FollowBranch,
    "closed_form_differential": closed_form.Differential,
    "augmented": priority.Augmented,
    "priority": priority.Priority,
    "weighted": weighted.Weighted,
    "newton": newton.Newton,
    "qp": QP,
}
