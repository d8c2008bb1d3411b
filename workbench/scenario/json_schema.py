"""The JSON Schema of a scenario, from the same classes that read one."""

import ast
import functools
import inspect
import itertools
import textwrap
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import ACCEPTS, Section
from cliklab.core.settings.shapes import BODIES
from cliklab.core.units import UNITS
from cliklab.ik.paths.waypoints import Waypoint
from cliklab.robots.building.tools import ToolSpec
from cliklab.robots.spec import RobotSpec
from cliklab.scenario.keys import Keys

Schema = dict[str, Any]

_PLAIN = {str: "string", bool: "boolean", int: "integer", float: "number", NoneType: "null"}
_MERGED = ("ik", "trajectory", "surface")  # the sections with required keys that `extends` merges
_SHORT_FORMS: dict[type, Schema] = {
    RobotSpec: {"type": "string"},
    PoseSpec: {"type": "array"},
    ToolSpec: {"type": "array"},
    Waypoint: {"type": "array"},
}


@functools.cache
def _own_descriptions(section: type) -> dict[str, str]:
    """The string under each field in the class's source."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(section))).body
    except (OSError, TypeError):
        return {}
    return {
        field.target.id: " ".join(str(text.value.value).split())
        for field, text in itertools.pairwise(getattr(definition, "body", []))
        if isinstance(field, ast.AnnAssign) and isinstance(field.target, ast.Name)
        if isinstance(text, ast.Expr) and isinstance(text.value, ast.Constant)
    }


def fields(section: type[Section]) -> Iterator[tuple[str, FieldInfo, Any, str]]:
    """Each key with its field, its whole type and its description."""
    for key, name in section.fields_by_key().items():
        field = section.model_fields[name]
        texts = (
            _own_descriptions(parent).get(name) for parent in section.__mro__ if issubclass(parent, Section)
        )
        hint: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        yield key, field, hint, next(filter(None, texts), "")


def scenario_schema() -> Schema:
    """A scenario that extends another needs no key of its own, not even within the sections that are merged."""
    definitions: dict[str, Schema] = {}
    top = _properties(Keys, definitions)
    del top["required"]
    whole = {key: top["properties"][key] for key in _MERGED}
    top["properties"] |= {key: _partial(schema, definitions) for key, schema in whole.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cliklab scenario",
        **top,
        "if": {"required": ["extends"]},
        "else": {"properties": whole},
        "$defs": definitions,
    }


def _partial(schema: Schema, definitions: dict[str, Schema]) -> Schema:
    if "anyOf" in schema:
        return schema | {"anyOf": [_partial(form, definitions) for form in schema["anyOf"]]}
    if "$ref" not in schema:
        return schema
    keys = definitions[schema["$ref"].rpartition("/")[2]]["properties"]
    properties = {key: {"$ref": f"{schema['$ref']}/properties/{key}"} for key in keys}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _properties(section: type[Section], definitions: dict[str, Schema]) -> Schema:
    properties = {}
    for name, field, hint, description in fields(section):
        properties[name] = _schema(hint, definitions) | {"description": description}
        if isinstance(field.default, str | float | int | list):
            properties[name]["default"] = field.default
    required = [name for name, field in section.model_fields.items() if field.is_required()]
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _schema(hint: Any, definitions: dict[str, Schema]) -> Schema:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        schema: Schema | None = None
        for note in arguments[1:]:
            match ACCEPTS.get(getattr(note, "func", None), ()):
                case "number", kind:
                    schema = {"type": ["number", "string"], "x-unit": next(iter(UNITS.get(kind, ())), "")}
                case "choice", choices:
                    schema = {"enum": list(choices)}
                case "sized", count:
                    schema = _schema(arguments[0], definitions) | {"minItems": count, "maxItems": count}
                case "forms", forms:
                    schema = {"anyOf": [_schema(form, definitions) for form in dict.fromkeys(forms.values())]}
                case "kinds", key, kinds, default:
                    schema = {
                        "anyOf": [
                            {"enum": list(kinds)},
                            *(_kind(key, name, kinds[name], default, definitions) for name in kinds),
                        ]
                    }
        return schema or _schema(arguments[0], definitions)
    if origin in (Union, UnionType):
        return {"anyOf": [_schema(part, definitions) for part in arguments]}
    if origin is list:
        return {"type": "array", "items": _schema(arguments[0], definitions)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], definitions)}
    hint = RobotSpec if hint is Self else hint  # a robot holds robots
    if isinstance(hint, type) and issubclass(hint, Section):
        if hint.__name__ not in definitions:
            definitions[hint.__name__] = {}
            whole = _properties(hint, definitions)
            extra = [_schema(PoseSpec, definitions)] if hint is Waypoint else []
            definitions[hint.__name__] = (
                {"anyOf": [whole, _SHORT_FORMS[hint], *extra]} if hint in _SHORT_FORMS else whole
            )
        return {"$ref": f"#/$defs/{hint.__name__}"}
    return {"type": _PLAIN[hint]} if hint in _PLAIN else {}


def _kind(
    key: str, name: str, section: type[Section], default: str | None, definitions: dict[str, Schema]
) -> Schema:
    schema = _properties(section, definitions)
    schema["properties"][key] |= {"const": name}
    schema["required"] = [each for each in schema["required"] if each != key or name != default]
    title = f"tool-{key}_{name}" if section is BODIES.get(name) else f"{key}_{name}"
    definitions[title] = schema
    return {"$ref": f"#/$defs/{title}"}
