"""Each task's likely team, estimated without bargaining."""

import numpy as np
from numpy.typing import NDArray

from mcs_gym.common.arrays import Floats
from mcs_gym.market.compiling import compiled

_WHOLE = 2**20  # Shares of a budget are added up as integers, which vectorises and is exact everywhere.


@compiled(_nrt=False, forceinline=True)
def _demand(offers: NDArray[np.float32], level: float) -> int:
    """What the workers would ask, of those who can give `level` of worth for money.

    Each comes down by whole steps until it gives that much, as it would in the bargain.
    """
    total, least, price_of_worth = 0, np.float32(level), np.float32(1 / level)
    for j in range(offers.shape[1]):
        ratio, worth, cost, desired, step = (
            offers[0, j],
            offers[1, j],
            offers[2, j],
            offers[3, j],
            offers[4, j],
        )
        steps = max(np.ceil((desired - worth * price_of_worth) / step), np.float32(0))
        asked = min(max(desired - steps * step, cost), np.float32(_WHOLE))
        total += np.int32(asked) * (ratio >= least)
    return total


@compiled(nogil=False)
def describe_teams(
    cost: Floats, desired: Floats, step: Floats, quality: Floats, posted: Floats, expected: Floats,
    budget: Floats, rate: float, margin: Floats, needed: Floats, rows: Floats,
) -> None:  # fmt: skip
    """Fill features 4 to 10 from each task's likely team, without bargaining.

    The likely team is the workers with the most posted worth for their cost, as many as the budget buys at
    `rate`. `growth` says how far the money goes towards one more, who counts in part. Contracts are best
    value just as a team grows, so the distance to the nearest such rate tells one task's best from another's.
    """
    tasks, workers = cost.shape
    offers = np.empty((5, workers), np.float32)
    ratio = offers[0]
    for i in range(tasks):
        scale = _WHOLE / (budget[i] * (1 + rate))
        for j in range(workers):
            low, worth = min(cost[i, j] * scale, 2 * _WHOLE), posted[j] * quality[i, j]
            ratio[j] = worth / (low + 16) * ((cost[i, j] <= desired[i, j]) & (low <= _WHOLE))
            offers[1, j], offers[2, j], offers[3, j], offers[4, j] = (
                worth,
                low,
                desired[i, j] * scale,
                step[j] * scale,
            )
        low, high = 0.0, 1e-30
        for j in range(workers):
            high = max(high, ratio[j] * 1.001)
        for _ in range(9):
            middle = (low + high) / 2
            low, high = (middle, high) if _demand(offers, middle) > _WHOLE else (low, middle)
        last, following = np.float32(2 * high), np.float32(0)  # The ratios on each side of the team's edge.
        for j in range(workers):
            last = min(last, ratio[j] if ratio[j] >= np.float32(high) else last)
            following = max(following, ratio[j] if ratio[j] < np.float32(high) else following)
        spent = _demand(offers, np.float64(last))
        one_more = max(_demand(offers, np.float64(following)) - spent, 1) if following > 0 else 0
        growth = min((_WHOLE - spent) / one_more, 1) if one_more else 0.0
        size = paid = asked = came = was_posted = variance = gain = 0.0
        for j in range(workers):
            if ratio[j] >= following and ratio[j] > 0:
                part = 1.0 if ratio[j] > following else growth
                size, paid, asked = size + part, paid + part * cost[i, j], asked + part * desired[i, j]
                came, was_posted = came + part * expected[j], was_posted + part * posted[j]
                variance += part * expected[j] * (1 - expected[j])
                gain += part * posted[j] * quality[i, j]
        size = max(size, 1e-9)
        rows[i, 4], rows[i, 5], rows[i, 6] = came / size, was_posted / size, variance**0.5 / size
        rows[i, 7], rows[i, 8] = paid / size / budget[i], (asked - paid) / max(asked, 1e-9)
        rows[i, 9] = gain / margin[i] / needed[i]
        rows[i, 10] = ((growth > 0.5) - growth) * one_more / _WHOLE * (1 + rate)
