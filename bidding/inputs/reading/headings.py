"""The headings that people write for the keys of units and contracts."""

from itertools import product

# Whether such a cost includes the fuel depends on the other columns.
VARIABLE_COST = "variable_cost_eur_mwh"

_EUROS = ("eur", "€", "euro", "euros")
_HOURS = ("h", "hr", "hrs", "hour", "hours", "horas")
_MW_AN_HOUR = tuple(f"mw {hour}" for hour in _HOURS)
_PER_HOUR, _PER_MWH, _PER_START = (
    tuple(map(" ".join, product(_EUROS, ("", "per"), divisors)))
    for divisors in (_HOURS, ["mwh"], ["start"])
)
_NO_UNIT = ("",)

# A heading is accepted only with its unit, so that MW/min is never read as MW/h, or k€ as €.
_Spellings = dict[str, tuple[str, tuple[str, ...]]]
_OF_UNITS: _Spellings = {
    "name": ("unit,unit name,nombre,unidad", _NO_UNIT),
    "p_min_mw": (
        "min,minimum,min power,minimum power,min output,minimum output,min load,minimum load,"
        "potencia mínima,potencia minima,mínimo técnico,minimo tecnico",
        ("mw",),
    ),
    "p_max_mw": (
        "max,maximum,max power,maximum power,max output,maximum output,max load,maximum load,"
        "potencia máxima,potencia maxima",
        ("mw",),
    ),
    VARIABLE_COST: ("variable cost,marginal cost,coste variable", _PER_MWH),
    "linear_cost_eur_mwh": ("linear cost", _PER_MWH),
    "fixed_cost_eur_h": ("fixed cost,no load cost,coste fijo", _PER_HOUR),
    "start_cost_eur": ("start cost,start up cost,coste de arranque", _EUROS + _PER_START),
    "stop_cost_eur": ("stop cost,shut down cost,coste de parada", _EUROS),
    "min_up_h": ("min up,min up time,minimum up time", _HOURS),
    "min_down_h": ("min down,min down time,minimum down time", _HOURS),
    "ramp_up_mw_h": ("ramp up,ramp up rate,rampa de subida", _MW_AN_HOUR),
    "ramp_down_mw_h": ("ramp down,ramp down rate,rampa de bajada", _MW_AN_HOUR),
    "initially": ("initial state,initial status,estado inicial", _NO_UNIT),
    "initial_mw": ("initial output,initial power", ("mw",)),
}
_OF_CONTRACTS: _Spellings = {
    "name": ("contract,contract name,nombre,contrato", _NO_UNIT),
    "power_mw": ("volume,quantity,potencia", ("mw",)),
    "price_eur_mwh": ("price,precio", _PER_MWH),
    "first_day": ("start date", _NO_UNIT),
    "last_day": ("end date", _NO_UNIT),
}


def _keys_by_heading(spellings: _Spellings) -> dict[str, str]:
    return {
        "_".join(f"{words} {unit}".split()): key
        for key, (headings, units) in spellings.items()
        for words, unit in product(headings.split(","), units)
    }


KEYS_BY_HEADING = {"unit": _keys_by_heading(_OF_UNITS), "contract": _keys_by_heading(_OF_CONTRACTS)}
