"""The paper's rounds, driven by other knapsack solvers: its own table, compiled, and OR-Tools."""

from collections.abc import Callable, Sequence

import numba
import numpy as np
from numpy.typing import NDArray

from benchmarks.timing import Clock, Stopwatch
from mcs_gym import Market

Array = NDArray[np.int64]
Bargain = Callable[[Array, Array, Array, Array, int], tuple[NDArray[np.bool_], Array, int]]
Result = tuple[NDArray[np.bool_], Array, Array]  # hired, price in ticks, interactions


@numba.njit
def table(price: Array, worth: Array, capacity: int) -> NDArray[np.bool_]:
    """Dynamic programming over every worker and tick, with one row of values and a table of choices."""
    best = np.zeros(capacity + 1, np.int64)
    took = np.zeros((len(price), capacity + 1), np.bool_)
    for k in range(len(price)):
        asked, gain = price[k], worth[k]
        for money in range(capacity, asked - 1, -1):
            if best[money - asked] + gain > best[money]:
                best[money] = best[money - asked] + gain
                took[k, money] = True
    money, chosen = np.argmax(best), np.zeros(len(price), np.bool_)
    for k in range(len(price) - 1, -1, -1):
        if took[k, money]:
            chosen[k] = True
            money -= price[k]
    return chosen


def rounds_of(solve: Callable[[Array, Array, int], NDArray[np.bool_]]) -> Bargain:
    """The bargain around a knapsack solver."""

    def bargain(cost: Array, price: Array, step: Array, worth: Array, capacity: int) -> tuple:
        rounds = 0
        while True:
            chosen = solve(price, worth, capacity)
            lowered = np.where(chosen, price, np.maximum(price - step, cost))
            rounds += 1
            if (lowered == price).all():
                return chosen, price, rounds
            price = lowered

    return bargain


table_bargain = numba.njit(rounds_of(table))


class OrTools:
    """One of OR-Tools' solvers, with a clock that runs only inside it.

    It breaks ties its own way, so the table's choice drives the rounds, and the values must agree. After
    `patience` seconds in all, it gives up.
    """

    def __init__(self, kind: str, clock: Clock, patience: float) -> None:
        from ortools.algorithms.python import knapsack_solver

        self.solver = knapsack_solver.KnapsackSolver(getattr(knapsack_solver.SolverType, kind), "knapsack")
        self.solver.set_time_limit(1.0)
        self.stopwatch, self._patience = Stopwatch(clock), patience

    def __call__(self, price: Array, worth: Array, capacity: int) -> NDArray[np.bool_]:
        problem = worth.tolist(), [price.tolist()], [int(capacity)]
        if self.stopwatch.seconds > self._patience:
            raise TimeoutError
        with self.stopwatch:
            self.solver.init(*problem)
            value = self.solver.solve()
        chosen = table(price, worth, capacity)
        if value != worth[chosen].sum():
            raise ArithmeticError(f"it found {value}, and the table {worth[chosen].sum()}")
        return chosen


def period(market: Market, rate: float, days: Sequence[NDArray[np.bool_]], bargain: Bargain) -> list[Result]:
    """OIA3M and a transaction a day, under the default rules."""
    budget = market.budget_ticks
    expected = market.show_probability * market.quality
    capacity = budget * (10000 + round(rate * 1e4)) // 10000
    signed, agreed, rounds = _match(market, market.able, expected, capacity, bargain)
    safe = (signed * expected).sum(axis=1) >= 0.8 * market.risk_margin * market.desired_quality - 1e-9
    signed, agreed = signed & safe[:, None], agreed * safe[:, None]
    results = [(signed, agreed, market.able * rounds.max())]
    for present in days:
        owed = (agreed * present).sum(axis=1)
        over, under = (owed > budget)[:, None], (owed < budget)[:, None]
        candidate = present & market.able & (over & signed | under & ~signed)
        capacity = np.where(owed > budget, budget, budget - owed)
        hired, price, rounds = _match(market, candidate, market.quality, capacity, bargain)
        kept = signed & present & ~over
        counted = np.where(over, rounds[:, None], (rounds[:, None] * under).max())
        results.append((hired | kept, price + agreed * kept, candidate * counted))
    return results


def _match(market: Market, candidate: NDArray, worth: NDArray, capacity: Array, bargain: Bargain) -> Result:
    hired, price = np.zeros(candidate.shape, bool), np.zeros(candidate.shape, np.int64)
    rounds, worth = np.zeros(market.tasks, np.int64), np.rint(worth * 1e6).astype(np.int64)
    for i in np.flatnonzero(candidate.any(axis=1)):
        j = np.flatnonzero(candidate[i])
        terms = market.cost_ticks[i, j], market.desired_price_ticks[i, j], market.price_step_ticks[j]
        hired[i, j], asked, rounds[i] = bargain(*terms, worth[i, j], capacity[i])
        price[i, j] = asked * hired[i, j]
    return hired, price, rounds
