"""The native Gymnasium vector environment: SyncVectorEnv's results, on threads."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from numpy.typing import ArrayLike

from mcs_gym.common.checks import as_floats, count, require
from mcs_gym.common.threads import Crew, usable_cores
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.single import Config, HybridEnv


class HybridVectorEnv(SyncVectorEnv):
    """`num_envs` markets, stepped on `threads` threads (by default one a core).

    `periods` holds the period that each market played last, even after an automatic reset.
    """

    metadata = HybridEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        config: Config = None,
        *,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self.settings = Settings.of(config, **keywords)
        threads = usable_cores() if threads is None else count("threads", threads)
        self._crew = Crew(1 if render_mode == "human" else threads)  # Windows belong to the main thread.
        make = partial(HybridEnv, self.settings, render_mode=render_mode)
        super().__init__([make] * count("num_envs", num_envs), autoreset_mode=autoreset_mode)
        self._ended = np.zeros(num_envs, np.bool_)
        self.periods: list[Any] = [None] * num_envs

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        chosen = (options or {}).get("reset_mask", slice(None))
        observations, infos = super().reset(seed=seed, options=options)
        self._ended[chosen] = False
        return observations, infos

    def step(self, actions: ArrayLike) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        # Checked first, so that a bad action leaves every market where it was.
        batch = as_floats("actions", actions)
        if batch.shape != self.action_space.shape:
            raise ValueError(f"actions has shape {batch.shape}; it must have shape {self.action_space.shape}")
        require("actions", batch, batch == batch, "a number")
        sizes = batch.clip(-1, 1).sum(axis=1).tolist()  # A higher rate makes longer bargains.
        steps = self._crew.map(lambda index: self._advance(index, batch[index]), self.num_envs, sizes)
        observations, rewards, ended, infos = zip(*steps, strict=True)
        self._env_obs = list(observations)  # A reset of only some markets reads the others' from here.
        self._ended = np.array(ended) & (self.autoreset_mode != AutoresetMode.SAME_STEP)
        truncated = np.zeros(self.num_envs, np.bool_)
        return np.array(observations), np.array(rewards), np.array(ended), truncated, self._merge(infos)

    def close_extras(self, **keywords: Any) -> None:
        if hasattr(self, "envs"):
            self._crew.close()
            super().close_extras(**keywords)

    def _advance(self, index: int, action: ArrayLike) -> tuple[Any, float, bool, dict[str, Any]]:
        env: Any = self.envs[index]
        if self._ended[index] and self.autoreset_mode == AutoresetMode.NEXT_STEP:
            return env.reset()[0], 0.0, False, {}
        self.periods[index] = None  # A large market has no room for two periods at once.
        observation, reward, ended, _, info = env.step(action)
        self.periods[index] = env.simulator.last
        if ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            observation, info = env.reset()[0], {"final_obs": observation, "final_info": info}
        return observation, float(reward), ended, info

    def _merge(self, infos: tuple[dict[str, Any], ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        if all("overbooking" in info for info in infos):  # The usual step, which no thread can share.
            columns = np.array([list(info.values()) for info in infos]).T.copy()
            for key, column, mask in zip(infos[0], columns, np.ones(columns.shape, np.bool_), strict=True):
                merged[key], merged[f"_{key}"] = column, mask
            return merged
        for index, info in enumerate(infos):
            merged = self._add_info(merged, info, index)
        return merged
