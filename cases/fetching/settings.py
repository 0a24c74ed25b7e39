"""Read the part of a case that `gencobid fetch` needs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import CASE_FORMAT, Case, CaseFormat, Market
from cases.case_file.document import list_at, one_error, read_case_file, resolve_paths, table_at
from cases.case_file.fetch_section import Fetch
from cases.case_file.overrides import apply_override
from forecasting.common.errors import InputError
from forecasting.common.settings import Settings, problems_in
from forecasting.history.arrivals import PRICES_FILE


class _FetchKeys(Settings):
    format: CaseFormat = CASE_FORMAT
    """The version of the case file's format."""
    market: Market = Market()
    """The bidding zone and the delivery day."""
    fetch: Fetch
    """What to download."""


def load_fetch_settings(path: Path, overrides: Mapping[str, Any]) -> tuple[Market, Fetch]:
    """Return the market and the `[fetch]` section, although the case's files may not exist yet."""
    document = read_case_file(path)
    document.setdefault("fetch", {})
    unused = Case.model_fields.keys() - _FetchKeys.model_fields.keys()
    problems = [
        problem
        for key, value in overrides.items()
        # Tables of units and contracts are not read here, so their rows cannot be changed.
        if key.partition(".")[0] not in NAMED_LISTS
        and (problem := apply_override(document, key, value))
    ]
    resolve_paths(document, path.parent)
    keys = {key: value for key, value in document.items() if key not in unused}
    problems += problems_in(_FetchKeys, keys)
    if "zone" not in table_at(document, "market"):
        problems.append('market.zone: is missing; fetch needs a bidding zone, such as "ES"')
    if problems:
        raise one_error(path, problems)
    settings = _FetchKeys.model_validate(keys)
    table = settings.fetch.folder / PRICES_FILE
    files = list_at(table_at(document, "prices"), "files")
    if os.path.realpath(table) not in (os.path.realpath(str(file)) for file in files):
        name = Path(os.path.relpath(table, path.parent)).as_posix()
        raise InputError(
            f'{path}: prices.files: lacks "{name}", which fetch writes; add it, or start from '
            "gencobid new DIR --zone ZONE --real"
        )
    return settings.market, settings.fetch
