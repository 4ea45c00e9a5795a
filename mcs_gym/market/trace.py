"""One task's bargain, round by round, from the same kernel that makes the matchings."""

from dataclasses import dataclass

import numpy as np

from mcs_gym.market.checks import Bools, Floats, Ints, frozen
from mcs_gym.market.futures import overbooked_budget
from mcs_gym.market.kernel import NO_SHARE, match
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome
from mcs_gym.market.spot import opening_ticks


@dataclass(frozen=True)
class Round:
    """What each worker asked, in ticks, and whom the task took."""

    asked: Ints
    taken: Bools


@dataclass(frozen=True)
class Trace:
    """`worth` is what each worker is worth to the task, and `capacity` is in ticks."""

    matching: str
    task: int
    candidate: Bools
    worth: Floats
    capacity: int
    rounds: list[Round]


def futures_trace(market: Market, contracts: Contracts, task: int) -> Trace:
    """The task's bargain in OIA3M, before its risk test."""
    capacity = int(overbooked_budget(market, contracts.overbooking)[task])
    share = market.show_probability if contracts.rules.budget == "expected" else NO_SHARE
    opening = market.desired_price_ticks[task]
    return _trace("OIA3M", market, task, market.able[task], opening, market.show_probability, share, capacity)


def spot_trace(contracts: Contracts, outcome: Outcome, task: int) -> Trace:
    """The task's bargain on the day. It has no rounds if the task neither shed nor sought workers."""
    market = outcome.market
    budget, owed = int(market.budget_ticks[task]), owed_ticks(contracts, outcome, task)
    matching, capacity = ("OMOM", budget) if owed > budget else ("O3M", budget - owed)
    candidate, opening = outcome.interactions[task] > 0, opening_ticks(market, contracts)[task]
    return _trace(matching, market, task, candidate, opening, np.ones(market.workers), NO_SHARE, capacity)


def owed_ticks(contracts: Contracts, outcome: Outcome, task: int) -> int:
    """The contract prices of the task's workers who came."""
    return int(np.rint(contracts.price[task, outcome.present] / outcome.market.tick).sum())


def _trace(
    matching: str, market: Market, task: int, candidate: Bools, asked: Ints, factor: Floats, share: Floats,
    capacity: int,
) -> Trace:  # fmt: skip
    rounds, shape = [], (1, 1, market.workers)
    while candidate.any():
        taken, prices = np.zeros(shape, np.bool_), frozen(asked[None])
        # With costs equal to the prices nobody can come down, so the kernel plays one round.
        match(
            0, 1, frozen(candidate.reshape(shape)), prices, prices, market.price_step_ticks,
            market.quality[task : task + 1], frozen(factor[None]), share, np.array([[capacity]]),
            market.tick_fraction, taken, np.zeros(shape), np.empty((1, 1), np.int64),
        )  # fmt: skip
        rounds.append(Round(asked, taken[0, 0]))
        lowered = np.maximum(asked - market.price_step_ticks, market.cost_ticks[task])
        asked = np.where(candidate & ~taken[0, 0], lowered, asked)
        if (asked == rounds[-1].asked).all():
            break
    return Trace(matching, task, candidate, factor * market.quality[task], capacity, rounds)
