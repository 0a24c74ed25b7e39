"""Read the prices that a study finds under its --data option."""

from pathlib import Path

from forecasting import InputError, PriceHistory, read_prices


def spanish_prices(data: Path | None) -> PriceHistory:
    """Read the files named like ES_2008_2013.csv.gz if there are any, or else all of `data`."""
    data = _given(data, "Spanish hourly prices")
    files: list[Path] = []
    reached = 0
    for file in _named(data, "ES_[12][0-9][0-9][0-9]_[12][0-9][0-9][0-9].csv*"):
        # A file that adds no later year would only bring covariates.
        if (last_year := int(file.name[8:12])) > reached:
            files, reached = [*files, file], last_year
    return read_prices(files or [data], zone="ES")


def new_england_prices(data: Path | None) -> PriceHistory:
    """Read the files named like ISONE_RT.csv.gz if there are any, or else all of `data`."""
    data = _given(data, "ISO New England's hourly real-time prices")
    return read_prices(_named(data, "ISONE_RT*.csv*") or [data])


def _given(data: Path | None, what: str) -> Path:
    if data is None:
        raise InputError(f"this study needs --data, a file or folder of {what}")
    return data


def _named(data: Path, pattern: str) -> list[Path]:
    return sorted(data.rglob(pattern)) if data.is_dir() else []
