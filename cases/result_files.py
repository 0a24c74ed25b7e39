"""The names of a result's files, and the reading and writing of its JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from forecasting.common.errors import InputError, require_format
from forecasting.tables.text import read_text

RESULT_FORMAT = 1
CASE_FILE, SCENARIOS_FILE, OUTLOOK_FILE = (
    "resolved-case.json",
    "resolved-scenarios.csv",
    "outlook.json",
)
SUMMARY_FILE, AUDIT_FILE, STATE_FILE = "summary.json", "audit.json", "state.json"
WORKBOOK_FILE, AS_BID_FILE, KEPT_STATE_FILE = "offers.xlsx", "as-bid.json", "kept-state.json"
TRAINING_FILE = "training.npz"
STATEMENT_FILE, CORRECTIONS_FILE = "settlement.json", "corrections.json"
SETTLEMENT_FILES = (
    "daily-totals.csv",
    "settlement.csv",
    "deliveries.csv",
    "exceptions.csv",
    STATE_FILE,
    "settlement.xlsx",
    STATEMENT_FILE,
)


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(text := read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path}: should be a table of keys, not {text[:40]!r}")
    require_format(path, document.get("format", RESULT_FORMAT), RESULT_FORMAT)
    return document
