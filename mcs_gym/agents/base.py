"""What all policies share, and the two that need no search."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import as_floats, require
from mcs_gym.envs.actions import Levers
from mcs_gym.envs.observation import FEATURES, unscaled
from mcs_gym.envs.settings import Settings

Actions = NDArray[np.float32]


class Policy(ABC):
    """Has Stable-Baselines3's `predict`, for one observation or a batch. Every policy is deterministic."""

    def predict(
        self, observation: ArrayLike, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Actions, None]:
        """The action for each observation, and no recurrent state."""
        values = as_floats("observation", observation)
        if values.ndim not in (1, 2) or not values.size or values.shape[-1] % len(FEATURES):
            raise ValueError(
                f"observation has shape {values.shape}; it must hold whole rows of {len(FEATURES)} features"
            )
        require("observation", values, np.isfinite(values), "finite")
        return self.act(values.reshape(-1, len(FEATURES))).reshape(*values.shape[:-1], -1), None

    @abstractmethod
    def act(self, rows: Floats) -> Actions:
        """A row of levers for each row of features."""


class Constant(Policy):
    """Always the same `rate`."""

    def __init__(self, settings: Settings, rate: float) -> None:
        self._levers, self.rate = Levers(settings), rate

    def act(self, rows: Floats) -> Actions:
        return self._levers.encode(np.full(len(rows), self.rate))


class Rule(Policy):
    """Overbook by just enough to make up for the no-shows in the forecast."""

    def __init__(self, settings: Settings) -> None:
        self._levers = Levers(settings)

    def act(self, rows: Floats) -> Actions:
        return self._levers.encode(1 / np.maximum(unscaled(rows, "forecast"), 1e-3) - 1)
