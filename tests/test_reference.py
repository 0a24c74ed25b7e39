"""The exports are documented. `python -m tests.test_reference` regenerates docs/reference.md."""

import inspect
import pkgutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from forecasting.common.settings import Settings
from tests.support.docstrings import Docstring, field_docstrings
from tests.support.reference_page import attributes, exports, methods, page, parameters
from tests.test_public_surface import PACKAGES, RETURNED

REFERENCE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"


def function_gaps(name, function):
    docstring = Docstring.of(function)
    if not docstring.introduction:
        yield f"{name} has no summary"
    described = docstring.described("Parameters").keys()
    real = inspect.signature(function).parameters.keys()
    yield from (f"{name} lacks {p.name}" for p in parameters(function) if p.name not in described)
    yield from (f"{name} has no parameter {key}" for key in described - real)
    returns = inspect.signature(function).return_annotation
    # A context manager that yields nothing has no result either.
    has_result = returns is not None and returns != Iterator[None]
    if has_result and not docstring.described("Returns", "Yields"):
        yield f"{name} lacks its result"


def class_gaps(name, kind):
    if not Docstring.of(kind).introduction:
        yield f"{name} has no summary"
    yield from (f"{name} lacks {key}" for key, text in attributes(name, kind).items() if not text)
    for key, method in methods(name, kind).items():
        yield from function_gaps(f"{name}.{key}", method)


def subclasses(kind):
    for each in kind.__subclasses__():
        yield each
        yield from subclasses(each)


def test_every_export_documents_its_parameters_result_and_attributes():
    public = {name: value for each in PACKAGES for name, value in exports(each).items()} | RETURNED
    gaps = [
        gap
        for name, value in public.items()
        for gap in (class_gaps if inspect.isclass(value) else function_gaps)(name, value)
    ]
    assert not gaps, "\n".join(gaps)


def test_gaps_in_a_docstring_are_noticed():
    def offer(power_mw, price, *, steps=1) -> list:
        """Make an offer.

        Parameters
        ----------
        power_mw, volume : float
            The power.
        price : float
        """

    assert sorted(function_gaps("offer", offer)) == [
        "offer has no parameter volume",
        "offer lacks its result",
        "offer lacks price",
        "offer lacks steps",
    ]


def test_every_settings_field_has_a_description():
    for package in map(import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    gaps = {
        f"{kind.__module__}.{kind.__name__}.{key}"
        for kind in subclasses(Settings)
        if kind.__module__.partition(".")[0] in PACKAGES
        for key in kind.model_fields
        if not field_docstrings(kind).get(key)
    }
    assert not gaps, "\n".join(sorted(gaps))


def test_the_reference_is_current():
    is_current = REFERENCE.read_text(encoding="utf-8") == page()
    assert is_current, "run: python -m tests.test_reference"


if __name__ == "__main__":
    REFERENCE.write_text(page(), encoding="utf-8", newline="\n")
