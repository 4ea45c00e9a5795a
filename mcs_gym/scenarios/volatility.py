"""Demand that changes each period, and channels that change each transaction."""

import numpy as np

from mcs_gym.common.arrays import Floats, frozen
from mcs_gym.common.limits import MAX_BUDGET_TICKS, MAX_QUALITY
from mcs_gym.market.model import Market

DEMAND_DEVIATION = 0.2
CHANNEL = (0.7, 1.3)


def random_demand(rng: np.random.Generator, market: Market) -> dict[str, Floats]:
    """Budgets and desired qualities scaled by log-normal factors, within a market's limits."""
    for_budget, for_quality = rng.lognormal(0, DEMAND_DEVIATION, (2, market.tasks))
    ticks = np.minimum(np.maximum(market.budget_ticks * for_budget, 1), MAX_BUDGET_TICKS)
    return {"budget": market.money(ticks), "desired_quality": market.desired_quality * for_quality}


def random_channel(rng: np.random.Generator, days: int, best_quality: Floats) -> Floats:
    """A factor on each worker's quality for each day, which never lifts it over a market's limit."""
    ceiling = MAX_QUALITY / (best_quality + 1e-6)
    return frozen(np.minimum(rng.uniform(*CHANNEL, (days, len(best_quality))), ceiling))
