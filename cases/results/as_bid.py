"""The offer files as the bid wrote them, kept so that edits by hand can be told from them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cases.result_files import AS_BID_FILE, RESULT_FORMAT, json_text, read_document
from cases.results.audit import OFFER_TABLES, read_audit_trail
from forecasting import InputError
from forecasting.common.hashing import sha256


def as_bid_json(texts: Mapping[str, str]) -> str:
    return json_text({"format": RESULT_FORMAT, "files": {n: texts[n] for n in OFFER_TABLES}})


def tables_as_bid(folder: Path) -> dict[str, str | None]:
    """Return the text that the bid wrote to each offer file.

    It is None for a file that was edited in a result with no copy of it, such as the first
    release's.
    """
    written, copies = read_audit_trail(folder).outputs, {}
    with suppress(InputError, KeyError, TypeError, ValueError):
        copies = dict(read_document(folder / AS_BID_FILE)["files"])
    found = {}
    for name in filter(written.__contains__, OFFER_TABLES):
        texts = [str(copies.get(name))]
        with suppress(OSError, UnicodeDecodeError):
            texts.append((folder / name).read_bytes().decode())
        found[name] = next((text for text in texts if sha256(text) == written[name]), None)
    return found
