"""OIA3M for a range of tasks, at one rate or many."""

from typing import NamedTuple

import numpy as np

from mcs_gym.common.arrays import Bools, Floats, Ints
from mcs_gym.market.compiling import compiled
from mcs_gym.market.kernel.bargain import bargain
from mcs_gym.market.kernel.rows import hold
from mcs_gym.market.kernel.seating import seat_candidates
from mcs_gym.market.kernel.space import Offers, helper, i64, lay_out, reserve, u
from mcs_gym.market.rules import TOLERANCE


class SigningTerms(NamedTuple):
    """What the tasks sign under."""

    rates: Floats  # rates × tasks, or rates × 1 if all tasks share them
    limits: Floats
    risk_margin: Floats
    chance: Floats
    expected_budget: bool  # Whether a price counts only as often as its worker comes.
    markov: bool  # Whether to apply the paper's risk test. If not, every team signs.


class Signings(NamedTuple):
    """One market signed at several rates. A task that declined has an empty row, but its rounds count."""

    hired: Bools  # rates × tasks × workers
    price: Floats
    declined: Bools  # rates × tasks
    rounds: Ints


@compiled()
def sign_tasks(first: int, last: int, offers: Offers, terms: SigningTerms, out: Signings) -> None:
    """Write what tasks `first` to `last` sign into `out`, which is all zeros. The rates share one seating."""
    workers, rates = len(terms.chance), len(terms.rates)
    memory = reserve(workers)
    seats, scratch = lay_out(memory, workers)
    share, team = terms.chance[: workers * terms.expected_budget], scratch.team
    for i in range(first, last):
        column, highest, n = min(i, terms.rates.shape[1] - 1), 0.0, i64(0)
        for row in range(rates):
            highest = max(highest, terms.rates[row, column])
        for j in range(workers):
            scratch.listed[n] = j
            n += offers.able[u(i), u(j)]
        dearest = 2**62 if terms.expected_budget else _capacity(offers.budget[i], highest)
        count, idle_rounds = seat_candidates(seats, scratch, offers, i, n, terms.chance, dearest)
        needed = (1 - terms.limits[i]) * terms.risk_margin[i] * offers.desired_quality[i] - TOLERANCE
        for row in range(rates):
            capacity = _capacity(offers.budget[i], terms.rates[row, column])
            out.rounds[row, i] = max(bargain(seats, scratch, count, capacity, share), idle_rounds)
            size, expected = 0, 0.0
            for k in range(count):
                seat = team[size] = seats.by_worker[k]
                size += seats.taken[seat]
            for k in range(size):
                j = seats.worker[team[k]]
                expected += terms.chance[u(j)] * offers.quality[u(i), u(j)]
            if terms.markov and expected < needed:
                out.declined[row, i] = True
                continue
            for k in range(size):
                j, ticks = seats.worker[team[k]], seats.price[team[k]]
                out.hired[u(row), u(i), u(j)] = True
                out.price[u(row), u(i), u(j)] = ticks * offers.tick_fraction[0] / offers.tick_fraction[1]
    hold(memory)


@helper
def _capacity(budget: int, rate: float) -> int:
    return budget * (10000 + i64(np.rint(rate * 1e4))) // 10000
