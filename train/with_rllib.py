"""Train PPO with RLlib on a local Ray, and compare it with constant rates. It needs the extra `rllib`.

python train/with_rllib.py [ITERATIONS]
"""

import sys

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

import mcs_gym

KEYWORDS = {"env": "MCSHybridDrift-v0"}


class Trained:
    """Plays the mean of RLlib's action distribution, which comes before its spread."""

    def __init__(self, module: torch.nn.Module) -> None:
        self.module = module

    def predict(self, observation: np.ndarray) -> np.ndarray:
        outputs = self.module.forward_inference({"obs": torch.tensor(observation[None])})
        return outputs["action_dist_inputs"][0, :1].detach().numpy()


def main() -> None:
    register_env("mcs_hybrid", mcs_gym.make_env)
    config = PPOConfig().environment("mcs_hybrid", env_config=KEYWORDS).env_runners(num_env_runners=1)
    config.training(gamma=0.0, lr=1e-3, train_batch_size_per_learner=480, minibatch_size=120, num_epochs=10)
    algorithm = config.rl_module(model_config={"fcnet_hiddens": [64, 64]}).debugging(seed=0).build_algo()
    for iteration in range(int(sys.argv[1]) if sys.argv[1:] else 20):
        print(f"iteration {iteration}: return {algorithm.train()['env_runners']['episode_return_mean']:.2f}")

    policies = {"paper": "paper", "tuned": "tuned", "RLlib's PPO": Trained(algorithm.get_module())}
    print(mcs_gym.compare(policies, episodes=30, **KEYWORDS))
    algorithm.stop()


if __name__ == "__main__":
    with mcs_gym.local_ray():
        main()
