"""The table of schemes. A new law is a file under `laws/` and a line here."""

from cliklab.ik.laws import first_order, second_order
from cliklab.ik.scheme import Scheme

SCHEMES: dict[str, type[Scheme]] = {
    "inverse": first_order.Inverse,
    "transpose": first_order.Transpose,
    "second_order": second_order.Tracking,
    "second_order_regulator": second_order.Regulator,
    "second_order_transpose": second_order.SecondOrderTranspose,
}
