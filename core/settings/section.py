"""The base of every section of a scenario, and the value types that sections share."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails

from cliklab.core.arrays import Vector
from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, Key, choose, find_name, unknown
from cliklab.core.files.locating import PackageFile, existing_file
from cliklab.core.units import (
    LARGEST_BARE_ANGLE,
    LONGEST_BARE_LENGTH,
    Fastest,
    LongLength,
    Quantity,
    Radians,
    describe,
    millimetre_hint,
    quantity,
)

Validator = TypeVar("Validator", AfterValidator, BeforeValidator, PlainValidator, WrapValidator)

_FASTEST_BARE = 3.0  # m/s


class HighSpeed(float):
    """It is written back with its unit, since a bare one would be taken for a mistake."""


_WANTED = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": "a mapping",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "list_type": "a list",
    "string_type": "text",
}


def mistakes(error: ValidationError) -> list[InputError]:
    """Each fault that pydantic found, with its key and a message in our words."""
    found = []
    for item in error.errors():
        cause = item.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            found += [
                InputError(str(each), *item["loc"], *each.key, causes=each.causes) for each in cause.each
            ]
        elif item["type"] == "missing":
            found.append(InputError("this key is required.", *item["loc"]))
        elif item["type"] in _WANTED:
            found.append(
                InputError(f"needs {_WANTED[item['type']]}, not {describe(item['input'])}.", *item["loc"])
            )
        else:
            found.append(InputError(f"{item['msg']}.", *item["loc"]))
    return found


class Section(BaseModel):
    """A mapping with known keys, in any letter case. An empty value means the default."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    # Keys whose fields have another name. Such a key hides a field of its own name, which then keeps its default.
    renamed: ClassVar[Mapping[str, str]] = {}

    @classmethod
    @functools.cache
    def fields_by_key(cls) -> dict[str, str]:
        """The keys that a user may write, each with the field that holds its value. To be read only."""
        return {name: name for name in cls.model_fields if name not in cls.renamed.values()} | dict(
            cls.renamed
        )

    @classmethod
    def expand(cls, written: object) -> object:
        """Turn a short form of the section, such as a bare name, into its mapping."""
        return written

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, written: Any, validate: Callable[[Any], Self]) -> Self:
        if isinstance(written, cls):
            return written
        written, fields = cls.expand(written), cls.fields_by_key()
        if not isinstance(written, Mapping):
            raise InputError(
                f"needs a mapping with keys from {', '.join(fields)}; found {describe(written)}."
            )
        known, faults = {}, list[InputError]()
        for key, value in written.items():
            name = find_name(str(key), fields)
            if name is None:
                faults.append(InputError(unknown("key", str(key), fields), str(key)))
            elif fields[name] in known:
                faults.append(InputError("is given twice, in different letter case.", str(key)))
            elif value is not None:
                known[fields[name]] = value
        try:
            section = validate(known)
            if not faults:
                section.check()
                return section
        except ValidationError as error:
            keys: dict[str | int, str] = {field: key for key, field in cls.renamed.items()}
            for fault in mistakes(error):
                fault.key = tuple(keys.get(part, part) for part in fault.key)
                faults.append(fault)
        details = [
            InitErrorDetails(type="value_error", loc=(), input=None, ctx={"error": each}) for each in faults
        ]
        raise ValidationError.from_exception_data(cls.__name__, details)

    def value_of(self, key: str) -> Any:
        return getattr(self, self.renamed.get(key, key))

    def check(self) -> None:
        """Refuse keys that are each valid but do not go together."""

    def defaults(self, **values: object) -> Self:
        """A copy in which those of these keys that are not given have these values."""
        return self.model_copy(
            update={key: value for key, value in values.items() if getattr(self, key) is None}
        )

    def one_of(self, *names: str) -> str | None:
        """The one of these keys that is given, if any."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give either {given[0]} or {given[1]}, not both.", given[1])
        return given[0] if given else None


# What each validator below accepts, by its function, for the JSON Schema and the reference page.
ACCEPTS: dict[object, tuple[Any, ...]] = {}


def accepting(validator: Validator, *description: Any) -> Validator:
    ACCEPTS[validator.func] = description
    return validator


def measured(kind: str) -> BeforeValidator:
    """A number that may carry a unit of this kind."""
    return accepting(BeforeValidator(lambda written: quantity(written).to(kind)), "number", kind)


def named(kind: str, choices: Iterable[str]) -> AfterValidator:
    """One of the choices, in any letter case."""
    return accepting(AfterValidator(lambda name: choose(kind, name, choices)), "choice", choices)


def sized(count: int) -> BeforeValidator:
    """A list of exactly this many values."""

    def check(written: object) -> object:
        if not isinstance(written, list | tuple):
            raise InputError(f"needs a list of {count} values, not {describe(written)}.")
        if len(written) != count:
            raise InputError(f"needs {count} values, but has {len(written)}.")
        return written

    return accepting(BeforeValidator(check), "sized", count)


def by_form(**forms: Any) -> WrapValidator:
    """A key written as a `list`, a `mapping` or a `single` value, each with a type of its own.

    A plain union would report a fault once for every form.
    """
    adapter = functools.cache(lambda form: TypeAdapter(forms[form]))  # slow to make, and most are never used

    def validate(written: object, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        form = (
            "mapping" if isinstance(written, Mapping) else "list" if isinstance(written, list) else "single"
        )
        if form not in forms:
            wanted = " or ".join(f"a {name}" for name in forms).replace("single", "single value")
            raise InputError(f"needs {wanted}, not {describe(written)}.")
        return adapter(form).validate_python(written, context=info.context)

    return accepting(WrapValidator(validate), "forms", forms)


def by_kind(key: str, kinds: Mapping[str, type[Section]], default: str | None = None) -> WrapValidator:
    """A section whose `key` picks the class that reads it. A bare name is short for that key alone."""

    def validate(written: object, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Section:
        if isinstance(written, Section):
            return written
        written = {key: written} if isinstance(written, str) else written
        if not isinstance(written, Mapping):
            raise InputError(f"needs a mapping or the name of a {key}, not {describe(written)}.")
        spelled = find_name(key, map(str, written)) or key
        name = written.get(spelled) or default
        if name is None:
            raise InputError(f"needs the key '{key}', one of {', '.join(kinds)}.")
        name = choose(key, str(name), kinds, key)
        own = kinds[name].fields_by_key()
        for given in map(str, written):
            if written.get(given) is None or find_name(given, own):
                continue
            if takers := [other for other, kind in kinds.items() if find_name(given, kind.fields_by_key())]:
                message = f"goes with {key}: {' or '.join(takers)}. The {key} {name} takes {', '.join(own)}."
                raise InputError(message, given, causes=MISSING_KEY)
        return kinds[name].model_validate({**written, spelled: name}, context=info.context)

    return accepting(WrapValidator(validate), "kinds", key, kinds, default)


def _positive(value: float) -> float:
    if value <= 0:
        raise InputError(f"must be above zero, not {value:g}.")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError(f"cannot be negative, but is {value:g}.")
    return value


def _has_direction(values: list[float]) -> list[float]:
    if np.linalg.norm(values) < 1e-12:
        raise InputError("is zero, so it gives no direction.")
    return values


def _length(written: object) -> float:
    if type(written) is float and abs(written) <= LONGEST_BARE_LENGTH:
        return written
    given = quantity(written)
    if abs(value := given.to("length")) <= LONGEST_BARE_LENGTH:
        return value
    length = LongLength(value)
    length.is_bare = not given.unit
    return length


def _speed(written: object) -> float:
    given = quantity(written)
    if (value := _positive(given.to("speed"))) > _FASTEST_BARE and not given.unit:
        raise InputError(
            f'it would be {value:g} m/s. For millimetres write "{value:g} mm/s"; if you mean it, m/s.'
        )
    return value if value <= _FASTEST_BARE else HighSpeed(value)


def unit_vector(values: list[float]) -> Vector:
    return np.array(values, dtype=np.float64) / math.hypot(*values)


POSITIVE = AfterValidator(_positive)
NOT_NEGATIVE = AfterValidator(_not_negative)

Number = Annotated[float, measured("plain number")]
Length = Annotated[float, accepting(PlainValidator(_length), "number", "length")]
Angle = Annotated[float, measured("angle"), AfterValidator(lambda angle: Radians(angle))]
File = Annotated[str, PlainValidator(existing_file)]  # plain, or a PackageFile would be made a str
Time = Annotated[float, measured("time")]
Mass = Annotated[float, measured("mass"), NOT_NEGATIVE]
Speed = Annotated[float, accepting(PlainValidator(_speed), "number", "speed")]
Position = Annotated[list[Length], sized(3)]
Direction = Annotated[list[Number], sized(3), AfterValidator(_has_direction)]
JointValue = Annotated[Quantity, accepting(PlainValidator(quantity), "number", "")]
JointValues = Annotated[
    list[JointValue] | dict[str, JointValue], by_form(list=list[JointValue], mapping=dict[str, JointValue])
]


def as_written(value: Any) -> Any:
    """Sections as the plain data that reads back into them."""
    if isinstance(value, Section):
        return {
            key: as_written(item)
            for key in value.fields_by_key()
            if (item := value.value_of(key)) is not None
        }
    if isinstance(value, Quantity):
        return f"{value.value!r} {value.unit}" if value.unit else value.value
    if isinstance(value, PackageFile):
        return value.reference
    if isinstance(value, Fastest):
        return "fastest"
    if isinstance(value, Radians):
        return f"{float(value)!r} rad" if abs(value) > LARGEST_BARE_ANGLE else float(value)
    if isinstance(value, HighSpeed):
        return f"{float(value)!r} m/s"
    if isinstance(value, LongLength):
        return float(value) if value.is_bare else f"{float(value)!r} m"
    if isinstance(value, dict):
        return {str(key): as_written(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_written(item) for item in value]
    return str(value) if isinstance(value, str) else value


def bare_lengths(value: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Each length within a section that looks like millimetres, with its key and the hint to give."""
    if isinstance(value, LongLength) and value.is_bare:
        yield key, millimetre_hint(value)
    elif isinstance(value, list) or isinstance(value, Section):  # noqa: SIM101 (the first test is the quick one)
        for part, item in enumerate(value) if isinstance(value, list) else vars(value).items():
            if item is not None and type(item) is not float and type(item) is not str:
                yield from bare_lengths(item, (*key, part))
