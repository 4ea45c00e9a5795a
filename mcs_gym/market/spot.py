"""One transaction: a task that owes too much sheds workers (OMOM), one with money left hires (O3M)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints, frozen
from mcs_gym.market.compiling import compiled, over_tasks
from mcs_gym.market.kernel import NO_SHARE, match
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Days, Outcome, check_contracts, check_present, clear_channel
from mcs_gym.market.rules import TOLERANCE


def transact(market: Market, contracts: Contracts, present: ArrayLike, *, threads: int = 1) -> Outcome:
    """Run one day: OMOM for the tasks that owe more than their budget, and O3M for the rest.

    Args:
        market: The tasks and workers.
        contracts: What was signed on this market. Its rules apply.
        present: For each worker, whether it came.
        threads: How many threads share the tasks. The result does not depend on it.
    """
    check_contracts(market, contracts)
    came = check_present(market, present)[None]
    return trade(market, contracts, came, clear_channel(1, market.workers), threads).outcome(0, market)


def omom(market: Market, contracts: Contracts, present: ArrayLike, *, threads: int = 1) -> Outcome:
    """The day of the tasks that owe more than their budget, and so shed workers. Other rows are empty.

    Args:
        market: The tasks and workers.
        contracts: What was signed on this market. Its rules apply.
        present: For each worker, whether it came.
        threads: How many threads share the tasks. The result does not depend on it.
    """
    outcome = transact(market, contracts, present, threads=threads)
    return _only(outcome, _over_budget(market, contracts, outcome.present))


def o3m(market: Market, contracts: Contracts, present: ArrayLike, *, threads: int = 1) -> Outcome:
    """The day of the tasks that can pay their contracts, and hire with what is left. Other rows are empty.

    Args:
        market: The tasks and workers.
        contracts: What was signed on this market. Its rules apply.
        present: For each worker, whether it came.
        threads: How many threads share the tasks. The result does not depend on it.
    """
    outcome = transact(market, contracts, present, threads=threads)
    return _only(outcome, ~_over_budget(market, contracts, outcome.present))


def _over_budget(market: Market, contracts: Contracts, present: Bools) -> Bools:
    due = np.asarray(contracts.hired, np.bool_) & present
    return np.rint(np.asarray(contracts.price) / market.tick).sum(axis=1, where=due) > market.budget_ticks


def _only(outcome: Outcome, tasks: Bools) -> Outcome:
    tables = outcome.hired, outcome.price, outcome.interactions, outcome.cancelled
    hired, price, interactions, cancelled = (frozen(table * tasks[:, None]) for table in tables)
    return Outcome(hired, price, interactions, cancelled, outcome.present, outcome.market)


def trade(market: Market, contracts: Contracts, present: Bools, channel: Floats, threads: int) -> Days:
    """Run a transaction for each row of `present` and `channel`, which are read-only and checked."""
    shape = (len(present), market.tasks, market.workers)
    hired, price, candidate = np.empty(shape, np.bool_), np.zeros(shape), np.empty(shape, np.bool_)
    capacity, rounds = np.empty(shape[:2], np.int64), np.empty(shape[:2], np.int64)
    shedding, interactions = np.empty(shape[:2], np.bool_), np.empty(shape, np.int32)
    signed, agreed = frozen(contracts.hired, np.bool_), frozen(contracts.price, np.float64)
    _open(
        signed, agreed, present, market.able, market.quality, channel, market.desired_quality,
        contracts.rules.top_up == "shortfall", market.tick, market.budget_ticks,
        hired, price, candidate, capacity, shedding,
    )  # fmt: skip
    over_tasks(
        match, capacity.size, threads, frozen(candidate), market.cost_ticks, opening_ticks(market, contracts),
        market.price_step_ticks, market.quality, channel, NO_SHARE, capacity, market.tick_fraction,
        hired, price, rounds,
    )  # fmt: skip
    _close(hired, shedding, rounds, candidate, interactions)
    tables = frozen(hired), frozen(price), frozen(interactions), frozen(candidate)
    return Days(*tables, present, market, channel, rounds)


def opening_ticks(market: Market, contracts: Contracts) -> Ints:
    """The prices at which spot bargains start."""
    if contracts.rules.reopen == "desired":
        return market.desired_price_ticks
    agreed = np.maximum(np.rint(contracts.price / market.tick).astype(np.int64), market.cost_ticks)
    return frozen(np.where(contracts.hired, agreed, market.desired_price_ticks))


@compiled(nogil=False)
def _open(
    signed: Bools, agreed: Floats, present: Bools, able: Bools, quality: Floats, channel: Floats,
    desired: Floats, only_shortfall: bool, tick: float, budget: Ints,
    hired: Bools, price: Floats, candidate: Bools, capacity: Ints, shedding: Bools,
) -> None:  # fmt: skip
    """Pay the contracts that stand, and name each bargain's candidates and capacity."""
    days, tasks, workers = hired.shape
    team = np.empty(workers, np.int64)
    for i in range(tasks):
        size = 0
        for j in range(workers):
            team[size] = j
            size += signed[i, j]
        for day in range(days):
            owed = gained = 0.0
            for k in range(size):
                j = team[k]
                owed += present[day, j] * np.rint(agreed[i, j] / tick)
                gained += present[day, j] * (channel[day, j] * quality[i, j])
            sheds = shedding[day, i] = owed > budget[i]
            hires = owed < budget[i] and (gained < desired[i] - TOLERANCE or not only_shortfall)
            capacity[day, i] = budget[i] if sheds else budget[i] - owed
            for j in range(workers):
                mine, came = signed[i, j], present[day, j]
                hired[day, i, j] = came & mine & (not sheds)
                candidate[day, i, j] = came & able[i, j] & ((mine & sheds) | ((not mine) & hires))
            for k in range(0 if sheds else size):
                price[day, i, team[k]] = agreed[i, team[k]] * present[day, team[k]]


@compiled(nogil=False)
def _close(
    hired: Bools, shedding: Bools, rounds: Ints, candidate: Bools, interactions: NDArray[np.int32]
) -> None:
    """Count the interactions, keep only O3M's `rounds`, and turn `candidate` into who was cancelled."""
    days, tasks, workers = hired.shape
    for day in range(days):
        longest = 0  # O3M ends for all its tasks at once; each OMOM ends on its own.
        for i in range(tasks):
            longest = max(longest, 0 if shedding[day, i] else rounds[day, i])
        for i in range(tasks):
            sheds = shedding[day, i]
            count = rounds[day, i] if sheds else longest
            rounds[day, i] *= not sheds
            for j in range(workers):
                interactions[day, i, j] = count * candidate[day, i, j]
            for j in range(workers):
                candidate[day, i, j] &= sheds & (not hired[day, i, j])
