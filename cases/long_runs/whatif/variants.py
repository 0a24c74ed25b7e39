"""Parse the variants that users write, and load each one as a case."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from bidding import Fuel
from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import Case, Prices
from cases.case_file.loading import CaseSource, load_case
from cases.case_file.overrides import parse_overrides
from cases.case_file.python_values import as_keys
from cases.price_outlook import price_limits
from forecasting.common.errors import InputError, listing, nearest
from forecasting.common.held import HeldTable, is_pandas
from forecasting.common.settings import NotNegative, Number, Settings, problems_in, shown
from forecasting.tables.text import read_text
from scenarios import ScenarioSet

Changes = Mapping[str, Any]

_MOST_VARIANTS = 100_000
_FACTOR = re.compile(r"x(\d+\.?\d*|\.\d+)")
_MISWRITTEN_FACTOR = re.compile(r"[*X\N{MULTIPLICATION SIGN}] ?[\d.]+|[\d.]+[xX]|[+-]?[\d.]+ ?%")
_KEY = re.compile(r"\s*((?:units|contracts|fuels)\..+?\.\w+|[^=]+?)\s*=(.*)", re.DOTALL)
_PIECE = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


class PriceChange(Settings):
    """The keys that only a what-if has in [prices]."""

    shift_eur_mwh: Number = 0.0
    """The amount in EUR/MWh that is added to every price, after scaling."""
    scale: NotNegative = 1.0
    """The factor by which every price is multiplied."""
    volatility_scale: NotNegative = 1.0
    """The factor by which each price's distance from its period's mean is multiplied."""

    def applied_to(self, scenarios: ScenarioSet, case: Case) -> ScenarioSet:
        if self == PriceChange():
            return scenarios
        spread = self.volatility_scale * (scenarios.prices - scenarios.mean)
        changed = self.scale * (scenarios.mean + spread) + self.shift_eur_mwh
        limits = price_limits(case.market, scenarios.periods)
        return replace(scenarios, prices=np.clip(changed, *limits))


@dataclass(frozen=True, eq=False)
class Variant:
    """A case, with a change to the prices of its scenarios."""

    case: Case
    prices: PriceChange
    # These are the base's fuels, at whose prices the history and the quotes of power hold.
    usual_fuels: tuple[Fuel, ...] = ()

    @property
    def followed_fuel(self) -> Fuel | None:
        return next((f for f in self.case.fuels if f.name == self.case.prices.follow_fuel), None)

    def usual(self, fuel: Fuel) -> Fuel:
        return next((each for each in self.usual_fuels if each.name == fuel.name), fuel)

    @classmethod
    def of(cls, file: CaseSource, changes: Changes) -> "Variant":
        own, others = {}, {}
        for key, value in changes.items():
            name = key.removeprefix("prices.")
            meant = nearest(name, [*Prices.model_fields, *PriceChange.model_fields])
            if name != key and meant in PriceChange.model_fields:
                own[name] = value
            else:
                others[key] = value
        if problems := problems_in(PriceChange, own, "prices."):
            raise InputError(listing("the prices cannot be changed", problems, most=None))
        return cls(load_case(file, others), PriceChange.model_validate(own))


def is_factor(value: object) -> bool:
    return isinstance(value, str) and bool(_FACTOR.fullmatch(value))


def with_factors_applied(changes: Changes, base: Variant) -> dict[str, Any]:
    """Replace a value such as "x2" by that multiple of the base's value or daily series."""
    resolved = {}
    for key, value in changes.items():
        if isinstance(value, str) and _MISWRITTEN_FACTOR.fullmatch(value):
            raise InputError(f"{key} = {value}: write a multiple as in x2 or x0.8")
        # An unknown key is passed on, so that load_case can suggest the right one.
        if not is_factor(value) or not (found := _values_at(base, key)):
            resolved[key] = value
            continue
        factor = float(value[1:])
        for own_key, before in found:
            if isinstance(before, dict):
                resolved[own_key] = {day: factor * v for day, v in before.items()}
            elif isinstance(before, int | float):
                resolved[own_key] = factor * before
            else:
                raise InputError(f"{own_key} = {value}: the case has no number here to multiply")
    return resolved


def _values_at(base: Variant, key: str) -> list[tuple[str, Any]]:
    section, _, rest = key.partition(".")
    name, _, own = rest.rpartition(".")
    if section in NAMED_LISTS:
        entries = getattr(base.case, section)
        tables = {f"{section}.{e.name}.{own}": e for e in entries if name in (e.name, "*")}
    elif section == "prices" and rest in PriceChange.model_fields:
        tables = {key: base.prices}
    else:
        tables = {key: getattr(base.case, section, None)}
    return [(path, getattr(table, own)) for path, table in tables.items() if hasattr(table, own)]


def combined(named: Mapping[str, Changes], grid: Mapping[str, Sequence[Any]]) -> dict[str, Changes]:
    """Combine each named variant with each point of the grid, and name the combinations."""
    for key, values in grid.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"{key}: needs a list of values to vary over")
    if not named and not grid:
        raise InputError("nothing is varied; give --vary KEY=A,B,... or --variants FILE")
    if (count := max(len(named), 1) * prod(map(len, grid.values()))) > _MOST_VARIANTS:
        raise InputError(f"that makes {count:,} variants; the most is {_MOST_VARIANTS:,}")
    variants: dict[str, Changes] = {}
    for (name, changes), values in product((named or {"": {}}).items(), product(*grid.values())):
        point = dict(zip(grid, values, strict=True))
        words = [name, *(f"{key}={spelled(value)}" for key, value in point.items())]
        variants["; ".join(filter(None, words))] = {**changes, **point}
    return variants


def spelled(value: object) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=_text)


def _text(value: object) -> str:
    """Name a table by its content, since two may print alike."""
    held = HeldTable(value, "") if is_pandas(value) else as_keys("", value)
    return f"table {held.sha256[:8]}" if isinstance(held, HeldTable) else str(value)


def parse_grid(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """Parse `key=a,b,c` texts. A comma inside brackets or quotes belongs to its value."""
    grid: dict[str, list[Any]] = {}
    for assignment in assignments:
        parts = _KEY.fullmatch(assignment)
        if not parts or not all(texts := [text.strip() for text in _split(parts[2])]):
            raise InputError(f"--vary {assignment}: write it as key=a,b,c")
        values = [parse_overrides([f"value={text}"])["value"] for text in texts]
        grid.setdefault(parts[1], []).extend(values)
    return grid


def _split(text: str) -> Iterator[str]:
    depth, value = 0, ""
    for piece in _PIECE.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            yield value
        value = "" if piece == "," and not depth else value + piece
    yield value


def read_variants(path: Path) -> dict[str, Changes]:
    """Read a TOML file that has a table of changed keys for each variant."""
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from error
    if (version := document.pop("format", 1)) != 1:
        raise InputError(f"{path}: format = {shown(version)}: this version reads format 1")
    for name, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name}: should stand under a variant's [name]")
    if not document:
        raise InputError(f"{path}: has no variant; begin each with its [name]")
    return {name: dict(_dotted(table, "")) for name, table in document.items()}


def _dotted(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        # Below a fuel's price, a table is its daily series.
        if isinstance(value, dict) and not key.endswith(("price_eur_mwh", "price_eur_t")):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
