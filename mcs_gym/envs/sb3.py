"""Stable-Baselines3's view of the vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from mcs_gym.common.extras import require_extra
from mcs_gym.envs.vector import HybridVectorEnv
from mcs_gym.registration import DEFAULT_ID

require_extra("train")
from stable_baselines3.common.vec_env import VecEnv, VecMonitor  # noqa: E402
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn  # noqa: E402


class HybridVecEnv(VecEnv):
    """DummyVecEnv's results, on threads. It takes the arguments of HybridVectorEnv."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self.markets = HybridVectorEnv(*arguments, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        spaces = self.markets.single_observation_space, self.markets.single_action_space
        super().__init__(self.markets.num_envs, *spaces)
        self.metadata = dict(self.markets.envs[0].metadata)

    def reset(self) -> np.ndarray:
        observations, _ = self.markets.reset(seed=list(self._seeds))
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, _, merged = self.markets.step(self._actions)
        infos = []
        for index in range(self.num_envs):
            columns = merged["final_info"] if ended[index] else merged
            keys = [key for key in columns if not key.startswith(("_", "final_"))]
            info: dict[str, Any] = {key: float(columns[key][index]) for key in keys}
            info["TimeLimit.truncated"] = False
            if ended[index]:
                info["terminal_observation"] = merged["final_obs"][index]
            infos.append(info)
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.markets.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [env.render() if self.render_mode == "rgb_array" else None for env in self._chosen(None)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(env, attr_name) for env in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._chosen(indices):
            setattr(env, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        return [method(*arguments, **keywords) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._chosen(indices)]

    def _chosen(self, indices: VecEnvIndices) -> list[Any]:
        return [self.markets.envs[index] for index in self._get_indices(indices)]


def make_sb3_env(
    env: str = DEFAULT_ID, num_envs: int = 8, seed: int | None = None, **keywords: Any
) -> VecEnv:
    """A threaded, monitored VecEnv: a faster stand-in for Stable-Baselines3's `make_vec_env`."""
    batch = VecMonitor(HybridVecEnv(num_envs, env=env, **keywords))
    batch.seed(seed)
    return batch
