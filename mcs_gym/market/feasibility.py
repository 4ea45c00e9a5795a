"""What no mechanism may do, checked on what a user's mechanism returns."""

import numpy as np

from mcs_gym.common.arrays import Bools, Floats, frozen
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome


def check_signed(market: Market, contracts: object) -> None:
    """Raise unless these are contracts with able workers, at prices that cover their costs."""
    if not isinstance(contracts, Contracts):
        raise ValueError(f"sign returned {contracts!r:.60}; it must return Contracts.of(...) or None")
    _ticks_paid(market, contracts, "signs")


def settled(market: Market, contracts: Contracts | None, present: Bools, outcome: object) -> Outcome:
    """The outcome with its cancellations worked out; an error if it could not have happened."""
    if not isinstance(outcome, Outcome):
        raise ValueError(f"transact returned {outcome!r:.60}; it must return Outcome.of(...)")
    spent = _ticks_paid(market, outcome, "hires")
    _refuse_pairs(market, outcome.hired & ~present, "hires", "who is absent")
    if (over := spent > market.budget_ticks).any():
        task = int(over.argmax())
        team = ", ".join(repr(market.worker_names[j]) for j in np.flatnonzero(outcome.hired[task]))
        raise ValueError(
            f"task {market.task_names[task]!r} pays {market.money(spent[task]):g}, which is over its budget "
            f"of {market.budget[task]:g}, to {team:.200}"
        )
    cancelled = contracts.hired & present & ~outcome.hired if contracts else np.zeros_like(outcome.hired)
    return Outcome(outcome.hired, outcome.price, outcome.interactions, frozen(cancelled), present, market)


def _ticks_paid(market: Market, result: Contracts | Outcome, verb: str) -> Floats:
    """What each task pays in all, after checking each pair."""
    tables = result.hired, result.price, result.interactions
    if any(not isinstance(table, np.ndarray) or table.shape != market.cost.shape for table in tables):
        raise ValueError(
            f"its tables have shape {np.shape(result.hired)}, and the market has {market.cost.shape} "
            f"(tasks × workers); build the result with {type(result).__name__}.of(market, ...)"
        )
    if result.hired.dtype != np.bool_ or result.interactions.min() < 0:
        raise ValueError("hired must be True or False, and interactions at least 0")
    ticks = np.rint(result.price / market.tick)
    spent = ticks.sum(axis=1)
    if not np.isfinite(spent).all():
        _refuse_pairs(market, ~np.isfinite(ticks), verb, "at a price that is NaN or infinite")
    _refuse_pairs(market, result.hired & ~market.able, verb, "who is not able to do it")
    _refuse_pairs(market, result.hired & (ticks < market.cost_ticks), verb, "at a price below its cost")
    _refuse_pairs(market, ~result.hired & (ticks != 0), "pays", "whom it has not hired")
    return spent


def _refuse_pairs(market: Market, wrong: Bools, verb: str, problem: str) -> None:
    if wrong.any():
        task, worker = np.argwhere(wrong)[0]
        raise ValueError(
            f"task {market.task_names[task]!r} {verb} worker {market.worker_names[worker]!r}, {problem}"
        )
