"""The bidding zones that ENTSO-E publishes: their EIC codes and their main neighbours."""

from forecasting.common.errors import InputError, some_of
from forecasting.market.zones import find_zone

# Each covariate slows the forecast, so only the two or three largest neighbours are listed.
PUBLISHED_AREAS = {
    "AT": ("10YAT-APG------L", "DE-LU CZ HU"),
    "BE": ("10YBE----------2", "DE-LU FR NL"),
    "BG": ("10YCA-BULGARIA-R", "RO GR"),
    "CH": ("10YCH-SWISSGRIDZ", "DE-LU FR IT-NORTH"),
    "CZ": ("10YCZ-CEPS-----N", "DE-LU PL AT"),
    "DE-LU": ("10Y1001A1001A82H", "FR NL PL"),
    "DK1": ("10YDK-1--------W", "DE-LU DK2 NO2"),
    "DK2": ("10YDK-2--------M", "DE-LU DK1 SE4"),
    "EE": ("10Y1001A1001A39I", "FI LV"),
    "ES": ("10YES-REE------0", "FR PT"),
    "FI": ("10YFI-1--------U", "SE1 SE3 EE"),
    "FR": ("10YFR-RTE------C", "DE-LU ES BE"),
    "GR": ("10YGR-HTSO-----Y", "BG IT-SOUTH"),
    "HR": ("10YHR-HEP------M", "HU SI"),
    "HU": ("10YHU-MAVIR----U", "AT RO SK"),
    "IT-CALABRIA": ("10Y1001C--00096J", "IT-SOUTH IT-SICILY"),
    "IT-CENTRE-NORTH": ("10Y1001A1001A70O", "IT-NORTH IT-CENTRE-SOUTH"),
    "IT-CENTRE-SOUTH": ("10Y1001A1001A71M", "IT-CENTRE-NORTH IT-SOUTH"),
    "IT-NORTH": ("10Y1001A1001A73I", "FR CH IT-CENTRE-NORTH"),
    "IT-SARDINIA": ("10Y1001A1001A74G", "IT-CENTRE-SOUTH IT-CENTRE-NORTH"),
    "IT-SICILY": ("10Y1001A1001A75E", "IT-CALABRIA"),
    "IT-SOUTH": ("10Y1001A1001A788", "IT-CENTRE-SOUTH IT-CALABRIA"),
    "LT": ("10YLT-1001A0008Q", "LV PL SE4"),
    "LV": ("10YLV-1001A00074", "EE LT"),
    "NL": ("10YNL----------L", "DE-LU BE"),
    "NO1": ("10YNO-1--------2", "NO2 SE3"),
    "NO2": ("10YNO-2--------T", "DE-LU DK1 NO1"),
    "NO3": ("10YNO-3--------J", "NO4 SE2"),
    "NO4": ("10YNO-4--------9", "NO3 SE1"),
    "NO5": ("10Y1001A1001A48H", "NO1 NO2"),
    "PL": ("10YPL-AREA-----S", "DE-LU CZ"),
    "PT": ("10YPT-REN------W", "ES"),
    "RO": ("10YRO-TEL------P", "HU BG"),
    "SE1": ("10Y1001A1001A44P", "SE2 FI"),
    "SE2": ("10Y1001A1001A45N", "SE1 SE3"),
    "SE3": ("10Y1001A1001A46L", "SE2 SE4 FI"),
    "SE4": ("10Y1001A1001A47J", "SE3 DE-LU DK2"),
    "SI": ("10YSI-ELES-----O", "AT HR IT-NORTH"),
    "SK": ("10YSK-SEPS-----K", "CZ HU"),
}
_SHARED = {"DE": "DE-LU", "LU": "DE-LU"}


def published_area(zone: str) -> str:
    """Return the area under which a zone's data is published."""
    code = find_zone(zone).code
    code = _SHARED.get(code, code)
    if code in PUBLISHED_AREAS:
        return code
    if len(code) == 2 and (parts := [area for area in PUBLISHED_AREAS if area.startswith(code)]):
        raise InputError(f"{code} has several bidding zones; name one of {some_of(parts)}")
    raise InputError(
        f"fetch knows no service for {zone}; it knows {some_of(list(PUBLISHED_AREAS), 50)}"
    )


def eic_of(area: str) -> str:
    return PUBLISHED_AREAS[area][0]


def main_neighbours(area: str) -> tuple[str, ...]:
    return tuple(PUBLISHED_AREAS[area][1].split())
