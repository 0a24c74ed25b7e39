"""The case behind `gencobid new --real`, whose prices come from `gencobid fetch`."""

import json
from importlib.resources import files
from pathlib import Path
from string import Template

from cases.case_file.fetch_section import DEFAULT_FOLDER, Fetch
from cases.fetching.plan import services_for
from forecasting.common.errors import InputError
from forecasting.common.writing import write_folder
from forecasting.history.sources.mibgas import GAS_FILE, MIBGAS
from forecasting.market.published_areas import main_neighbours, published_area
from forecasting.market.zones import find_zone


def write_real_case(folder: Path, zone: str) -> Path:
    """Write a case for a zone, and return its path."""
    zone, case = find_zone(zone).code, folder / "case.toml"
    has_gas = MIBGAS in services_for(zone, Fetch())
    neighbours = json.dumps(main_neighbours(published_area(zone)))
    text = Template(files(__package__).joinpath("real_case.toml").read_text("utf-8")).substitute(
        zone=zone,
        tokens="\n".join(f"# {line}" for line in token_notes(zone)),
        neighbours=f"{neighbours:18} # their prices and forecasts become covariates",
        # The Swiss auction is not coupled, and closes an hour before the others.
        gate=('gate_closure = "11:00"  ' if zone == "CH" else '# gate_closure = "12:00"')
        + "          # a forecast that arrives later is not used for that day",
        gas=f'a MWh of fuel; or "{DEFAULT_FOLDER}/{GAS_FILE}", the fetched price of MIBGAS'
        if has_gas
        else "a MWh of fuel; or a file with columns day,price",
    )
    if case.exists():
        raise InputError(f"{case}: already exists; choose another folder")
    write_folder(folder, {case.name: text})
    return case


def token_notes(zone: str) -> list[str]:
    """Say which tokens a zone's prices need, and which add forecasts."""
    prices, *others = services_for(zone, Fetch())
    notes = [
        f"The prices come from {prices.title}, which needs "
        + (
            f"a token in the environment variable {key}."
            if (key := prices.token_variable)
            else "no token."
        )
    ]
    return notes + [
        f"For the forecasts of {service.title}, put a token in the environment variable {key}."
        for service in others
        if (key := service.token_variable)
    ]
