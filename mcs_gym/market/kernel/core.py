"""The core: the few seats whose margin is too near 0 to settle them."""

import numpy as np

from mcs_gym.market.kernel.space import VECTOR, Rough, Scratch, Seats, approximate, helper, i64, u


@helper
def reach_of(seats: Seats, count: int, least: int) -> int:
    """How many seats are worth at least `least`."""
    reach, width = 0, count
    while width > 1:
        half = width >> 1
        reach += half * (seats.worth[u(reach + half - 1)] >= least)
        width -= half
    return reach + (seats.worth[u(reach)] >= least)


@approximate
def greedy_rate(worth: Rough, weight: Rough, n: int, capacity: int, last: int, first: int) -> int:
    """About the worth per tick at which a greedy filling runs out of money.

    It is seldom below the `last` round's. With no last round, the search starts from `first`.
    """
    padded = (n + VECTOR - 1) // VECTOR * VECTOR
    low, high = np.float32(last), np.float32(0)
    level = np.float32(last * 1.14 if last else first)
    bracketed = False
    for _ in range(64):
        demand = np.float32(0)
        for k in range(padded):
            demand += weight[u(k)] * np.float32(worth[u(k)] > level * weight[u(k)])
        over = demand > capacity
        low, high, bracketed = (level, high, bracketed) if over else (low, level, True)
        level = (low + high) * np.float32(0.5) if bracketed else low * np.float32(1.3)
        if bracketed and ((high - low) * np.float32(50) < high or high < 1):
            break
    return int(level) + 1


@helper
def upper_bound(seats: Seats, reach: int, capacity: int, rate: int) -> int:
    """U, given that only the first `reach` seats can have a positive margin."""
    bound = rate * capacity
    for seat in range(reach):
        bound += max(seats.worth[u(seat)] - rate * seats.weight[u(seat)], 0)
    return bound


@helper
def list_core(
    seats: Seats, scratch: Scratch, reach: int, room: int, rate: int, gap: int
) -> tuple[int, int, int]:
    """Take the margins above `gap`, and list those within it. Returns how many, the room, and the worth."""
    listed = scratch.listed
    near = n = worth = i64(0)
    for seat in range(reach):
        listed[u(near)] = seat
        near += seats.worth[u(seat)] + gap >= rate * seats.weight[u(seat)]
    for k in range(near):
        seat = listed[u(n)] = listed[u(k)]
        w, v = seats.weight[u(seat)], seats.worth[u(seat)]
        seats.taken[u(seat)] = sure = v - rate * w > gap
        room, worth, n = room - w * sure, worth + v * sure, n + 1 - sure
    return n, room, worth
