"""The synthetic case behind `gencobid demo` and `gencobid new`."""

from importlib.resources import files
from pathlib import Path

from cases.examples.market import synthetic_prices
from forecasting import InputError
from forecasting.common.csv_text import csv_text
from forecasting.common.writing import write_folder


def write_example(folder: Path) -> Path:
    """Write the case and its prices, and return the case's path."""
    texts = {
        "prices.csv": csv_text(synthetic_prices()),
        "case.toml": files(__package__).joinpath("case.toml").read_text(encoding="utf-8"),
    }
    for name in texts:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: already exists; choose another folder")
    write_folder(folder, texts)
    return folder / "case.toml"
