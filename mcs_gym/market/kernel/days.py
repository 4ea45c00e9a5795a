"""OMOM and O3M for a range of tasks, over several days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints
from mcs_gym.market.compiling import compiled
from mcs_gym.market.kernel.bargain import bargain
from mcs_gym.market.kernel.rows import hold
from mcs_gym.market.kernel.seating import seat_candidates
from mcs_gym.market.kernel.space import Offers, i64, lay_out, reserve, u
from mcs_gym.market.kernel.tally import Tables
from mcs_gym.market.rules import TOLERANCE


class Schedule(NamedTuple):
    """The contracts, and the days on which they fall due."""

    signed: Bools
    agreed: Floats
    present: Bools  # days × workers
    channel: Floats
    tick: float
    only_shortfall: bool  # Whether a task hires on the spot only if it lacks quality.


@compiled()
def trade_tasks(first: int, last: int, offers: Offers, schedule: Schedule, out: Tables, rounds: Ints) -> None:
    """Write the days of tasks `first` to `last` into `out`, and their O3M `rounds`. Both are all zeros."""
    days, workers = schedule.present.shape
    memory = reserve(workers)
    seats, scratch = lay_out(memory, workers)
    team, listed, no_share = scratch.team, scratch.listed, schedule.channel[0, :0]
    for task in range(first, last):
        i, size = u(task), 0
        for j in range(workers):
            team[size] = j
            size += schedule.signed[i, u(j)]
        for row in range(days):
            day, owed, gained, n = u(row), 0.0, 0.0, i64(0)
            for k in range(size):
                j = u(team[k])
                came = schedule.present[day, j]
                owed += came * np.rint(schedule.agreed[i, j] / schedule.tick)
                gained += came * (schedule.channel[day, j] * offers.quality[i, j])
            capacity = offers.budget[i]
            sheds = owed > capacity
            for k in range(size):
                j = u(team[k])
                came = schedule.present[day, j]
                if sheds:
                    listed[n] = team[k]
                    out.cancelled[day, i, j] = came & offers.able[i, j]  # Unless it wins its place back.
                    n += came & offers.able[i, j]
                else:
                    out.hired[day, i, j], out.price[day, i, j] = came, schedule.agreed[i, j] * came
            if not sheds:
                satisfied = schedule.only_shortfall and gained >= offers.desired_quality[i] - TOLERANCE
                if satisfied or not owed < capacity:
                    continue
                capacity = i64(capacity - owed)
                for worker in range(workers):
                    j, listed[n] = u(worker), worker
                    free = schedule.present[day, j] & offers.able[i, j] & (not schedule.signed[i, j])
                    out.interactions[day, i, j], n = free, n + free

            count, needed = seat_candidates(seats, scratch, offers, task, n, schedule.channel[day], capacity)
            needed = max(bargain(seats, scratch, count, capacity, no_share), needed)
            if sheds:
                for k in range(size):
                    j = u(team[k])
                    out.interactions[day, i, j] = needed * out.cancelled[day, i, j]
            else:
                rounds[day, i] = needed
            for seat in range(count):
                j, taken = u(seats.worker[seat]), seats.taken[seat] == 1
                out.hired[day, i, j], out.cancelled[day, i, j] = taken, sheds & (not taken)
                ticks = seats.price[seat] * taken
                out.price[day, i, j] = ticks * offers.tick_fraction[0] / offers.tick_fraction[1]
    hold(memory)
    if last - first == len(offers.budget):
        end_o3m(out.interactions, rounds)


@compiled(nogil=False)
def end_o3m(interactions: NDArray[np.int32], rounds: Ints) -> None:
    """O3M ends for all its tasks at once, so each of its candidates counts the day's longest bargain."""
    days, tasks, workers = interactions.shape
    for day in range(days):
        longest = 0
        for i in range(tasks):
            longest = max(longest, rounds[day, i])
        for i in range(tasks):
            if rounds[day, i]:
                for j in range(workers):
                    interactions[day, i, j] = longest * (interactions[day, i, j] > 0)
