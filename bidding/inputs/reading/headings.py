"""Which field of a unit or contract a column's heading names, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from bidding.inputs.contracts import Contract
from bidding.inputs.hydro import Hydro
from bidding.inputs.limits import Limit
from bidding.inputs.renewables import Renewable
from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit
from forecasting.common.errors import nearest
from forecasting.common.settings import Settings
from forecasting.tables.headings import without_brackets
from forecasting.tables.measures import factor_between, is_measure, terms_of, without_measure

Entry = TypeVar("Entry", bound=Settings)
Terms = tuple[str, ...]
# Whether such a cost includes the fuel depends on the other columns.
VARIABLE_COST = "variable_cost_eur_mwh"
_UNIT_IN_KEY = re.compile(r"(_(eur|mwh?|mw2h|h|t))+$")
# These may be given without a unit, since they have only one usual one.
_USUAL_UNITS = {"heat_rate": ("mwh", "mwh"), "price_eur_mwh": ("eur", "mwh")}
_REMARK = re.compile(r"(notes?|comments?|remarks?|notas?|comentarios?|observaciones)\b")
_AS_ASSUMED = re.compile(r"sell|sold|sale|s|short|venta|active|available", re.IGNORECASE)
_MONEY = r"costs?|costes?|kosten|prices?|precio|fees?|tax|percent|time ?zone|clock"


@dataclass(frozen=True)
class Headings(Generic[Entry]):
    """The headings of one kind of table. Each field is also known by its key, with any unit."""

    kind: type[Entry]
    noun: str
    section: str  # This is the key of such a table in a case, and the name of its sheet.
    required: Sequence[str]
    spellings: Mapping[str, str]
    # An unknown column is refused if its heading has such a word, or one of its cells has.
    weighty_heading: str
    weighty_cell: str

    def key_of(self, heading: str) -> str | None:
        return self._split(heading)[0]

    def factor(self, key: str, heading: str, stated: Sequence[str], title: str) -> float:
        """Return what converts a column to its key's unit, or raise `ValueError` with the cause.

        A heading without a unit takes a fitting one that other columns or the title have `stated`.
        """
        if not (wanted := unit_of(key)):
            return 1.0
        written = self._split(heading)[1] or self._split(without_brackets(heading))[1]
        beside = _factors_in(stated, wanted)
        if not written:
            factors = beside or _factors_in(re.split(r"[\s,;()\[\]]+", title), wanted)
            if len(factors) == 1 or (not factors and key in _USUAL_UNITS):
                return max(factors, default=1.0)
            raise ValueError(
                f"has no unit; add it to the heading, as in '{heading} ({spelt(wanted)})'"
            )
        if (factor := _factor_of(written, wanted)) is None:
            raise ValueError(f"is in a unit that cannot be converted to {spelt(wanted)}")
        if beside - {factor}:
            raise ValueError(f"is in another unit than a column states, {', '.join(stated)}")
        return factor

    def objection(self, heading: str, cells: Sequence[str]) -> str | None:
        """Say why an unknown column cannot be left out, or return None if it can."""
        terms, words = terms_of(heading), without_measure(heading)
        stems = {_UNIT_IN_KEY.sub("", key): key for key in self.kind.model_fields}
        close = nearest("_".join(words), stems) if len("".join(words)) > 2 else None
        is_weighty = (
            terms != words
            or re.search(rf"\b({_MONEY}|{self.weighty_heading})\b", " ".join(terms))
            or any(re.search(rf"\b({self.weighty_cell})\b", c, re.I) for c in set(cells))
        )
        if not (close or is_weighty) or all(map(_AS_ASSUMED.fullmatch, cells)):
            return None
        hint = ""
        if close:
            key, stem = stems[close], close.replace("_", " ")
            is_alike = not unit_of(key) or factor_between(terms[len(words) :], unit_of(key)) == 1
            hint = (
                f"did you mean {key!r}? "
                if is_alike
                else f"if it is the {stem!r}, call it so, and keep its unit. "
            )
        return (
            f"is not a key of a {self.noun}, and could change the result; {hint}"
            f"{'To' if hint else 'to'} leave it out, begin its heading with 'note'"
        )

    @cached_property
    def _keys_by_stem(self) -> dict[str, str]:
        stems = {_UNIT_IN_KEY.sub("", key): key for key in self.kind.model_fields}
        stems |= {stem: key for key, text in self.spellings.items() for stem in text.split(",")}
        return {"".join(terms_of(stem)): key for stem, key in stems.items()}

    def _split(self, heading: str) -> tuple[str | None, Terms]:
        """Return the key that the longest start of a heading names, and the terms after it."""
        terms, bare = terms_of(heading), terms_of(without_brackets(heading))
        if key := next((k for k in self.kind.model_fields if _letters(k) == "".join(terms)), None):
            return key, unit_of(key)
        for length in range(min(len(terms), 8), 0, -1):
            if key := self._keys_by_stem.get("".join(terms[:length])):
                rest = terms[length:]
                is_remark = terms[:length] == bare and (unit_of(key) or not is_measure(rest))
                if not rest or is_remark or (unit_of(key) and is_measure(rest)):
                    return key, rest
        return None, ()


def is_remark(heading: str) -> bool:
    return bool(_REMARK.match(" ".join(terms_of(heading))))


def unit_of(key: str) -> Terms:
    return terms_of(found[0]) if (found := _UNIT_IN_KEY.search(key)) else _USUAL_UNITS.get(key, ())


def spelt(unit: Terms) -> str:
    return "/".join(unit).replace("eur", "EUR").replace("mw", "MW")


def _letters(key: str) -> str:
    return key.replace("_", "")


def _factor_of(written: Terms, wanted: Terms) -> float | None:
    """Allow the unit, or its start, to be repeated, as in "price_eur_mwh [€]"."""
    for length in range(len(written), 0, -1):
        unit, again = written[:length], written[length:]
        is_whole = not again or factor_between(again, unit[: len(again)]) == 1
        if is_whole and (factor := factor_between(unit, wanted)):
            return factor
    return None


def _factors_in(texts: Sequence[str], wanted: Terms) -> set[float]:
    # A single letter in a title, such as "d", is hardly a unit.
    found = (
        factor_between(terms_of(text), wanted) for text in texts if len(text) > 1 or text in "h€"
    )
    return {factor for factor in found if factor}


UNIT_HEADINGS = Headings(
    Unit,
    "unit",
    "units",
    ("name", "p_min_mw", "p_max_mw"),
    {
        "name": "unit,unit name,nombre,unidad",
        "p_min_mw": "min,minimum,min power,minimum power,min output,minimum output,min load,"
        "minimum load,potencia mínima,mínimo técnico",
        "p_max_mw": "max,maximum,max power,maximum power,max output,maximum output,max load,"
        "maximum load,potencia máxima",
        VARIABLE_COST: "variable cost,marginal cost,coste variable",
        "linear_cost_eur_mwh": "variable O&M,variable O&M cost,var O&M,VOM,VOM cost,O&M variable",
        "fixed_cost_eur_h": "no load cost,coste fijo",
        "heat_rate": "consumo específico",
        "fuel": "combustible",
        "start_cost_eur": "start up cost,coste de arranque",
        "stop_cost_eur": "shut down cost,coste de parada",
        "min_up_h": "min up time,minimum up time",
        "min_down_h": "min down time,minimum down time",
        "ramp_up_mw_h": "ramp up rate,rampa de subida",
        "ramp_down_mw_h": "ramp down rate,rampa de bajada",
        "initially": "initial state,initial status,estado inicial",
        "initial_mw": "initial output,initial power",
        "order": "order type,tipo de oferta",
    },
    r"ramps?|rampa|efficiency|rendimiento|heat|co2|emissions?|o m|outages?|availab\w+|status|state"
    r"|estado|active|starts?|min|minimum|max|maximum|must|orders?|arranque|online|offline|hours",
    r"complex|exclusive|unavailable|mothballed|retired",
)
CONTRACT_HEADINGS = Headings(
    Contract,
    "contract",
    "contracts",
    ("name", "power_mw", "price_eur_mwh"),
    {
        "name": "contract,contract name,nombre,contrato",
        "kind": "type,contract type,settlement,settlement type,tipo,liquidación",
        "power_mw": "volume,quantity,potencia,volumen",
        "price_eur_mwh": "precio,strike,strike price",
        "profile": "shape,load shape,load type,perfil",
        "first_day": "start,start date,from,delivery start,inicio,fecha inicio,desde",
        "last_day": "end,end date,to,delivery end,fin,fecha fin,hasta",
    },
    r"kind|type|tipo|delivery|entrega|period|periodo|month|quarter|year|tenor|hours|start|end|until"
    r"|from|expiry|maturity|vencimiento|status|active|buy|side|direction|physical|financial",
    r"(off.?)?peak(load)?|punta|financ\w+|bilateral|swap|cfd|option|buy|bought|purchase|long|compra",
)


def _like_units(
    kind: type[Entry], noun: str, section: str, required: Sequence[str], **spellings: str
) -> Headings[Entry]:
    shared = {
        key: text for key, text in UNIT_HEADINGS.spellings.items() if key in kind.model_fields
    }
    weighty = UNIT_HEADINGS.weighty_heading, UNIT_HEADINGS.weighty_cell
    return Headings(kind, noun, section, required, shared | spellings, *weighty)


ASSET_HEADINGS: tuple[Headings[Any], ...] = (
    _like_units(
        Storage,
        "storage plant",
        "storage",
        ("name", "charge_mw", "discharge_mw", "energy_mwh"),
        charge_mw="charge power,charging,pumping",
        discharge_mw="discharge power,discharging",
        energy_mwh="capacity,energy capacity",
        efficiency="efficiency %,round trip efficiency,round trip efficiency %,rendimiento",
    ),
    _like_units(Hydro, "hydro plant", "hydro", ("name", "p_max_mw")),
    _like_units(Renewable, "wind or solar plant", "renewables", ("name", "p_max_mw", "forecast")),
    _like_units(Limit, "limit", "limits", ("name",), name="limit,nombre", units="unit,unidades"),
)
