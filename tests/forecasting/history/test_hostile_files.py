"""Any bytes give a history or a clear error, and nothing is read past the limits."""

import gzip
import random
import re
import warnings

import numpy as np
import openpyxl
import pytest

from forecasting import GencobidWarning, InputError, read_prices
from forecasting.tables import limits, text
from tests.forecasting.history.test_price_tables import SHAPES
from tests.support import price_files as files
from tests.support.price_files import AUTUMN, LAYOUTS, saved

WRITERS = {name: write for name, (write, _) in LAYOUTS.items()} | SHAPES
DEBRIS = [
    *(b"", b"0", b"-1", b"25", b"101", b"9999", b"9" * 30, b"1e999", b"nan", b"2100-12-31"),
    *(b"\n", b";", b",", b'"', b"\t", b"\0", b"\xff", b"<", b"[", b"{}", b"null", b"*", b"#"),
    *("²".encode(), "٣".encode(), b"price", b"time", b"24:00", b"+99:99", b"H1Q1"),
]


def mutated(content, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        tokens = re.findall(rb"\w+|\W", content) or [b""]
        at = draw.randrange(min(len(tokens), draw.choice([30, 200, 10**6])))
        rows = content.split(b"\n")
        match draw.randrange(6):
            case 0:
                content = b"".join(tokens[:at])
            case 1:
                content = content.replace(tokens[at], draw.choice(DEBRIS))
            case 2:
                rows.insert(draw.randrange(len(rows)), rows.pop(draw.randrange(len(rows))))
                content = b"\n".join(rows[: draw.choice([2, 3, 5, 10**6])])
            case _:
                tokens[at : at + draw.choice([0, 1, 1, 9])] = [draw.choice(DEBRIS)]
                content = b"".join(tokens)
    return content


def assert_read_or_refused(path, zone):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GencobidWarning)
        try:
            history = read_prices(path, zone=zone)
        except InputError as error:
            message = str(error)
        else:
            assert np.isfinite(history.prices).any()
            assert len(history.prices) == len(history.periods)
            return
    assert path.name in message


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files(tmp_path, name):
    content, draw = WRITERS[name](AUTUMN), random.Random(name)
    content = content if isinstance(content, bytes) else content.encode()
    for _ in range(25):
        path = saved(tmp_path / "damaged", mutated(content, draw))
        assert_read_or_refused(path, draw.choice([None, LAYOUTS.get(name, (0, "ES"))[1]]))


def test_random_bytes_behind_each_signature(tmp_path):
    draw = random.Random(0)
    for start in (
        b"",
        b"PK\3\4",
        b"PK\5\6",
        text.OLD_EXCEL,
        b"PAR1",
        b"\x1f\x8b",
        b"<",
        b"{",
        b"BZh",
    ):
        for size in (0, 1, 30, 600, 5000):
            assert_read_or_refused(saved(tmp_path / "noise", start + draw.randbytes(size)), None)


def nested(content, layers):
    return nested(files.zipped({"inner.zip": content}), layers - 1) if layers else content


ENTITIES = '<!DOCTYPE d [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><d>&b;</d>'
CENTURY = re.sub(r"<end>\d{4}", "<end>2100", files.entsoe_series(files.by_day(files.QUARTERS)[0]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ENTITIES, "entities; they are never expanded"),
        (ENTITIES.encode("utf-16"), "entities; they are never expanded"),
        ("<a>" * 99 + "</a>" * 99, "32 levels of nesting"),
        ("[" * 99 + "]" * 99, "32 levels of nesting"),
        ("[" * 10**5, "32 levels of nesting"),
        (nested(b"time,price", 5), "4 layers of packing"),
        (files.entsoe_document(*[CENTURY] * 4), "10,000,000 periods"),
        ("time,price\n" + "\n" * 10**7, "10,000,000 lines"),
        ("time,price" + ",x" * 3000 + "\n2025-01-01,1", "2,000 columns"),
    ],
    ids=lambda value: value if len(value) < 36 else "",
)
def test_limits(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_prices(saved(tmp_path / "big", content))


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="more than 500,000,000 bytes"):
        read_prices(tmp_path / "big.csv")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: files.zipped({"a": content})])
def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch, pack):
    for module in (limits, text):
        monkeypatch.setattr(module, "MOST_BYTES", 100_000)
    with pytest.raises(InputError, match=r"more than 100,000 bytes .*unpacked"):
        read_prices(saved(tmp_path / "bomb", pack(b"0" * 10**6)))


def test_a_far_cell_is_refused_before_the_sheet_is_built(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="50,000,000 cells"):
        read_prices(tmp_path / "far.xlsx")
