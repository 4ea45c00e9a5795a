"""What a platform knows before signing, as one row of features a task."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from mcs_gym.common.arrays import Floats, frozen
from mcs_gym.envs.simulator import Simulator
from mcs_gym.envs.teams import describe_teams

# Each feature is (value − centre) / scale, clipped to ±BOUND. docs/environment.md describes them.
SCALES = {
    "periods_left": (0.5, 0.5),
    "posted_attendance": (0.75, 0.25),
    "recent_attendance": (0.75, 0.25),
    "forecast": (0.75, 0.25),
    "team_attendance": (0.75, 0.25),
    "team_posted_attendance": (0.75, 0.25),
    "team_spread": (0.12, 0.06),
    "cost_share": (0.085, 0.025),
    "price_headroom": (0.5, 0.2),
    "risk_margin": (1.5, 0.75),
    "team_growth": (0.0, 0.04),
    "last_overbooking": (0.5, 0.5),
    "last_signed": (0.5, 0.5),
    "last_quality_ratio": (1.25, 0.5),
    "last_overhead": (4.0, 4.0),
    "last_refund": (0.2, 0.2),
}
FEATURES = tuple(SCALES)
BOUND = 3.0
# Likely teams are described at this rate plus the forecast share of no-shows, near the rates worth playing.
REFERENCE_RATE = 0.17
_CENTRE, _SCALE = np.array(list(SCALES.values())).T
_LAST = FEATURES.index("last_overbooking")


def observation_box(rows: int) -> Any:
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
    describe_teams(
        market.cost, market.desired_price, market.price_step, market.quality, market.show_probability,
        frozen(attendance.expected()), market.budget, REFERENCE_RATE + 1 - attendance.forecast,
        market.risk_margin, market.desired_quality, rows,
    )  # fmt: skip
    rows[:, _LAST:] = simulator.last.by_task[[0, 2, 3, 4, 5]].T if simulator.last else _CENTRE[_LAST:]
    rows = np.minimum(np.maximum((rows - _CENTRE) / _SCALE, -BOUND), BOUND)
    return (rows.ravel() if per_task else rows.sum(axis=0) / market.tasks).astype(np.float32)
