"""Generate docs/reference.md. It shows only what tests/public_surface.txt lists."""

import inspect
import textwrap
from enum import Enum
from functools import cached_property
from importlib import import_module
from typing import get_args

from pydantic import BaseModel

from cases.case_file.case import Case
from tests.support.docstrings import Docstring, field_docstrings
from tests.support.setting_words import default_in_words, type_in_words
from tests.test_public_surface import PACKAGES, PROMISED, RETURNED

_INTRODUCTION = """\
# Python reference

<!-- Generated from the docstrings by `python -m tests.test_reference`. Do not edit it. -->

Every name here can be imported from its own package, or from `gencobid`. [Python](python.md) has
examples, and the [glossary](glossary.md) explains the terms. The values of settings are spelt as in
a case file."""


def exports(package):
    module = import_module(package)
    return {
        f"{package}.{key}": getattr(module, key)
        for key in module.__all__
        if f"{package}.{key}" in PROMISED
    }


def promised_members(name):
    return sorted(line.removeprefix(f"{name}.") for line in PROMISED if line.startswith(f"{name}."))


def methods(name, kind):
    found = {key: getattr(kind, key, None) for key in promised_members(name)}
    return {
        key: value
        for key, value in found.items()
        if inspect.isroutine(value) and not _is_property(value)
    }


def attributes(name, kind):
    """Describe the promised attributes and properties, other than settings and enum members."""
    others = [
        *methods(name, kind),
        *getattr(kind, "model_fields", ()),
        *getattr(kind, "__members__", ()),
    ]
    entries = Docstring.of(kind).described("Parameters", "Attributes")
    described = {}
    for key in promised_members(name):
        if key in entries and key not in others:
            described[key] = _with_kind(entries[key].kind, entries[key].text)
        elif key not in others:
            value = getattr(kind, key, None)
            text = Docstring.of(value).introduction if _is_property(value) else ""
            described[key] = " ".join(text.split())
    return described


def parameters(function):
    return [
        each
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and not each.name.startswith("_")
    ]


def page():
    blocks = [_INTRODUCTION]
    for package in PACKAGES:
        own = exports(package)
        links = (f"[`{key}`](#{key.lower()})" for key in (n.partition(".")[2] for n in own))
        blocks += [f"## Package `{package}`", ", ".join(links)]
        for name, value in own.items():
            key = name.partition(".")[2]
            blocks.append(f"### `{key}`")
            blocks += _class(name, value) if inspect.isclass(value) else _function(key, value)
    blocks += ["## Returned types", "Functions return these, and programs do not construct them."]
    for name, kind in RETURNED.items():
        blocks += [f"### {name.capitalize()}", *_class(name, kind)]
    blocks += ["## Case files", *_prose(Docstring.of(Case)), *_case_section("", Case)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _is_property(value):
    return isinstance(value, property | cached_property)


def _with_kind(kind, text):
    return f"({kind}) {text}" if kind else text


def _prose(docstring):
    yield docstring.introduction
    for heading, text in docstring.sections.items():
        if heading not in ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"):
            yield f"{heading}:\n\n{textwrap.indent(text.strip(), '    ')}"


def _function(name, function):
    docstring = Docstring.of(function)
    yield f"**`{name}{_signature(function)}`**"
    yield from _prose(docstring)
    lines = [
        f"- `{', '.join(entry.names)}`: {_with_kind(entry.kind, entry.text)}"
        for entry in docstring.entries("Parameters")
        if not entry.names[0].startswith("_")
    ]
    lines += [
        f"- {heading} `{entry.kind or ', '.join(entry.names)}`: {entry.text}"
        for heading in ("Returns", "Yields", "Raises", "Warns")
        for entry in docstring.entries(heading)
    ]
    yield "\n".join(lines)


class _Elided:
    def __repr__(self):
        return "..."


def _signature(function):
    """Leave out annotations and defaults that are objects, whose text varies with the version."""

    def plain(each):
        is_plain = isinstance(each.default, int | float | str | tuple | None)
        default = each.default if is_plain or each.default is each.empty else _Elided()
        return each.replace(annotation=each.empty, default=default)

    return inspect.Signature([plain(each) for each in parameters(function)])


def _class(name, kind):
    docstring = Docstring.of(kind)
    yield from _prose(docstring)
    if issubclass(kind, BaseModel):
        yield _settings_table(f"{name}.", kind)
    if issubclass(kind, Enum):
        entries = docstring.described("Attributes")
        yield "\n".join(
            f'- `{each.name}` (`"{each.value}"`)'
            + (f": {entries[each.name].text}" if each.name in entries else "")
            for each in kind
            if f"{name}.{each.name}" in PROMISED
        )
    yield "\n".join(f"- `{key}`: {text}" for key, text in attributes(name, kind).items())
    for key, method in methods(name, kind).items():
        yield from _function(f".{key}", method)


def _settings_table(prefix, kind):
    rows = [("key", "type", "default", "meaning"), ("---",) * 4]
    for key, field in kind.model_fields.items():
        if prefix + key in PROMISED:
            words = type_in_words(field.annotation, field.metadata)
            meaning = " ".join(field_docstrings(kind).get(key, "").split()).replace("|", r"\|")
            rows.append((f"`{key}`", words, default_in_words(field), meaning))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _case_section(path, kind):
    if any(kind is each for each in exports("bidding").values()):
        yield f"The keys are those of [`{kind.__name__}`](#{kind.__name__.lower()})."
    elif path != "forecast.":
        yield _settings_table(f"case key {path}", kind)
    else:
        default = type(Case.model_fields["forecast"].default)
        yield _settings_table("case key forecast.", default)
        names = sorted(
            line.removeprefix("model ") for line in PROMISED if line.startswith("model ")
        )
        yield (
            f"These are the defaults of `{default.__name__}`. The other keys are the options of "
            f"the chosen model, which is one of `{'`, `'.join(names)}`."
        )
    for key, field in kind.model_fields.items():
        for inner in (field.annotation, *get_args(field.annotation)):
            is_section = inspect.isclass(inner) and issubclass(inner, BaseModel)
            if is_section and f"case key {path}{key}" in PROMISED:
                yield f"### Section `{path}{key}`"
                yield from _case_section(f"{path}{key}.", inner)
