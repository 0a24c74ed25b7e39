"""A real case with a short history, to fetch from the `services` fixture."""

import json

import pandas as pd

from cases.examples.real import write_real_case
from tests.support.command import gencobid
from tests.support.services import MADRID

# The clocks go back on this day. The services' clock starts at 11:00 on its eve.
DAY = "2025-10-26"


class FetchedCase:
    def __init__(self, folder, zone="ES", first_day="2025-10-22", **keys):
        """`keys` are further keys of the `[fetch]` section."""
        self.file, self.data = write_real_case(folder, zone), folder / "data"
        lines = (f"{k} = {json.dumps(v)}\n" for k, v in (keys | {"first_day": first_day}).items())
        self.edit("[fetch]\n", "[fetch]\n" + "".join(lines))

    def edit(self, old, new):
        text = self.file.read_text()
        assert old in text
        self.file.write_text(text.replace(old, new))

    def fetch(self, *more, day=DAY, code=0):
        return gencobid("fetch", self.file, "--day", day, *more, code=code)

    def summary(self, *more, **keys):
        return json.loads(self.fetch("--json", *more, **keys).stdout)

    def table(self):
        table = pd.read_csv(self.data / "prices.csv", index_col="time")
        return table.set_index(pd.to_datetime(table.index, utc=True).tz_convert(MADRID))

    def arrivals(self):
        return pd.read_csv(self.data / "arrivals.csv", keep_default_na=False)

    def files(self):
        """Every file and folder beside the case, with the files' content."""
        return {p: p.is_file() and p.read_bytes() for p in self.file.parent.rglob("*")}
