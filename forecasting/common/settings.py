"""Frozen, strict settings, and plain words for what is wrong with them."""

import json
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError
from pydantic_core.core_schema import ErrorType

from forecasting.common.errors import InputError, nearest, suggestion

Location = tuple[int | str, ...]
_LARGEST = 1e9
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class SettingsError(ValidationError, InputError):  # type: ignore[misc, unused-ignore]
    """Settings were made with a wrong value. This is also pydantic's `ValidationError`."""


def _with_settings_errors(make: Any, *arguments: Any, **keywords: Any) -> Any:
    try:
        return make(*arguments, **keywords)
    except ValidationError as error:
        details = [_rebuildable(each) for each in error.errors()]
        raise SettingsError.from_exception_data(error.title, details) from None


def _rebuildable(error: Any) -> Any:
    if error["type"] in get_args(ErrorType):
        return error
    return error | {"type": PydanticCustomError(error["type"], error["msg"])}


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _SettingsType
else:
    # Overriding `__init__` would make pydantic call it for each nested table too.
    class _SettingsType(type(BaseModel)):
        def __call__(cls, *arguments, **keywords):
            return _with_settings_errors(super().__call__, *arguments, **keywords)


class Settings(BaseModel, metaclass=_SettingsType):
    """The base of all settings. They are immutable, and refuse unknown keys, infinity and NaN."""

    # A command uses few of the settings classes, so each builds its validator on first use.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    if not TYPE_CHECKING:

        @classmethod
        def model_validate(cls, *arguments, **keywords):
            return _with_settings_errors(super().model_validate, *arguments, **keywords)


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def is_number(value: object) -> bool:
    """Tell whether `value` would pass as a `Number`, for keys that also take other forms."""
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) <= _LARGEST


def _is_name(text: str) -> bool:
    return bool(text) and text == text.strip() and not _CONTROL_CHARACTER.search(text)


def _one_line(name: str) -> str:
    if not _is_name(name):
        raise ValueError("should be one line of text, with no space at either end")
    return name


Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST), BeforeValidator(_not_boolean)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Name = Annotated[str, AfterValidator(_one_line)]

_PLAIN_WORDS = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "tuple_type": 'should be a list, such as [1, 2] or ["a", "b"]',
    "too_short": "should not be empty",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "int_from_float": "should be a whole number",
    "string_type": "should be text in quotes",
    "path_type": "should be a path in quotes",
}


def word_among(*valid: str) -> BeforeValidator:
    """Return a validator that allows only these words, and suggests the nearest in its error."""

    def check(value: object) -> object:
        if value not in valid:
            raise ValueError(f"is not known; {suggestion(str(value), valid)}")
        return value

    return BeforeValidator(check)


def problems_in(settings: type[BaseModel], given: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Validate `given`, and return a line for each problem with its key, value and cause."""
    try:
        settings.model_validate(given)
    except ValidationError as failure:
        errors = failure.errors()
    else:
        return []
    # A misspelt key is one mistake, not an unknown key and a missing one.
    misspelt = {
        (*error["loc"][:-1], nearest(str(error["loc"][-1]), _keys_at(settings, error["loc"][:-1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    problems = []
    for error in errors:
        location, kind = error["loc"], error["type"]
        key = prefix + _dotted(location, given)
        if kind == "missing":
            if location not in misspelt:
                problems.append(f"{key}: is missing")
            continue
        if kind == "too_short" and error["input"]:
            continue  # The list looks empty only because its entries failed.
        if kind == "extra_forbidden":
            valid = _keys_at(settings, location[:-1])
            cause = f"unknown key; {suggestion(str(location[-1]), valid)}"
        else:
            message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
            cause = _PLAIN_WORDS.get(kind, message)
        problems.append(f"{key} = {shown(error['input'])}: {cause}" if location else cause)
    return problems


def shown(value: object) -> str:
    """Format a value much as a case file spells it, cut to fit on a line."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."


def entry_key(entries: Sequence[Any], index: int) -> str:
    """Return the part of a key that names a list's entry: its name, or its position from 1."""
    name = entries[index].get("name") if isinstance(entries[index], Mapping) else None
    return f".{name}" if isinstance(name, str) and _is_name(name) else f"[{index + 1}]"


def _dotted(location: Location, given: Any) -> str:
    key = ""
    for part in location:
        if isinstance(part, int) and isinstance(given, list | tuple):
            key += entry_key(given, part)
            given = given[part]
        elif isinstance(part, str):
            key += f".{part}"
            given = given.get(part) if isinstance(given, Mapping) else None
    return key.removeprefix(".")


def _keys_at(settings: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str):
            annotation = settings.model_fields[part].annotation
            settings = next(
                inner
                for inner in (annotation, *get_args(annotation))
                if isinstance(inner, type) and issubclass(inner, BaseModel)
            )
    return list(settings.model_fields)
