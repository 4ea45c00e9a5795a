"""The Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import one_of
from mcs_gym.envs.actions import Levers
from mcs_gym.envs.observation import FEATURES, observation_box, observe
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.simulator import Simulator
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome

Observation = NDArray[np.float32]
Config = Settings | Mapping[str, Any] | None


class HybridEnv(gym.Env[Observation, Any]):
    """Choose how much tasks overbook in a hybrid crowdsensing market. One step is one contract period.

    ## Actions
    −1 … 1, mapped linearly to a rate of 0 … `max_overbooking`: one for the market, or one a task under
    `control="task"`. With `learn_risk=True` each rate is followed by a risk limit, 0.05 … 0.5.

    ## Observations
    What a platform knows before signing, scaled to about −1 … 1 and named by `observation_names`: one row
    of `feature_names` for the market, or one a task.

    ## Rewards
    The mean over tasks and transactions of quality / Q − 0.1 × interactions / workers present − contract
    prices of cancelled workers / B.

    ## Episode end
    Terminated after `periods` steps, and never truncated.

    ## Arguments
    The fields of `Settings`, as keywords or as one mapping; docs/environment.md describes them.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 2}  # noqa: RUF012
    feature_names = FEATURES

    def __init__(self, config: Config = None, /, *, render_mode: str | None = None, **keywords: Any) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.metadata, self.render_mode = dict(self.metadata), render_mode
        self.settings = Settings.of(config, **keywords)
        self._levers = Levers(self.settings)
        self._per_task = self.settings.control == "task"
        self.action_space = self._levers.space()
        self.observation_space = observation_box(self._levers.rows)
        self._simulator: Simulator | None = None
        self._window: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draw a market."""
        super().reset(seed=seed)
        self._simulator = None  # A large market has no room for two episodes at once.
        self._simulator = Simulator(self.settings, self.np_random)
        return self._look(), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Sign contracts at the action's rate, and run the period's transactions."""
        simulator = self.simulator
        if simulator.done:
            raise gym.error.ResetNeeded("the episode has ended; call reset")
        period = simulator.step(*self._levers.decode(action))
        reward = float(period.rewards.sum()) / len(period.rewards)
        return self._look(), reward, simulator.done, False, period.info()

    def render(self) -> Any:
        """The period just played, as text, as an image or in a window."""
        if self.render_mode is None:
            gym.logger.warn("render needs a mode, as in gym.make(..., render_mode='rgb_array')")
            return None
        from mcs_gym.envs import rendering

        if self.render_mode == "ansi":
            return rendering.as_text(self.simulator)
        if self.render_mode == "rgb_array":
            return rendering.as_image(self.simulator)
        self._window = self._window or rendering.Window()
        return self._window.show(self.simulator, 1 / self.metadata["render_fps"])

    def close(self) -> None:
        if self._window:
            self._window.close()
        self._window = None

    @property
    def simulator(self) -> Simulator:
        if self._simulator is None:
            raise gym.error.ResetNeeded("no episode has begun; call reset")
        return self._simulator

    @property
    def observation_names(self) -> tuple[str, ...]:
        """A name for each entry of the observation."""
        if not self._per_task:
            return FEATURES
        return tuple(f"{name}[{task}]" for task in range(self._levers.tasks) for name in FEATURES)

    @property
    def market(self) -> Market | None:
        """The market of the period just played; after a reset, of the first."""
        if self._simulator is None:
            return None
        return self._simulator.last.days.market if self._simulator.last else self._simulator.market

    @property
    def contracts(self) -> Contracts | None:
        """The contracts of the period just played; None under a pure spot mechanism."""
        return self._simulator.last.contracts if self._simulator and self._simulator.last else None

    @property
    def outcomes(self) -> list[Outcome]:
        """The transactions of the period just played."""
        return list(self._simulator.last.outcomes) if self._simulator and self._simulator.last else []

    @property
    def task_rewards(self) -> Floats | None:
        """Each task's reward in the period just played. The step's reward is their mean."""
        return self._simulator.last.rewards.copy() if self._simulator and self._simulator.last else None

    def _look(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        return observe(self.simulator, self._per_task)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_window": None}


def make_env(config: Mapping[str, Any] | None = None) -> HybridEnv:
    """An environment from one dict of keywords, as RLlib asks for. The key `env` may name an id."""
    keywords = dict(config or {})
    return HybridEnv(render_mode=keywords.pop("render_mode", None), **keywords)
