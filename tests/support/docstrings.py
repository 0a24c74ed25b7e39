"""Parse NumPy-style docstrings."""

import ast
import inspect
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from pydantic import BaseModel

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n?((?:(?: .*)?\n|(?: .*))*)", re.MULTILINE)


@dataclass(frozen=True)
class Entry:
    """A parameter, attribute, result or error. One entry may describe several names."""

    names: list[str]
    kind: str
    text: str


@dataclass(frozen=True)
class Docstring:
    introduction: str
    sections: dict[str, str]

    @classmethod
    def of(cls, value):
        """A method may inherit its docstring, but a class must have one of its own."""
        text = (
            vars(value).get("__doc__") if inspect.isclass(value) else inspect.getdoc(value)
        ) or ""
        if inspect.isclass(value) and text.startswith(f"{value.__name__}("):
            text = ""  # This is the signature that a dataclass makes up.
        introduction, *rest = _HEADING.split(inspect.cleandoc(text))
        return cls(introduction.strip(), dict(zip(rest[::2], rest[1::2], strict=True)))

    def entries(self, *headings):
        found = []
        for heading in headings:
            for line, text in _ENTRY.findall(self.sections.get(heading, "")):
                names, _, kind = line.partition(" : ")
                found.append(Entry(names.strip().split(", "), kind.strip(), " ".join(text.split())))
        return found

    def described(self, *headings):
        """Return the entries that have a description, by name."""
        entries = [entry for entry in self.entries(*headings) if entry.text]
        return {name.lstrip("*"): entry for entry in entries for name in entry.names}


@cache
def field_docstrings(kind):
    """Return the docstring under each field of a settings class, inherited fields included."""
    found = {}
    for each in reversed(kind.__mro__):
        if each is not BaseModel and issubclass(each, BaseModel):
            body = ast.parse(inspect.getsource(each)).body[0].body
            for field, after in pairwise([*body, None]):
                if isinstance(field, ast.AnnAssign):
                    found[field.target.id] = (
                        after.value.value if isinstance(after, ast.Expr) else ""
                    )
    return found
