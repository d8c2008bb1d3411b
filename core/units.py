"""Numbers as people write them: `0.5`, `1e-3`, `30 deg`, `2ms`, `pi/2`. Values are SI and radians."""

import math
import numbers
import re
from typing import NamedTuple

from cliklab.core.errors import InputError, find_name, unknown

_DEGREE = math.pi / 180

UNITS: dict[str, dict[str, float]] = {
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254},
    "angle": {"rad": 1, "deg": _DEGREE, "°": _DEGREE, "turns": math.tau},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60},
    "mass": {"kg": 1, "g": 1e-3},
    "speed": {
        "m/s": 1,
        "cm/s": 1e-2,
        "mm/s": 1e-3,
        "m/min": 1 / 60,
        "cm/min": 1e-2 / 60,
        "mm/min": 1e-3 / 60,
        "in/min": 0.0254 / 60,
    },
    "angular speed": {"rad/s": 1, "deg/s": _DEGREE, "°/s": _DEGREE, "rpm": math.tau / 60},
    "acceleration": {"m/s^2": 1, "mm/s^2": 1e-3},
    "angular acceleration": {"rad/s^2": 1, "deg/s^2": _DEGREE},
    "jerk": {"m/s^3": 1, "mm/s^3": 1e-3},
    "angular jerk": {"rad/s^3": 1, "deg/s^3": _DEGREE},
    "bandwidth": {"rad/s": 1, "Hz": math.tau},
    "force": {"N": 1, "kN": 1e3},
    "torque": {"Nm": 1},
    "inertia": {"kgm^2": 1, "kgmm^2": 1e-6},
    "stiffness": {"N/m": 1, "N/mm": 1e3, "kN/m": 1e3},
    "rotational stiffness": {"Nm/rad": 1, "Nm/deg": 1 / _DEGREE},
    "damping": {"Ns/m": 1},
    "rotational damping": {"Nms/rad": 1, "Nms": 1},
    "flexural rigidity": {"Nm^2": 1},
    "mass per length": {"kg/m": 1, "g/m": 1e-3},
    "gain": {"1/s": 1, "/s": 1, "1/s^2": 1, "/s^2": 1},
    "plain number": {},
}

_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?)\s*(?P<value>{_DIGITS})?(?P<pi>\s*\*?\s*(?:pi|π))?(?:\s*/\s*(?P<divisor>{_DIGITS}))?"
    r"\s*(?P<unit>(?:[^\W\d]|°|/|(?<=\s)1/).*)?",
    re.IGNORECASE,
)
_LARGEST = 1e12


LARGEST_BARE_ANGLE = 4 * math.pi + 0.01  # beyond two turns, a number with no unit is surely degrees
LONGEST_BARE_LENGTH = 25.0  # beyond this, one is likely millimetres
_LONG_NAMES = re.compile(
    r"(?i)^(?:(milli|centi|micro|nano)?(?:(met(?:er|re))|(sec(?:ond)?))s?|(rad)ians?|(deg)(?:ree)?s?|(in)ch(?:es)?)$"
)


def _spelled(unit: str) -> str:
    """A unit as the table has it."""
    spellings = str.maketrans({"²": "^2", "³": "^3", "µ": "u", "μ": "u", "º": "°"})
    unit = re.sub(r"[\s*.·]", "", unit).translate(spellings)
    if match := _LONG_NAMES.match(unit):
        prefix = {"milli": "m", "centi": "c", "micro": "u", "nano": "n", "": ""}[(match[1] or "").lower()]
        return prefix + ("m" if match[2] else "s" if match[3] else match[4] or match[5] or match[6])
    return {"nsec": "ns", "usec": "us", "msec": "ms"}.get(unit.lower().removesuffix("s"), unit)


def unit_kind(unit: str) -> str | None:
    return next((kind for kind, units in UNITS.items() if find_name(_spelled(unit), units)), None)


class Radians(float):
    """An angle, which is written back with its unit where it would otherwise look like degrees."""


class LongLength(float):
    """Over `LONGEST_BARE_LENGTH`. It remembers whether it had a unit, and is written back as it came."""

    is_bare = False


def millimetre_hint(value: float) -> str:
    return f'{value:g} would be metres. For millimetres write "{value:g} mm"; if you mean it, "{value:g} m".'


class Quantity(NamedTuple):
    """A number with the unit it was written in, for keys whose kind depends on the joint."""

    value: float
    unit: str = ""

    def to(self, kind: str, *key: str | int) -> float:
        """The SI value, if the unit is of this kind."""
        if not self.unit:
            if kind == "angle" and abs(self.value) > LARGEST_BARE_ANGLE:
                number = f"{self.value:g}"
                raise InputError(
                    f'{number} would be radians. For degrees write "{number} deg"; if you mean it, "{number} rad".',
                    *key,
                )
            return self.value
        if found := find_name(_spelled(self.unit), UNITS[kind]):
            return self.value * UNITS[kind][found]
        if not UNITS[kind]:
            raise InputError(f"takes a plain number, not one in '{self.unit}'.", *key)
        if (other := unit_kind(self.unit)) is None:
            raise InputError(unknown(f"unit of {kind}", self.unit, UNITS[kind]), *key)
        raise InputError(
            f"'{self.unit}' is a unit of {other}, but this is a value of {kind}. Use {', '.join(UNITS[kind])}.",
            *key,
        )


def quantity(written: object) -> Quantity:
    """Read a number, or text that holds one and perhaps a unit."""
    if isinstance(written, Quantity):
        return written
    if type(written) is float or (isinstance(written, numbers.Real) and not isinstance(written, bool)):
        result = Quantity(float(written))
    else:
        match = (
            _NUMBER.fullmatch(written.strip().replace("\u2212", "-")) if isinstance(written, str) else None
        )
        if match is None or not (match["value"] or match["pi"]):
            raise InputError(f"needs a number, not {describe(written)}.{_hint(written)}")
        value = (
            float(match["value"] or 1) * (math.pi if match["pi"] else 1) * (-1 if match["sign"] == "-" else 1)
        )
        divisor = float(match["divisor"] or 1)
        result = Quantity(value / divisor if divisor else math.inf, match["unit"] or "")
    if not abs(result.value) <= _LARGEST:
        raise InputError(f"needs a finite number no larger than {_LARGEST:g}, not {written}.")
    return result


def _hint(written: object) -> str:
    if isinstance(written, str) and re.fullmatch(r"-?\d+,\d+\D*", written):
        return " Use a decimal point."
    return ' For a time write "90 s" or "1.5 min".' if isinstance(written, str) and ":" in written else ""


def describe(value: object) -> str:
    """A value as a message names it."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return "an empty value" if value is None else f"'{value}'"


def effort_unit(joint_unit: str) -> str:
    return "N" if joint_unit == "m" else "N m"


class Fastest(float):
    """A duration that was written as the word. It stands for a nominal one until the path has been timed."""
