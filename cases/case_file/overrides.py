"""Change the keys of a case without editing its file."""

import json
import re
import tomllib
from collections.abc import Iterable
from typing import Any

from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import Case
from cases.case_file.python_values import keys_of
from forecasting.common.errors import InputError, suggestion
from forecasting.models.base import Model
from forecasting.registry import KINDS, spelled_out

# A value may hold an equals sign, and so may the name in units.NAME.KEY.
_ASSIGNMENT = re.compile(rf"((?:{'|'.join(NAMED_LISTS)})\..+?\.\w+|[^=]+?)\s*=\s*(.+)", re.DOTALL)
_BARE_VALUE = re.compile(r"""(?<==)[^=,{}\[\]"']+(?=[,}])""")
_FLAT_LIST = re.compile(r"\[([^\[\]{}]*)\]")


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse `key=value` texts. A value is TOML, or else plain text, alone or in a list."""
    overrides = {}
    for assignment in assignments:
        if not (parts := _ASSIGNMENT.fullmatch(assignment.strip())):
            raise InputError(f"--set {assignment}: write it as key=value")
        key, text = parts.groups()
        overrides[key] = _value(text)
    return overrides


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        # A shell strips the quotes from ["wind", "load"].
        if items := _FLAT_LIST.fullmatch(text):
            return [_value(item.strip()) for item in items[1].split(",") if item.strip()]
        # It strips those of [{start="14:00"}] too.
        if text.startswith(("[", "{")) and (quoted := _BARE_VALUE.sub(_requoted, text)) != text:
            return text if isinstance(value := _value(quoted), str) else value
        return text


def _requoted(bare: re.Match[str]) -> str:
    text = bare[0].strip()
    return json.dumps(text, ensure_ascii=False) if text and _value(text) == text else bare[0]


def apply_override(document: dict[str, Any], key: str, value: Any) -> str | None:
    """Set a dotted key in a case that is not yet validated, and return the problem, if any."""
    section, _, rest = key.partition(".")
    if not rest:
        is_model_option = any(key in model.model_fields for model in KINDS.values())
        if is_model_option and key not in Case.model_fields:
            return apply_override(document, f"forecast.{key}", value)
        document[key] = value
        return None
    if section in NAMED_LISTS:
        return _apply_to_entry(document.get(section), section, rest, value)
    table = document.setdefault(section, {})
    if isinstance(table, Model) and type(table) is KINDS.get(table.model):
        table = document[section] = keys_of(table) | {"model": table.model}
    if not isinstance(table, dict):
        return f"{key}: cannot be set, because {section} is not a table of keys"
    table |= spelled_out({rest: value}) if section == "forecast" else {rest: value}
    return None


def _apply_to_entry(entries: object, section: str, rest: str, value: Any) -> str | None:
    name, _, key = rest.rpartition(".")
    if not name:
        return f"{section}.{rest}: cannot be set; write it as {section}.NAME.KEY"
    listed = entries if isinstance(entries, list) else []
    by_name = {str(entry.get("name")): entry for entry in listed if isinstance(entry, dict)}
    if name not in by_name and not (name == "*" and by_name):
        hint = suggestion(name, by_name) if by_name else f"it has no {section}"
        return f"{section}.{rest}: cannot be set, because the case has no {name!r}; {hint}"
    for entry in [by_name[name]] if name in by_name else by_name.values():
        entry[key] = value
    return None
