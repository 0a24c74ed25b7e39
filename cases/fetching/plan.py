"""Choose the feeds that a case's zone and its `[fetch]` section call for."""

from cases.case_file.fetch_section import Fetch
from forecasting.common.errors import InputError
from forecasting.history.sources.connection import Service
from forecasting.history.sources.entsoe import ENTSOE, EntsoeLoad, EntsoePrices, EntsoeWindAndSolar
from forecasting.history.sources.esios import ESIOS, EsiosLoad, EsiosSolar, EsiosWind
from forecasting.history.sources.feed import Feed
from forecasting.history.sources.mibgas import MIBGAS, MibgasGas
from forecasting.history.sources.omie import OMIE, OmiePrices
from forecasting.market.calendar import Calendar
from forecasting.market.published_areas import main_neighbours, published_area

_IBERIA = ("ES", "PT")


def services_for(zone: str, fetch: Fetch) -> list[Service]:
    """List the services to ask. The first gives the zone's prices."""
    home, areas = published_area(zone), _areas(zone, fetch)
    serving = [OMIE] * (home in _IBERIA) + [ENTSOE] + [ESIOS] * ("ES" in areas)
    if fetch.services is None:
        return serving + [MIBGAS] * (home in _IBERIA)
    chosen = [service for service in (*serving, MIBGAS) if service.name in fetch.services]
    if useless := sorted(set(fetch.services) - {service.name for service in chosen}):
        raise InputError(f"fetch.services: {useless[0]} has nothing for {', '.join(areas)}")
    if OMIE not in chosen and ENTSOE not in chosen:
        needed = '"omie" or "entsoe"' if home in _IBERIA else '"entsoe"'
        raise InputError(f"fetch.services: none of them has the prices of {zone}; add {needed}")
    return chosen


def feeds_for(zone: str, fetch: Fetch, services: list[Service]) -> list[Feed]:
    """List the feeds of these services. The first is the zone's prices."""
    calendar, areas = Calendar(zone), _areas(zone, fetch)
    feeds: list[Feed] = [(OmiePrices if OMIE in services else EntsoePrices)(areas[0], calendar)]
    for area in areas:
        # ENTSO-E may get Spain's wind and solar forecasts only after the gate.
        if area == "ES" and ESIOS in services:
            feeds += [
                EsiosLoad(area, calendar),
                EsiosWind(area, calendar),
                EsiosSolar(area, calendar),
            ]
        elif ENTSOE in services:
            feeds += [EntsoeLoad(area, calendar), EntsoeWindAndSolar(area, calendar)]
    if ENTSOE in services:
        feeds += [EntsoePrices(area, calendar) for area in areas[1:]]
    if MIBGAS in services:
        feeds.append(MibgasGas("ES", calendar))
    return feeds


def _areas(zone: str, fetch: Fetch) -> list[str]:
    home = published_area(zone)
    neighbours = main_neighbours(home) if fetch.neighbours is None else fetch.neighbours
    return list(dict.fromkeys([home, *neighbours]))
