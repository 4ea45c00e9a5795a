"""What the mechanisms return. Every table is tasks × workers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcs_gym.market.checks import Bools, Floats
from mcs_gym.market.model import Market
from mcs_gym.market.rules import Rules


@dataclass(frozen=True, eq=False)
class Contracts:
    """Who signed with whom, and under which terms. `price` is 0 where nobody is hired.

    `overbooking`, `risk_limit` and `declined` (on risk) have one entry a task.
    """

    hired: Bools
    price: Floats
    interactions: NDArray[np.int32]
    overbooking: Floats
    risk_limit: Floats
    rules: Rules
    declined: Bools


@dataclass(frozen=True, eq=False)
class Outcome:
    """One transaction: who was `present`, who worked at which price, and the `market` on that day."""

    hired: Bools
    price: Floats
    interactions: NDArray[np.int32]
    cancelled: Bools
    present: Bools
    market: Market


def check_contracts(market: Market, contracts: Contracts) -> None:
    """Raise unless `contracts` has the shape of `market`."""
    if not isinstance(contracts, Contracts):
        raise ValueError(f"contracts must be what oia3m returns; got {type(contracts).__name__}")
    if not np.shape(contracts.hired) == np.shape(contracts.price) == market.cost.shape:
        raise ValueError(
            f"contracts have shape {np.shape(contracts.hired)} but the market has {market.cost.shape}; "
            "sign them on this market"
        )
