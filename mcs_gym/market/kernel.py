"""The bargain behind OIA3M, OMOM and O3M, compiled. Every choice is made on integers.

Each round is a 0-1 knapsack: most worth, then least price, then least Σ 2^j. Candidates sit in order of
falling worth, the earlier worker first. The shortcuts, and why each gives the plain table's answer:

1. Core (`_choose`). For any rate λ ≥ 0, call worth − λ·price a worker's margin. No set is worth more than
   U = λ·capacity + Σ positive margins, and a set falls short of U by at least the |margin| of each positive
   worker it omits and each negative one it holds. So every set within g of U, tied or not, follows the sign
   of all margins beyond ±g. We guess g, solve the rest, and double g until the answer is within it.
   λ affects only speed, so it may be found in floating point.
2. Dominance (`_shortlist`, `_search`). If a worker is in the best set, so is everyone seated earlier who asks
   no more, for a swap would otherwise improve the set.
3. Search (`_search`). Teams of each size are tried depth first. A branch ends only if no team of that size
   fits, or if its bound is strictly below the best so far. That starts at last round's set, which still
   fits because its prices have not moved.
4. Table (`_table`). If two best sets tie in worth and price, or the search outlasts its allowance, the
   table decides among the workers still open, in worker order. That bounds the worst case.

Kernels that call each other stay in this file: Numba's cache does not notice a change in another one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints, frozen
from mcs_gym.market.compiling import compiled
from mcs_gym.market.rules import TOLERANCE

WORTH_SCALE = 1e6
NO_SHARE = frozen(np.empty(0))
MAX_TABLE_CELLS = 2**29
_TOO_LARGE = (
    "a task's knapsack needs a table of over 512 MB (workers × budget in ticks); "
    "raise `tick`, or lower `budget` or `overbooking`"
)
_FEW = 20  # Up to this many candidates, searching at once beats reducing first.
_WEIGHT, _WORTH, _MARGIN, _SUMMED = range(4)
_WIDTH = 64  # The search takes fewer candidates than this.
_HUGE = 2**61
_NOTHING, _UNDECIDED = -1, -2

# Helpers that allocate nothing go without reference counting, which would cost more than their work.
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_helper = compiled(forceinline=True, _nrt=False, fastmath=False, **_INNER)
_approximate = compiled(_nrt=False, fastmath=True, **_INNER)
_allocating = compiled(_nrt=True, fastmath=False, **_INNER)
# An unsigned index needs no test for wrapping around, which would stop vectorisation.
u: Any = np.uint64
i64: Any = np.int64  # Numba would compile a callee again for each literal that it is given.


class Seats(NamedTuple):
    """One bargain's candidates, by falling worth."""

    worker: Ints
    worth: Ints
    cost: Ints
    price: Ints
    step: Ints
    weight: Ints  # What the price counts for against the capacity.
    taken: Bools


class Scratch(NamedTuple):
    """Working space, allocated once for many bargains."""

    listed: Ints  # The seats still open in this round.
    spare: Ints
    keys: Ints
    margin: Ints
    rough: NDArray[np.float32]
    lines: Ints
    bounds: Ints
    stack: Ints


@_helper
def _sort(item: Ints, key: Ints, scratch: Scratch, n: int, sign: int) -> None:
    """Stable sort of `item` by rising `sign` × `key[item]`. NumPy's takes seconds to compile."""
    spare, distinct = scratch.spare, scratch.keys
    if n <= 256:  # Counting who comes first vectorises, and merging does not.
        for a in range(n):
            spare[u(a)], distinct[u(a)] = item[u(a)], sign * key[u(item[u(a)])] * 256 + a
        for a in range(n):
            place, mine = 0, distinct[u(a)]
            for b in range(n):
                place += distinct[u(b)] < mine
            item[u(place)] = spare[u(a)]
        return
    run = 1
    while run < n:
        for start in range(0, n, 2 * run):
            middle, end = min(start + run, n), min(start + 2 * run, n)
            left, right = start, middle
            for place in range(start, end):
                a, b = item[u(min(left, n - 1))], item[u(min(right, n - 1))]
                first = (left < middle) & ((right >= end) | (sign * (key[u(a)] - key[u(b)]) <= 0))
                spare[u(place)] = a if first else b
                left, right = left + first, right + 1 - first
        for place in range(n):
            item[u(place)] = spare[u(place)]
        run *= 2


@_approximate
def _rate(weight: Ints, worth: Ints, rough: NDArray[np.float32], n: int, capacity: int) -> int:
    """About the worth per tick at which a greedy filling runs out of money, by bisection."""
    ratio, load = rough[0], rough[1]
    zero = low = np.float32(0)
    top = 0
    for k in range(n):
        load[u(k)] = weight[u(k)]
        ratio[u(k)] = np.float32(worth[u(k)]) / (load[u(k)] + np.float32(1e-3))
        top = max(top, int(ratio[u(k)]))
    high = np.float32(top + 1)
    padded = (n + 63) // 64 * 64  # Whole vectors leave no slow remainder.
    for k in range(n, padded):
        ratio[u(k)] = zero
    for _ in range(48):
        middle, total = (low + high) * np.float32(0.5), zero
        for k in range(padded):
            total += load[u(k)] * np.float32(ratio[u(k)] > middle)
        low, high = (middle, high) if total > capacity else (low, middle)
        if (high - low) * np.float32(200) < high or high < 1:
            break
    return min(int(high) + 1, 2**36)  # The cap keeps λ·capacity within 60 bits.


@_helper
def _shortlist(weight: Ints, listed: Ints, cheapest: Ints, n: int, room: int) -> int:
    """Unlist the seats that cannot fit beside all who dominate them. Returns how many are left."""
    limit = room
    left = kept = total = 0  # `cheapest` holds the `kept` lowest weights that fit together, rising.
    for k in range(n):
        w = weight[u(listed[u(k)])]
        if w > limit:
            continue
        listed[u(left)] = listed[u(k)]
        place, left, kept, total = kept, left + 1, kept + 1, total + w
        while place > 0 and cheapest[u(place - 1)] > w:
            cheapest[u(place)] = cheapest[u(place - 1)]
            place -= 1
        cheapest[u(place)] = w
        if total > room:
            kept -= 1
            total -= cheapest[u(kept)]
        limit = min(limit, max(room - total, cheapest[u(kept - 1)] - 1))
    return left


@_helper
def _bound_teams(lines: Ints, bounds: Ints, n: int, room: int, fewest: int) -> int:
    """For m workers from place k on, tabulate their least weight and most margin. Returns the largest m.

    Only the cells that a team of at least `fewest` can reach are filled.
    """
    for size in range(1, n + 1):
        least, most = _HUGE, -_HUGE
        bounds[u(size * _WIDTH + n - size + 1), 0] = _HUGE
        k, first = n - size + 1, max(fewest - size, 0)
        while (k > first) & (least >= 0):  # Always ≥ 0; it stops LLVM from unrolling so short a loop.
            k -= 1
            cell, smaller = u(size * _WIDTH + k), u((size - 1) * _WIDTH + k + 1)
            least = min(least, bounds[smaller, 0] + lines[u(k), _WEIGHT])
            most = max(most, bounds[smaller, 1] + lines[u(k), _MARGIN])
            bounds[cell, 0], bounds[cell, 1] = least, most
        if (least > room) & (size >= fewest):
            return size - 1
    return n


@_helper
def _search(seats: Seats, scratch: Scratch, n: int, room: int, floor: int, rate: int) -> int:
    """Take the best listed team that is worth at least `floor`, and return its worth.

    A branch is at place `k` and has `need` members to find, `left` to spend, `value` so far, a `limit` on
    the weight of further members, a bit for each of its `members`, and a bound, its `hope`.
    """
    lines, bounds, stack = scratch.lines, scratch.bounds, scratch.stack
    summed = fewest = i64(0)
    for k in range(n):
        w, v = seats.weight[u(scratch.listed[u(k)])], seats.worth[u(scratch.listed[u(k)])]
        lines[u(k), _WEIGHT], lines[u(k), _WORTH] = w, v
        lines[u(k), _MARGIN], lines[u(k), _SUMMED] = v - rate * w, summed
        summed, fewest = summed + v, fewest + (summed < floor)
    lines[u(n), _SUMMED] = summed
    largest = _bound_teams(lines, bounds, n, room, fewest)
    best = max(floor, summed - lines[u(n - largest), _SUMMED])
    unspent, team, tied = -1, 0, False
    allowance = n * room // 32 + 4 * n
    for size in range(largest, -1, -1):
        if lines[u(size), _SUMMED] < best:
            break
        k, need, left, value, limit, members, depth = 0, size, room, 0, room, 0, 0
        while True:
            while (need > 0) & (k + need < n):  # Take place k if it can be; stack the other branch.
                allowance -= 1
                w, v, cell = lines[u(k), _WEIGHT], lines[u(k), _WORTH], need * _WIDTH + k + 1
                top = lines[u(k + need + 1), _SUMMED] - lines[u(k + 1), _SUMMED]
                hope, at = value + min(top, bounds[u(cell), 1] + rate * left), u(depth)
                stack[at, 0], stack[at, 1], stack[at, 2] = cell, left, value
                stack[at, 3], stack[at, 4], stack[at, 5] = min(limit, w - 1), members, hope
                without = (bounds[u(cell), 0] <= left) & (hope >= best)
                hope = value + v + bounds[u(cell - _WIDTH), 1] + rate * (left - w)
                take = i64((w <= limit) & (bounds[u(cell - _WIDTH), 0] <= left - w) & (hope >= best))
                if not (take | without):
                    break
                depth += take & without
                limit = limit if take else min(limit, w - 1)
                left, value, members = left - w * take, value + v * take, members | take << k
                k, need = k + 1, need - take
            else:  # Nobody else is needed, or everybody.
                value += lines[u(k + need), _SUMMED] - lines[u(k), _SUMMED]
                left, members = left - bounds[u(need * _WIDTH + k), 0], members | ((1 << need) - 1) << k
                if (value > best) | ((value == best) & (left >= unspent)):
                    tied = (value == best) & (left == unspent)
                    best, unspent, team = value, left, members
            depth -= 1
            while depth >= 0 and stack[u(depth), 5] < best:
                depth -= 1
            if depth < 0:
                break
            if allowance < 0:
                return _UNDECIDED
            at = u(depth)
            need, k, left = stack[at, 0] >> 6, stack[at, 0] & 63, stack[at, 1]
            value, limit, members = stack[at, 2], stack[at, 3], stack[at, 4]
    if tied:
        return _UNDECIDED
    for k in range(n):
        seats.taken[u(scratch.listed[u(k)])] = team >> k & 1
    return best if unspent >= 0 else _NOTHING


@_helper
def _fill_table(weight: Ints, worth: Ints, least: int, rows: Ints, took: Bools) -> int:
    """Fill the table and return the best set's price, leaving out the cells that end below `least`."""
    n, width = took.shape
    ahead = 0
    for k in range(n):
        ahead += weight[k]
    for price in range(width):
        rows[0, price] = 0
    for k in range(n):
        ahead -= weight[k]
        old, new, mark = rows[k & 1], rows[~k & 1], took[k]
        w, gain, first = weight[k], rows.dtype.type(worth[k]), max(least - ahead, 0)
        for price in range(u(first), u(min(w, width))):
            new[price], mark[price] = old[price], False
        for price in range(u(max(first, w)), u(width)):
            with_it = rows.dtype.type(old[price - u(w)] + gain)
            new[price], mark[price] = max(with_it, old[price]), with_it > old[price]
    best, high = rows[n & 1], width - 1
    while least < high:
        middle = (least + high) // 2
        least, high = (least, middle) if best[middle] == best[high] else (middle + 1, high)
    return high


@_allocating
def _table(seats: Seats, scratch: Scratch, n: int, room: int, slack: int) -> int:
    """Take the best listed team, given that it leaves at most `slack` unspent, and return its worth."""
    listed, items = scratch.listed, np.empty((2, n), np.int64)
    weight, worth = items[0], items[1]
    _sort(listed, seats.worker, scratch, n, i64(1))
    unit = total = 0
    for k in range(n):
        unit = unit if unit == 1 else math.gcd(unit, seats.weight[listed[k]])
    unit, asked = max(unit, 1), 0  # Whole-number prices need a column for each unit, not for each tick.
    for k in range(n):
        weight[k], worth[k] = seats.weight[listed[k]] // unit, seats.worth[listed[k]]
        asked, total = asked + weight[k], total + worth[k]
    width = min(room // unit, asked) + 1
    if n * width > MAX_TABLE_CELLS:
        raise ValueError(_TOO_LARGE)
    least, took = min(max(room - slack, 0) // unit, width - 1), np.empty((n, width), np.bool_)
    if total < 2**31:  # Narrow rows are twice as fast.
        price = _fill_table(weight, worth, least, np.empty((2, width), np.int32), took)
    else:
        price = _fill_table(weight, worth, least, np.empty((2, width), np.int64), took)
    value = 0
    for k in range(n - 1, -1, -1):
        if took[k, price]:
            seats.taken[listed[k]] = True
            price, value = price - weight[k], value + worth[k]
    return value


@_helper
def _core(seats: Seats, scratch: Scratch, count: int, room: int, gap: int) -> tuple[int, int, int]:
    """Take the margins above `gap`, and list those within it. Returns how many, the room, and the worth."""
    weight, margin = seats.weight, scratch.margin
    n = fixed = reach = i64(0)
    for seat in range(count):
        seats.taken[u(seat)] = sure = margin[u(seat)] > gap
        reach = max(reach, (seat + 1) * (margin[u(seat)] >= -gap))
        room, fixed = room - weight[u(seat)] * sure, fixed + seats.worth[u(seat)] * sure
    for seat in range(reach):
        scratch.listed[u(n)] = seat
        n += (abs(margin[u(seat)]) <= gap) & (weight[u(seat)] <= room)
    return n, room, fixed


@_helper
def _choose(seats: Seats, scratch: Scratch, count: int, capacity: int, known: int) -> int:
    """Mark the best set in `taken` and return its worth, given that some set worth `known` fits."""
    weight, worth, listed = seats.weight, seats.worth, scratch.listed
    rate = bound = i64(0)
    if count > _FEW and capacity > 4 * weight[0]:  # For a small team the bound U is too loose to help.
        rate = _rate(weight, worth, scratch.rough, count, capacity)
        for seat in range(count):
            scratch.margin[u(seat)] = worth[u(seat)] - rate * weight[u(seat)]
            bound += max(scratch.margin[u(seat)], 0)
        bound += rate * capacity
    gap = bound // (16 * count // 10 + 128) + 1  # The first guess, found by timing.
    while True:
        if rate:
            gap = min(gap, bound - known)
            n, room, fixed = _core(seats, scratch, count, capacity, gap)
        else:
            n, room, fixed = i64(0), capacity, 0
            for seat in range(count):
                seats.taken[u(seat)], listed[u(n)] = False, seat
                n += weight[u(seat)] <= room
        floor = max(max(bound - gap, known) - fixed, 0)
        if room >= 0:
            n = _shortlist(weight, listed, scratch.spare, n, room) if n > _FEW else n
            value = _search(seats, scratch, n, room, floor, rate) if n < _WIDTH - 1 else _UNDECIDED
            if value == _UNDECIDED:
                value = _table(seats, scratch, n, room, gap // rate if rate else room)
                known = max(known, fixed + value)
            if value >= floor:
                return fixed + value
        gap *= 2


@_helper
def _bargain(seats: Seats, scratch: Scratch, count: int, capacity: int, share: Floats) -> int:
    """Bargain with the seated candidates, and return the rounds. A price counts `share` times, if given."""
    price, weight, taken = seats.price, seats.weight, seats.taken
    rounds = known = i64(0)
    moved = True
    while moved:
        for seat in range(count):
            weight[u(seat)] = min(price[u(seat)], capacity + 1)
        if len(share):
            for seat in range(count):
                expected = math.ceil(share[seats.worker[seat]] * price[seat] - TOLERANCE)
                weight[seat] = min(expected, capacity + 1)
        known = _choose(seats, scratch, count, capacity, known)
        rounds, moved = rounds + 1, False
        for seat in range(count):
            fall = min(seats.step[u(seat)], price[u(seat)] - seats.cost[u(seat)]) * (not taken[u(seat)])
            price[u(seat)] -= fall
            moved |= fall > 0
    return rounds


@compiled()
def match(
    first: int, last: int, candidate: Bools, cost: Ints, opening: Ints, step: Ints, quality: Floats,
    factor: Floats, share: Floats, capacity: Ints, money: tuple[float, float],
    hired: Bools, price: Floats, rounds: Ints,
) -> None:  # fmt: skip
    """Run bargains `first` to `last`, numbered by day and then by task, and write their hires and `rounds`.

    `candidate`, `hired` and `price` are days × tasks × workers. A candidate is worth the day's `factor` for
    that worker times its `quality`. Ticks become prices through the fraction `money`.
    """
    tasks, workers = cost.shape
    rows = np.empty((11, workers + 1), np.int64)
    worker, worth = rows[0], rows[8]
    seats = Seats(worker, rows[1], rows[2], rows[3], rows[4], rows[5], np.empty((1, workers), np.bool_)[0])
    rough, bounds = np.empty((2, workers + 64), np.float32), np.empty((_WIDTH * _WIDTH, 2), np.int64)
    for k in range(_WIDTH):
        bounds[k, 0] = bounds[k, 1] = 0
    for k in range(workers + 64):
        rough[1, k] = 0
    lines, stack = np.empty((_WIDTH + 1, 4), np.int64), np.empty((_WIDTH + 1, 6), np.int64)
    scratch = Scratch(rows[6], rows[7], rows[9], rows[10], rough, lines, bounds, stack)
    for bargain in range(first, last):
        day, i = u(bargain // tasks), u(bargain % tasks)
        n = count = i64(0)
        longest, room = 0, capacity[day, i]
        for j in range(workers):
            worker[u(n)] = j
            n += candidate[day, i, u(j)]
        for k in range(n):
            j = u(worker[u(k)])
            worth[j] = np.rint(factor[day, j] * quality[i, j] * WORTH_SCALE)
            worker[u(count)] = j
            if worth[j] > 0 and (cost[i, j] <= room or len(share) > 0):
                count += 1
            else:  # Never chosen, so all that matters is how long its price keeps falling.
                longest = max(longest, 1 + (opening[i, j] - cost[i, j] + step[j] - 1) // step[j])
        _sort(worker, worth, scratch, count, i64(-1))
        for seat in range(count):
            j = u(worker[seat])
            seats.worth[seat], seats.step[seat] = worth[j], step[j]
            seats.cost[seat], seats.price[seat] = cost[i, j], opening[i, j]
        rounds[day, i] = max(longest, _bargain(seats, scratch, count, room, share) if count else 0)
        for seat in range(count):
            if seats.taken[seat]:
                hired[day, i, worker[seat]] = True
                price[day, i, worker[seat]] = seats.price[seat] * money[0] / money[1]
