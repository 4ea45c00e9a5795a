"""Between an agent's actions in −1 … 1 and the levers they set."""

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import as_floats, require
from mcs_gym.envs.settings import Settings

RISK_RANGE = (0.05, 0.5)


class Levers:
    """An action has a row for the market or for each task: the rate, then the risk limit if it is learned."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.tasks = settings, settings.source.tasks
        self.rows = self.tasks if settings.control == "task" else 1
        self.width = 1 + settings.learn_risk

    def space(self) -> Box:
        return unit_box(self.rows * self.width)

    def decode(self, action: ArrayLike) -> tuple[Floats, Floats]:
        """Each task's rate and risk limit, rounded to four decimals."""
        values, size = as_floats("action", action), self.rows * self.width
        if values.shape not in ((size,), (self.rows, self.width)) and (values.ndim or size > 1):
            raise ValueError(
                f"action has shape {values.shape}; it must have shape ({size},) under "
                f"control={self.settings.control!r} and learn_risk={self.settings.learn_risk}"
            )
        require("action", values, values == values, "a number")
        share = (np.minimum(np.maximum(values.reshape(self.rows, self.width), -1), 1) + 1) / 2
        rates, limits = np.empty(self.tasks), np.empty(self.tasks)
        rates[:] = np.rint(share[:, 0] * self.settings.max_overbooking * 1e4) / 1e4
        limits[:] = self.settings.risk_limit
        if self.settings.learn_risk:
            limits[:] = np.rint((RISK_RANGE[0] + share[:, 1] * (RISK_RANGE[1] - RISK_RANGE[0])) * 1e4) / 1e4
        return rates, limits

    def encode(self, rates: Floats) -> NDArray[np.float32]:
        """A row of action for each rate, or for the nearest allowed, that keeps `risk_limit`."""
        share = np.empty((len(rates), self.width))
        share[:, 0] = rates / self.settings.max_overbooking
        share[:, 1:] = (self.settings.risk_limit - RISK_RANGE[0]) / (RISK_RANGE[1] - RISK_RANGE[0])
        return np.clip(2 * share - 1, -1, 1).astype(np.float32)

    def grid(self, step: float) -> Floats:
        """The rates 0, `step` … 1, cut off at `max_overbooking`."""
        rates = np.linspace(0, 1, round(1 / step) + 1).round(4)
        return np.unique(np.minimum(rates, self.settings.max_overbooking))


def unit_box(size: int) -> Box:
    return Box(-1.0, 1.0, (size,), np.float32)
