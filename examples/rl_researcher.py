"""Train a model, write a rule, and compare both with the paper's rate and the best constant rate.

docs/start-learning.md explains each step. It needs the extra `train`.
"""

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import mcs_gym

# 1. Take a step.
env = gym.make("MCSHybridDrift-v0")
observation, info = env.reset(seed=0)
observation, reward, terminated, truncated, info = env.step(env.unwrapped.action_for(0.3))
print(f"reward {reward:.2f}, with {info['cancellations']:.0f} contracts cancelled per day")

# 2. Train a model.
torch.set_num_threads(1)  # More threads only slow so small a network.
batch = mcs_gym.make_sb3_env("MCSHybridDrift-v0", 8, seed=0)
settings = {"gamma": 0, "learning_rate": 1e-3, "n_steps": 30, "batch_size": 60}
model = PPO("MlpPolicy", batch, **settings, policy_kwargs={"log_std_init": -1}, seed=0).learn(12_000)


# 3. Write a rule.
def cautious(view):
    return 1.15 - view.forecast


# 4. Compare them.
policies = {"paper": "paper", "tuned": "tuned", "ceiling": "hindsight", "my PPO": model, "my rule": cautious}
result = mcs_gym.compare(policies, env="MCSHybridDrift-v0", episodes=50, out="runs/learning")
print(result)

# 5. Get a score to cite.
print(mcs_gym.benchmark(model).verdict)
