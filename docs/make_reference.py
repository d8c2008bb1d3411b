"""Write docs/reference.md from the classes that read a scenario: `.venv/bin/python docs/make_reference.py`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cliklab.scenario.json_schema import scenario_schema

PAGE = Path(__file__).with_name("reference.md")
_INTRO = """# Scenario reference

Every key, generated from the classes that read a scenario. [Scenarios](scenarios.md) explains how they go together.
A unit in brackets is that of a bare number.
"""
_WORDS = {"string": "text", "boolean": "true or false", "integer": "whole number", "number": "number"}


def _title(name: str) -> str:
    key, _, kind = name.partition("_")
    words = re.findall(r"DH|[A-Z][a-z ]*", name.removesuffix("Spec"))
    return f"{key.replace('-', ' ')}: {kind}" if kind else " ".join([words[0], *map(str.lower, words[1:])])


def _forms(schema: dict[str, Any]) -> Iterator[str]:
    if "$ref" in schema:
        title = _title(schema["$ref"].rpartition("/")[2])
        yield f"[{title.rpartition(': ')[2]}](#{title.replace(':', '').replace(' ', '-').lower()})"
    elif "anyOf" in schema:
        is_by_kind = any("_" in each.get("$ref", "") for each in schema["anyOf"])
        yield from (form for each in schema["anyOf"][is_by_kind:] for form in _forms(each))
    elif "enum" in schema:
        yield from (f"`{choice}`" for choice in schema["enum"])
    elif "x-unit" in schema:
        yield f"number ({schema['x-unit']})" if schema["x-unit"] else "number"
    elif schema.get("type") == "array":
        yield f"list of {schema.get('minItems', '')} {_values(schema.get('items', {}))}".replace("  ", " ")
    elif schema.get("type") == "object":
        yield f"names, each with {_values(schema['additionalProperties'])}"
    elif schema.get("type") != "null":
        yield _WORDS.get(schema.get("type", ""), "a value")


def _values(schema: dict[str, Any]) -> str:
    text = " / ".join(dict.fromkeys(_forms(schema)))
    return re.sub(r"(of (?:\d+ )?(?:number|list))\b", r"\1s", text)


def _rows(section: dict[str, Any]) -> dict[str, str]:
    section = section.get("anyOf", [section])[0]
    return {
        key: f"| `{key}` | {_values(each)} | {each['description']} | "
        + (
            "required"
            if key in section.get("required", ())
            else json.dumps(each.get("default", "")).strip('"')
        )
        + " |"
        for key, each in section["properties"].items()
        if "const" not in each
    }


def text() -> str:
    schema = scenario_schema()
    schema["properties"] |= schema["else"]["properties"]
    parts, first_seen = [_INTRO], {}
    for name, section in {"Top level": schema, **schema["$defs"]}.items():
        title, own, shared = _title(name), [], {}
        for key, row in _rows(section).items():
            place = first_seen.setdefault((name.partition("_")[0], row), title)
            (own if place == title else shared.setdefault(place, [])).append(
                row if place == title else f"`{key}`"
            )
        parts.append(f"## {title}\n")
        parts += [f"As for {place}: {', '.join(keys)}.\n" for place, keys in shared.items()]
        parts += ["\n".join(["| Key | Values | Meaning | Default |", "|---|---|---|---|", *own, ""])] * bool(
            own
        )
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
