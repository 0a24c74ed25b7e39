"""Which of a file's bidding areas and auctions is wanted."""

import re
from collections.abc import Sequence
from functools import lru_cache

from forecasting.common.errors import InputError, some_of
from forecasting.history.readings import OtherZoneError, Request
from forecasting.market.placing import ZONE_OPTION
from forecasting.market.published_areas import PUBLISHED_AREAS, eic_of
from forecasting.market.zones import find_zone
from forecasting.tables.options import option
from forecasting.tables.table import key_of
from forecasting.tables.text import words_of

_NAMES = {
    "ES": "esp,spain,espana,espanha,spanien,espanol,spanish,peninsula",
    "PT": "prt,portugal,portugues,portuguese",
    "DE": "deu,ger,germany,deutschland,alemania,10y1001a1001a83f",
    "DE-LU": "germany luxembourg,deutschland luxemburg",
    "DE-AT-LU": "deutschland osterreich luxemburg,germany austria luxembourg,10y1001a1001a63l",
    "NEIGHBOURS": "anrainer de lu,de lu neighbours",  # SMARD's mean of the zones around Germany
    "AL": "alb,albania",
    "AT": "aut,austria,osterreich",
    "BA": "bih,bosnia and herzegovina",
    "BE": "bel,belgium,belgien,belgica",
    "BG": "bgr,bulgaria",
    "CH": "che,switzerland,schweiz",
    "CZ": "cze,czechia,czech republic,tschechien",
    "DK": "dnk,denmark,danemark",
    "EE": "est,estonia",
    "FI": "fin,finland",
    "FR": "fra,france,frankreich,francia",
    "GB": "gbr,uk,united kingdom,great britain,reino unido",
    "GR": "grc,greece",
    "HR": "hrv,croatia",
    "HU": "hun,hungary,ungarn",
    "IE": "irl,ireland,ie sem,10y1001a1001a59c",
    "IT": "ita,italy,italia,italien",
    "IT-NORTH": "italien nord,northern italy,italy north",
    "LT": "ltu,lithuania",
    "LU": "lux,luxembourg",
    "LV": "lva,latvia",
    "ME": "mne,montenegro,10ycs cg tso s",
    "MK": "mkd,north macedonia",
    "NL": "nld,netherlands,niederlande,paises bajos",
    "NO": "nor,norway,norwegen",
    "NO1": "oslo",
    "NO2": "kr sand",
    "NO3": "tr heim",
    "NO4": "tromsø",
    "NO5": "bergen",
    "PL": "pol,poland,polen",
    "RO": "rou,romania",
    "RS": "srb,serbia,10ycs serbiatsov",
    "SE": "swe,sweden,schweden",
    "SI": "svn,slovenia,slowenien",
    "SK": "svk,slovakia",
    "SYS": "system price",
    "UA": "ukr,ukraine",
    "XK": "kosovo,10y1001c 00100h",
}
_AREAS = {
    name: code for code, names in _NAMES.items() for name in (words_of(code), *names.split(","))
} | {words_of(name): code for code in PUBLISHED_AREAS for name in (code, eic_of(code))}
_FILLER = re.compile(
    r"\b(bzn|cty|day ?ahead|da|au[ck]tion|spot|prices?|precios?|preco|preis|marginal|en el sistema"
    r"|eur|euros?|[dns][koe]k|gbp|pln|cent|ct|[mk]whe?|originalauflosungen|berechnete auflosungen"
    r"|(original|calculated) resolutions|epex|exaa)\b"
)
_ENTSOE_CODE = re.compile(r"(?:BZN\|(.{1,30})|(\d\dY[\dA-Z-]{13}))", re.IGNORECASE)
# Germany and Austria were one area until October 2018, so a history may need two columns.
_SUCCESSIONS = dict.fromkeys(["DE", "DE-LU", "LU"], ("DE-LU", "DE", "DE-AT-LU")) | {
    "AT": ("AT", "DE-AT-LU")
}


@lru_cache(maxsize=1024)
def area_of(label: str) -> str | None:
    """Return the area that a heading, a cell or an EIC code names.

    An unknown ENTSO-E code is returned as it is, so that it is never taken for the wanted area.
    """
    code = _ENTSOE_CODE.fullmatch(label)
    return _known_area(label) or ((code[1] or code[2]).upper() if code else None)


def _known_area(label: str) -> str | None:
    words = " ".join(_FILLER.sub(" ", words_of(label)).split())
    name, _, code = words.rpartition(" ")
    if words in _AREAS or _AREAS.get(name) == code.upper():  # as in Spain (ES)
        return _AREAS.get(words, code.upper())
    if eic := re.fullmatch(r"10y([a-z]{2}) (?:([1-5]) )?.*", words):
        words = f"{eic[1]}{eic[2] or ''}"
    numbered = re.fullmatch(r"(.+?) ?([1-5])", words)
    if numbered and (country := _AREAS.get(numbered[1])) in ("DK", "NO", "SE"):
        return f"{country}{numbered[2]}"
    return _AREAS.get(words.removeprefix("de ") if len(words) > 8 else words)


def zone_of(area: str | None) -> str | None:
    """Return the zone whose clock and holidays an area has."""
    if area is None or area == "SYS":
        return None
    try:
        return find_zone(area if len(area) < 6 else area[:2]).code
    except InputError:
        return None


def is_bidding_zone(zone: str | None) -> bool:
    """Tell a bidding zone from a bare clock, such as Europe/Madrid, which names no area."""
    return zone is not None and find_zone(zone).country is not None


def labels_of_zone(labels: Sequence[str], zone: str) -> list[str]:
    own = [label for label in labels if area_of(label) == zone]
    if zone in _SUCCESSIONS and not (own and zone == "LU"):
        return [label for area in _SUCCESSIONS[zone] for label in labels if area_of(label) == area]
    return own or [label for label in labels if (area_of(label) or "").startswith(zone)]


def labels_named(labels: Sequence[str], wanted: str | None) -> list[str]:
    """Return the labels that an option names, by their words or else by their area."""
    if not wanted:
        return []
    named = [label for label in labels if words_of(label) == words_of(wanted)]
    return named or [x for x in labels if area_of(wanted) and area_of(x) == area_of(wanted)]


def choose_area(
    name: object, labels: Sequence[str], request: Request, home: str | None = None, column: str = ""
) -> list[str]:
    """Return the label of the wanted area, or several where one area succeeded another.

    `home` is the publisher's own area, which is taken with a warning when no zone was given.
    `column` holds the labels, if they stand in a table's rows.
    """
    for key in ("area", "column"):
        named = labels_named(labels, getattr(request.options, key))
        if len(set(map(words_of, named))) == 1:
            request.used_options.add(key)
            return named
    areas = [area_of(label) for label in labels]
    names = [area or repr(label[:40]) for label, area in zip(labels, areas, strict=True)]
    holds = f"{name}{column and ', column '}{column}: holds the prices of {some_of(names, 20)}"
    by_name = option("area", "NAME")
    if (wanted := request.options.area) and any(labels) and not labels_named(labels, wanted):
        raise OtherZoneError(f"{holds}, not of {wanted!r}")
    if len(labels) > 1 and not any(areas):
        kind = OtherZoneError if is_bidding_zone(request.zone) else InputError
        raise kind(f"{holds}; name one of them ({by_name})")
    if request.zone and is_bidding_zone(request.zone):
        if areas == [None]:
            return list(labels)
        if not (chosen := labels_of_zone(labels, request.zone)):
            raise OtherZoneError(
                f"{holds}, not of {request.zone}; give the right zone ({ZONE_OPTION}), or name the "
                f"area to take anyway ({by_name})"
            )
    elif len(labels) == 1:
        return list(labels)
    else:
        home = "ES" if set(areas) == {"ES", "PT"} else home
        if not home or not (chosen := labels_of_zone(labels, home)):
            raise InputError(f"{holds}; name the zone ({ZONE_OPTION}) or the area ({by_name})")
        request.tell(
            name,
            f"holds the prices of several zones, and those of {home} are taken; "
            f"name the zone ({ZONE_OPTION}) to settle which",
        )
    found = [area_of(label) for label in chosen]
    if len(chosen) > 1 and (len(set(found)) < len(found) or "DE-AT-LU" not in found):
        choices = some_of([repr(label[:60]) for label in chosen])
        raise InputError(f"{name}: {choices} all fit; name one of them ({by_name})")
    return chosen


def area_prefix(area: str | None) -> str:
    """Return what marks the name of a covariate as that of an area."""
    return f"{key_of(area)}_" if area else ""


def auction_among(held: set[int], request: Request) -> int:
    """Germany and Austria have two auctions a day, of which the first is the coupled one."""
    return min(held & {request.options.auction} or held)
