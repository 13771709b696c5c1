"""Makes a JSON Schema of our format for problems, from the types and the docstrings of the model's records.

The schema checks the shape of a file, and lets an editor complete its keys. It doesn't check ranges, or what one part
says about another, such as that an id exists. Unlike the reader, it knows each key only in lower case.
"""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from sdtn_vrp._formats import sdtn_json
from sdtn_vrp._model import ROUNDINGS, Link, Lock, Problem, Traffic
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.records import ProblemParts

Schema = dict[str, Any]


def _list_of(items: Schema, **limits: int) -> Schema:
    return {"type": "array", "items": items, **limits}


_NUMBER: Schema = {"type": "number"}
_NAME: Schema = {"type": ["string", "integer"]}
_TIME: Schema = {"anyOf": [_NUMBER, {"type": "string", "pattern": r"[0-9]:[0-5][0-9]"}]}
_PLAIN: dict[Any, Schema] = {float: _NUMBER, str: _NAME, int: {"type": "integer", "minimum": 0}}
_PLAIN |= {bool: {"type": "boolean"}, type(None): {"type": "null"}}
_DAY: Schema = {"type": "string", "format": "date"}
_MATRIX = _list_of(_list_of({"type": ["number", "null"]}))
_LEG: Schema = {"type": "array", "prefixItems": [{"type": "integer"}] * 2 + [_list_of(_NUMBER)] * 2, "minItems": 4}
_TRAFFIC: Schema = {
    "type": "object",
    "description": inspect.getdoc(Traffic),
    "properties": {
        "from": _list_of(_TIME),
        "at": _list_of(_TIME),
        "legs": _list_of(_LEG),
        "speeds": _list_of(_list_of(_NUMBER)),
        "roads": _list_of(_list_of({"type": "integer"})),
        "durations": _list_of(_MATRIX),
    },
    "additionalProperties": False,
}
# The types of these fields don't say enough about what a file may hold. A key may name the field's class too.
_SPECIAL: dict[object, Schema] = {
    "locations": _list_of(_list_of(_NUMBER, minItems=2, maxItems=2)),
    "distances": _MATRIX,
    "durations": _MATRIX,
    "traffic": {"$ref": "#/$defs/Traffic"},
    "date": _DAY,
    "dates": _list_of(_DAY),
    "description": {"type": "string"},
    "timezone": {"type": "string"},
    "extra": {"type": "object", "additionalProperties": {"type": "string"}},
    "overtime": _list_of({"type": "array", "prefixItems": [_TIME, _NUMBER], "minItems": 2, "maxItems": 2}),
    "rounding": {"enum": list(ROUNDINGS)},
    "time_unit": {"enum": list(SECONDS_IN)},
    "coordinates": {"enum": ["plane", "lonlat"]},
    (Link, "vehicles"): {"enum": ["any", "same", "different"]},
}


def _type_schema(hint: Any, is_time: bool, definitions: dict[str, Schema]) -> Schema:
    """Returns the schema of a type. If it `is_time`, each number in it may also be a clock time or a date.

    The schemas of the records that it holds are added to `definitions`.
    """
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    inner = [_type_schema(item, is_time, definitions) for item in arguments if item is not Ellipsis]
    if origin in (types.UnionType, typing.Union):
        return {"anyOf": inner}
    if origin is Mapping:
        return {"type": "object", "additionalProperties": inner[1]}
    if origin is Sequence or Ellipsis in arguments:
        return _list_of(inner[0])
    if origin is tuple:
        return {"type": "array", "prefixItems": inner, "minItems": len(inner), "maxItems": len(inner)}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        if hint.__name__ not in definitions:
            definitions[hint.__name__] = _record_schema(hint, definitions)
        reference = {"$ref": f"#/$defs/{hint.__name__}"}
        return {"anyOf": [{"type": "string"}, reference]} if hint is Lock else reference
    return _TIME if is_time and hint is float else _PLAIN[hint]


def _record_schema(kind: type, definitions: dict[str, Schema]) -> Schema:
    """Returns the schema of a record. Each key that is not required may be null, which selects its default."""
    hints, text = typing.get_type_hints(kind), inspect.getdoc(Problem if kind is ProblemParts else kind) or ""
    # The docstring has a paragraph that begins with a dash for each field, or for a few together.
    items = [" ".join(item.split()) for item in re.findall(r"^- (.*(?:\n  .*)*)", text, re.MULTILINE)]
    properties, required = {}, []
    for field in (field for field in dataclasses.fields(kind) if not field.name.startswith("_")):
        schema = _SPECIAL.get((kind, field.name)) or _SPECIAL.get(field.name)
        schema = schema or _type_schema(hints[field.name], "time" in field.metadata, definitions)
        if field.name in sdtn_json.REQUIRED_LISTS if kind is ProblemParts else field.default is dataclasses.MISSING:
            required.append(field.name)
        elif {"type": "null"} not in schema.get("anyOf", ()):
            schema = {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}
        # Of the paragraphs that name the field, the one that names it soonest describes it.
        mentions = [(item.index(name), item) for item in items if (name := f"`{field.name}`") in item]
        properties[field.name] = ({"description": min(mentions)[1]} if mentions else {}) | schema
    summary = " ".join(text.partition("\n\n")[0].split())
    return {
        "type": "object",
        "description": summary,
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def problem_schema() -> Schema:
    """Returns the JSON Schema of a problem in any version of our format."""
    definitions = {"Traffic": _TRAFFIC}
    schema = _record_schema(ProblemParts, definitions)
    labels = {"format": {"enum": sdtn_json.known_labels(sdtn_json.PROBLEM)}, "$schema": {"type": "string"}}
    schema["properties"] = labels | schema["properties"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "sdtn-vrp",
        **schema,
        "$defs": definitions,
    }
