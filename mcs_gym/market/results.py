"""What the mechanisms return. Every table is tasks × workers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints, frozen
from mcs_gym.common.checks import as_floats, require
from mcs_gym.market.model import Market
from mcs_gym.market.rules import Rules


@dataclass(frozen=True, eq=False)
class Contracts:
    """Who signed with whom, and under which terms. `price` is 0 where nobody is hired.

    `overbooking`, `risk_limit` and `declined` (on risk) have one entry per task, and so has `rounds`, the
    length of each task's own bargain, where it is known.
    """

    hired: Bools
    price: Floats
    interactions: NDArray[np.int32]
    overbooking: Floats
    risk_limit: Floats
    rules: Rules
    declined: Bools
    rounds: Ints | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """One transaction: who was `present`, who worked at which price, and the `market` on that day."""

    hired: Bools
    price: Floats
    interactions: NDArray[np.int32]
    cancelled: Bools
    present: Bools
    market: Market


@dataclass(frozen=True, eq=False)
class Days:
    """Several transactions on one market, stacked along a first axis so that one kernel call runs them.

    `channel` (days × workers) scales each worker's quality on each day. `o3m_rounds` (days × tasks) are those
    that each task's own O3M bargain needed, where they are known.
    """

    hired: Bools
    price: Floats
    interactions: NDArray[np.int32]
    cancelled: Bools
    present: Bools
    market: Market
    channel: Floats
    o3m_rounds: Ints | None = None

    @classmethod
    def stack(cls, outcomes: Iterable[Outcome], market: Market, channel: Floats) -> "Days":
        """Join the outcomes of single days, one for each row of `channel`."""
        shape = (len(channel), market.tasks, market.workers)
        kinds = {"hired": bool, "price": float, "interactions": np.int32, "cancelled": bool}
        tables: dict[str, NDArray] = {name: np.empty(shape, kinds[name]) for name in kinds}
        tables["present"] = np.empty(channel.shape, bool)
        for day, outcome in enumerate(outcomes):
            for name, table in tables.items():
                table[day] = getattr(outcome, name)
        return cls(**{name: frozen(tables[name]) for name in tables}, market=market, channel=channel)

    def outcome(self, day: int, market: Market | None = None) -> Outcome:
        """One of the days, on `market` if the caller knows it already."""
        market = market or market_on_day(self.market, self.channel[day])
        tables = self.hired[day], self.price[day], self.interactions[day], self.cancelled[day]
        return Outcome(*tables, self.present[day], market)

    def outcomes(self) -> list[Outcome]:
        """Every day, in order."""
        return [self.outcome(day) for day in range(len(self.present))]


@lru_cache(maxsize=16)
def clear_channel(days: int, workers: int) -> Floats:
    """The channel factors that change nothing."""
    return frozen(np.ones((days, workers)))


def market_on_day(market: Market, channel: Floats) -> Market:
    """The market with each worker's quality scaled by its channel factor."""
    return market if (channel == 1).all() else market.replace(quality=market.quality * channel)


def check_contracts(market: Market, contracts: Contracts) -> None:
    """Raise unless `contracts` has the shape of `market`."""
    if not isinstance(contracts, Contracts):
        raise ValueError(f"contracts must be what oia3m returns; got {type(contracts).__name__}")
    if not np.shape(contracts.hired) == np.shape(contracts.price) == market.cost.shape:
        raise ValueError(
            f"contracts have shape {np.shape(contracts.hired)} but the market has {market.cost.shape}; "
            "sign them on this market"
        )


def check_present(market: Market, present: ArrayLike) -> Bools:
    """One flag a worker, as a private read-only array."""
    workers = market.workers
    flags = isinstance(present, np.ndarray) and present.dtype == np.bool_
    array = np.asarray(present) if flags else as_floats("present", present)
    if array.shape != (workers,):
        raise ValueError(f"present has shape {array.shape}; it must have shape ({workers},) (workers)")
    if not flags:
        require("present", array, (array == 0) | (array == 1), "True or False (1 or 0)")
    return frozen(array.astype(np.bool_))
