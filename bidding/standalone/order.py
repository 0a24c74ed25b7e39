"""What a plant that bids by itself hands to the fleet's offers."""

from dataclasses import dataclass

from forecasting.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class PlantOrder:
    """A plant's orders for the delivery day, and what they earn."""

    power_mw: Floats  # [period, step]: its sales, with the unused steps last
    price_eur_mwh: Floats
    purchase_mw: Floats  # [period]
    purchase_price_eur_mwh: Floats
    margin_eur: Floats  # [scenario]
    imbalance_mwh: Floats  # [scenario]
    expected_mw: Floats  # [period]; it is negative while the plant charges
    later_eur: float  # This is what it expects to earn in the look-ahead.
    reason: str
