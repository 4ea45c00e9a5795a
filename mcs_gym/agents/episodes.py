"""Playing whole episodes."""

from collections.abc import Sequence

import numpy as np

from mcs_gym.agents.base import Policy
from mcs_gym.common.arrays import Floats
from mcs_gym.common.threads import Crew, usable_cores
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.simulator import INFO_KEYS
from mcs_gym.envs.single import HybridEnv


def play(env: HybridEnv, policy: Policy, seed: int) -> dict[str, float]:
    """One episode's `return`, its mean `reward` a step, and the mean of each entry of `info`."""
    observation, _ = env.reset(seed=seed)
    total, sums, done = 0.0, dict.fromkeys(INFO_KEYS, 0.0), False
    while not done:
        observation, reward, done, _, info = env.step(policy.predict(observation, deterministic=True)[0])
        total += reward
        for key in sums:
            sums[key] += info[key]
    periods = env.settings.periods
    return {"return": total, "reward": total / periods} | {key: sums[key] / periods for key in sums}


def mean_rewards(settings: Settings, policies: Sequence[Policy], seeds: Sequence[int]) -> Floats:
    """Mean reward a step, policies × seeds, for policies that read only the observation."""

    def reward(job: int) -> float:
        return play(HybridEnv(settings), policies[job // len(seeds)], seeds[job % len(seeds)])["reward"]

    crew = Crew(usable_cores())
    try:
        return np.reshape(crew.map(reward, len(policies) * len(seeds)), (len(policies), len(seeds)))
    finally:
        crew.close()
