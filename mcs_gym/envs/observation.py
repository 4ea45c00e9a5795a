"""What a platform knows before signing, as one row of features a task."""

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from mcs_gym.envs.simulator import Simulator
from mcs_gym.market.checks import Bools, Floats, frozen
from mcs_gym.market.compiling import compiled
from mcs_gym.market.futures import PAPER_RATE

# Each feature is (value − centre) / scale, clipped to ±BOUND. docs/environment.md describes them.
SCALES = {
    "periods_left": (0.5, 0.5),
    "posted_attendance": (0.75, 0.25),
    "recent_attendance": (0.75, 0.25),
    "forecast": (0.75, 0.25),
    "team_attendance": (0.75, 0.25),
    "team_posted_attendance": (0.75, 0.25),
    "team_spread": (0.12, 0.06),
    "cost_share": (0.1, 0.04),
    "price_headroom": (0.5, 0.2),
    "risk_margin": (1.5, 0.75),
    "last_overbooking": (0.5, 0.5),
    "last_signed": (0.5, 0.5),
    "last_quality_ratio": (1.25, 0.5),
    "last_overhead": (4.0, 4.0),
    "last_refund": (0.2, 0.2),
}
FEATURES = tuple(SCALES)
BOUND = 3.0
_CENTRE, _SCALE = np.array(list(SCALES.values())).T
_LAST = FEATURES.index("last_overbooking")


def observation_box(rows: int) -> Box:
    return Box(-BOUND, BOUND, (rows * len(FEATURES),), np.float32)


def unscaled(rows: NDArray, feature: str) -> Floats:
    """A feature of some observation rows, in its own units."""
    centre, scale = SCALES[feature]
    return rows[..., FEATURES.index(feature)].astype(float) * scale + centre


def observe(simulator: Simulator, per_task: bool) -> NDArray[np.float32]:
    """Each task's row in turn, or their mean."""
    market, attendance, settings = simulator.market, simulator.attendance, simulator.settings
    rows = np.empty((market.tasks, len(FEATURES)))
    left = 1 - simulator.played / settings.periods
    rows[:, :4] = left, attendance.posted.sum() / market.workers, attendance.recent, attendance.forecast
    _describe_teams(
        market.able, market.cost, market.desired_price, market.quality, market.show_probability,
        frozen(attendance.expected()), market.budget, market.risk_margin, market.desired_quality, rows,
    )  # fmt: skip
    rows[:, _LAST:] = simulator.last.by_task[[0, 2, 3, 4, 5]].T if simulator.last else _CENTRE[_LAST:]
    rows = np.minimum(np.maximum((rows - _CENTRE) / _SCALE, -BOUND), BOUND)
    return (rows.ravel() if per_task else rows.sum(axis=0) / market.tasks).astype(np.float32)


@compiled()
def _describe_teams(
    able: Bools, cost: Floats, desired: Floats, quality: Floats, posted: Floats, expected: Floats,
    budget: Floats, margin: Floats, needed: Floats, rows: Floats,
) -> None:  # fmt: skip
    """Fill features 4 to 9 from each task's likely team, without bargaining.

    The likely team is the best workers by posted quality for their cost, as many as the budget buys at cost
    under the paper's rate. Those on the edge count in part, which keeps the features smooth.
    """
    tasks, workers = able.shape
    ratio, load = np.empty(workers), np.empty(workers, np.int64)
    for i in range(tasks):
        money = budget[i] * (1 + PAPER_RATE)
        for j in range(workers):
            fits = able[i, j] & (cost[i, j] <= money)
            ratio[j] = posted[j] * quality[i, j] / (cost[i, j] + 1e-3 * money) if fits else 0.0
            load[j] = int(cost[i, j] * (2**20 / money)) if fits else 0
        low = high = 0.0
        for j in range(workers):
            high = max(high, ratio[j])
        bought_low, bought_high = 2**20, 0
        for _ in range(8):
            middle, bought = (low + high) / 2, 0
            for j in range(workers):
                bought += load[j] * (ratio[j] > middle)
            if bought > 2**20:
                low, bought_low = middle, bought
            else:
                high, bought_high = middle, bought
        edge = (2**20 - bought_high) / max(bought_low - bought_high, 1)
        size = spent = asked = came = was_posted = variance = worth = 0.0
        for j in range(workers):
            if ratio[j] > low:
                part = 1.0 if ratio[j] > high else edge
                size, spent, asked = size + part, spent + part * cost[i, j], asked + part * desired[i, j]
                came, was_posted = came + part * expected[j], was_posted + part * posted[j]
                variance += part * expected[j] * (1 - expected[j])
                worth += part * posted[j] * quality[i, j]
        size = max(size, 1e-9)
        rows[i, 4], rows[i, 5], rows[i, 6] = came / size, was_posted / size, variance**0.5 / size
        rows[i, 7], rows[i, 8] = spent / size / budget[i], (asked - spent) / max(asked, 1e-9)
        rows[i, 9] = worth / margin[i] / needed[i]
