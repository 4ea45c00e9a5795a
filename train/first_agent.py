"""Train PPO with Stable-Baselines3 alone, and compare it with constant rates.

python train/first_agent.py [STEPS]
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

import mcs_gym
from mcs_gym.agents.episodes import play
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.report.statistics import mean

ID = "MCSHybridDrift-v0"
torch.set_num_threads(1)
# A rate changes nothing in later periods, so gamma is 0.
model = PPO(
    "MlpPolicy", mcs_gym.make_sb3_env(ID, 8), gamma=0, learning_rate=1e-3, n_steps=30, batch_size=60,
    policy_kwargs={"log_std_init": -1}, seed=0,
)  # fmt: skip
model.learn(int(sys.argv[1]) if sys.argv[1:] else 8000)

env, seeds = gym.make(ID).unwrapped, episode_seeds("test", 0, 30)
policies = {"agent": model} | {name: mcs_gym.make_policy(name, env) for name in ("paper", "tuned")}
rewards = {
    name: np.array([play(env, policy, seed)["reward"] for seed in seeds]) for name, policy in policies.items()
}
for name in ("paper", "tuned"):
    print(f"agent less {name}, reward a step: {mean(rewards['agent'] - rewards[name]).text(4, '+')}")
