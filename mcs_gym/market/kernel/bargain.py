"""One task's rounds, and each round's choice."""

import math

import numpy as np

from mcs_gym.common.arrays import Floats
from mcs_gym.market.kernel.core import greedy_rate, list_core, reach_of, upper_bound
from mcs_gym.market.kernel.line import Line, fill_exactly, find_line, line_bound, list_near_line, list_on_line
from mcs_gym.market.kernel.search import UNDECIDED, search, shortlist
from mcs_gym.market.kernel.space import WIDTH, Scratch, Seats, compiled, helper, i64, steepest, u
from mcs_gym.market.kernel.table import table
from mcs_gym.market.rules import TOLERANCE

_FEW = 20  # Up to this many candidates, searching at once beats reducing first.
_MANY = 24  # Beyond this many listed seats, the shortlist pays.


@helper
def _list_all(seats: Seats, scratch: Scratch, count: int, capacity: int) -> tuple[int, int]:
    """List every seat that fits. Returns how many, and a λ that suits swaps between them."""
    listed = scratch.listed
    n = total = i64(0)
    for seat in range(count):
        w, listed[u(n)] = seats.weight[u(seat)], seat
        n, total = n + (w <= capacity), total + w * (w <= capacity)
    if n < 4:
        return n, i64(0)
    spread = seats.worth[u(listed[0])] - seats.worth[u(listed[u(n - 1)])]
    return n, i64(min(2.0 * spread * n, 2.0**53 * (total + 1) / (capacity + 1)) / (total + 1))


@helper
def _choose(
    seats: Seats, scratch: Scratch, count: int, capacity: int, line: Line, known: int, rate: int
) -> tuple[int, int]:
    """Mark the best set in `taken`, given that one worth `known` fits. Returns its worth, and λ."""
    n = bound = gap = lightest = i64(0)
    along_line = by_core = False
    if line.slope:
        n, weight_on_line = list_on_line(seats, scratch, count, capacity, line)
        along_line = weight_on_line >= capacity
    if along_line:
        bound, size = line_bound(seats, count, capacity, line)
        for seat in range(count):
            seats.taken[u(seat)] = False
        if size and fill_exactly(seats, scratch, n, capacity, size * (line.base != 0)):
            return bound, rate
        gap = 4 * line.slope if count > _FEW else bound
    elif count > _FEW and capacity > 4 * seats.weight[0]:  # For a small team, U is too loose to help.
        by_core, lightest = True, capacity
        for seat in range(count):
            lightest = min(lightest, seats.weight[u(seat)])
            scratch.rough_weight[u(seat)] = np.int32(seats.weight[u(seat)])
        reach, first = reach_of(seats, count, rate * lightest), seats.worth[0] // (seats.weight[0] + 1) + 1
        rate = greedy_rate(scratch.rough_worth, scratch.rough_weight, reach, capacity, rate, first)
        rate = min(rate, steepest(capacity))
        bound = upper_bound(seats, reach_of(seats, count, rate * lightest), capacity, rate)
        gap = bound // (16 * count // 10 + 128) + 1  # The first guess, found by timing.

    while True:
        for seat in range(count):
            seats.taken[u(seat)] = False
        gap = min(gap, bound - known)
        sure_from, room, fixed = bound - gap, capacity, i64(0)  # A best set worth `sure_from` is the answer.
        if along_line:
            floor, slope = sure_from, line.slope
            n, slack = list_near_line(seats, scratch, count, capacity, line, floor)
        elif by_core:  # A set found below `sure_from` is no answer, but it tells which gap will do.
            floor, slope = max(bound - 2 * gap, known), rate
            reach = reach_of(seats, count, rate * lightest - gap)
            n, room, fixed = list_core(seats, scratch, reach, capacity, rate, gap)
            slack = 2 * gap // rate
        else:
            floor, sure_from, slack = known, known, capacity
            n, slope = _list_all(seats, scratch, count, capacity)
        if room >= 0:
            n = (
                shortlist(seats, scratch, n, room)
                if n > _MANY
                else _fitting(seats, scratch, n, room)
                if by_core
                else n
            )
            value = UNDECIDED
            if n < WIDTH - 1:
                value = search(seats, scratch, n, room, max(floor - fixed, 0), slope)
            if value == UNDECIDED:
                value = table(seats, scratch, count, n, room, slack)
            if value >= 0:
                known = max(known, fixed + value)
                if fixed + value >= sure_from:
                    return known, rate
        gap = 4 * gap if along_line else 2 * gap if known < floor else bound


@helper
def _fitting(seats: Seats, scratch: Scratch, n: int, room: int) -> int:
    kept = i64(0)
    for k in range(n):
        seat = scratch.listed[u(kept)] = scratch.listed[u(k)]
        kept += seats.weight[u(seat)] <= room
    return kept


@compiled(inner=True, _nrt=False, fastmath=False)
def bargain(seats: Seats, scratch: Scratch, count: int, capacity: int, share: Floats) -> int:
    """Bargain with the seated candidates, and return the rounds. A price counts `share` times, if given."""
    price, weight, taken = seats.price, seats.weight, seats.taken
    if count == 0:
        return 0
    line = Line(i64(0), i64(0)) if len(share) else find_line(seats, count, capacity)
    for seat in range(count):
        price[u(seat)], weight[u(seat)] = seats.opening[u(seat)], min(seats.opening[u(seat)], capacity + 1)
    rounds = known = rate = i64(0)
    fallen = 1
    while fallen:
        if len(share):
            for seat in range(count):
                expected = math.ceil(share[u(seats.worker[u(seat)])] * price[u(seat)] - TOLERANCE)
                weight[u(seat)] = min(expected, capacity + 1)
        known, rate = _choose(seats, scratch, count, capacity, line, known, rate)
        rounds, fallen = rounds + 1, 0
        for seat in range(count):
            fall = min(seats.step[u(seat)], price[u(seat)] - seats.cost[u(seat)]) * (not taken[u(seat)])
            price[u(seat)] -= fall
            weight[u(seat)] = min(price[u(seat)], capacity + 1)
            fallen |= fall
    return rounds
