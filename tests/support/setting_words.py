"""Put the type and the default of a settings field into plain words."""

import json
from datetime import date, datetime, time
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from forecasting.common.held import HeldTable

_WORDS = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    date: "date",
    datetime: "date and time",
    time: "time of day",
    Path: "path",
    HeldTable: "pandas table",
    Any: "any value",
    object: "any value",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
# Every number has this limit, so it is not worth a mention.
_LARGEST = 1e9


def type_in_words(annotation, metadata=()):
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return type_in_words(inner[0], [*inner[1:], *metadata])
    if origin in (Union, UnionType):
        choices = [type_in_words(each, metadata) for each in inner if each is not NoneType]
        return ", or ".join(dict.fromkeys(choices))
    if origin is Literal:
        return " or ".join(f"`{json.dumps(each)}`" for each in inner)
    if origin is dict:
        return f"table from {type_in_words(inner[0])} to {type_in_words(inner[1])}"
    if origin is list or (origin is tuple and inner[-1] is ...):
        return f"list (each: {type_in_words(inner[0])})"
    if origin is tuple:
        return f"[{', '.join(map(type_in_words, inner))}]"
    if issubclass(annotation, BaseModel):
        return "table of keys"
    return _WORDS[annotation] + _bounds_in_words(metadata)


def _bounds_in_words(metadata):
    rules = [r for m in metadata for r in (m.metadata if isinstance(m, FieldInfo) else [m])]
    bounds = {key: getattr(rule, key) for rule in rules for key in _BOUNDS if hasattr(rule, key)}
    words = [
        f"{word} {bounds[key]:g}"
        for key, word in _BOUNDS.items()
        if abs(bounds.get(key, _LARGEST)) < _LARGEST
    ]
    return f" ({', '.join(words)})" if words else ""


def default_in_words(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None:
        return "not set"
    if isinstance(default, BaseModel):
        return "its keys' defaults"
    return f"`{json.dumps(to_jsonable_python(default))}`"
