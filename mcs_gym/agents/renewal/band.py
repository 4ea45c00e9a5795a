"""The rule of thumb where contracts last."""

import numpy as np

from mcs_gym.agents.base import BoundPolicy, Markets, Recipe
from mcs_gym.common.arrays import Floats
from mcs_gym.envs.actions import Actions
from mcs_gym.envs.observation import unscaled
from mcs_gym.envs.settings import Settings

BAND = (0.4, 1.2)  # Of the budget.


class WithinBand(BoundPolicy):
    """Renews when expected spending leaves the band, at a rate that makes up for the forecast no-shows."""

    def act(self, rows: Floats) -> Actions:
        owed, forecast = unscaled(rows, "held_owed_mean"), unscaled(rows, "forecast")
        return self._levers.encode(1 / np.maximum(forecast, 1e-3) - 1, (owed < BAND[0]) | (owed > BAND[1]))


class Band(Recipe):
    def build(self, settings: Settings, markets: Markets) -> WithinBand:
        return WithinBand(settings)
