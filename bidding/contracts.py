"""A futures contract, as the user describes it."""

from typing import Annotated

from pydantic import Field

from forecasting.files.settings import Name, Number, Settings, word_among


class Contract(Settings):
    """A physical base-load future that the company has sold.

    `units` names the units that may deliver it; by default every unit may.
    """

    name: Name
    power_mw: Annotated[Number, Field(ge=0)]
    price_eur_mwh: Number
    kind: Annotated[str, word_among("physical")] = "physical"
    profile: Annotated[str, word_among("base")] = "base"
    units: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
