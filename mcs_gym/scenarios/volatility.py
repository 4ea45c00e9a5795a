"""Demand that changes each period, and channels that change each transaction."""

import numpy as np

from mcs_gym.common.arrays import Floats, frozen
from mcs_gym.common.limits import MAX_BUDGET_TICKS, MAX_QUALITY
from mcs_gym.market.model import Market
from mcs_gym.scenarios.attendance import Attendance
from mcs_gym.scenarios.drift import Drift

DEMAND_DEVIATION = 0.2
CHANNEL = (0.7, 1.3)


class Volatile(Drift):
    """Drift, with log-normal factors on budgets and desired qualities, and a channel that changes daily."""

    env_id = "MCSHybridVolatile-v0"

    def posted_changes(
        self, market: Market, attendance: Attendance, rng: np.random.Generator
    ) -> dict[str, Floats]:
        for_budget, for_quality = rng.lognormal(0, DEMAND_DEVIATION, (2, market.tasks))
        ticks = np.minimum(np.maximum(market.budget_ticks * for_budget, 1), MAX_BUDGET_TICKS)
        demand = {"budget": market.money(ticks), "desired_quality": market.desired_quality * for_quality}
        return super().posted_changes(market, attendance, rng) | demand

    def channel(self, market: Market, days: int, rng: np.random.Generator) -> Floats:
        ceiling = MAX_QUALITY / (market.quality.max(axis=0) + 1e-6)  # No day may pass a market's limit.
        return frozen(np.minimum(rng.uniform(*CHANNEL, (days, market.workers)), ceiling))
