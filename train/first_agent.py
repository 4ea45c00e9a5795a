"""Train PPO with Stable-Baselines3 alone, and compare it with constant rates.

python train/first_agent.py [STEPS]
"""

import sys

import torch
from stable_baselines3 import PPO

import mcs_gym

ID = "MCSHybridDrift-v0"
torch.set_num_threads(1)  # The network is tiny, and the markets need the cores.
model = PPO(
    "MlpPolicy",
    mcs_gym.make_sb3_env(ID, 8),
    gamma=0,  # A rate changes nothing in later periods.
    learning_rate=1e-3,
    n_steps=30,
    batch_size=60,
    policy_kwargs={"log_std_init": -1},
    seed=0,
)
model.learn(int(sys.argv[1]) if sys.argv[1:] else 8000)
print(mcs_gym.compare({"paper": "paper", "tuned": "tuned", "my PPO": model}, env=ID, episodes=30))
