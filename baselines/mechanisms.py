"""The paper's mechanism, our variant of it and its five rivals, on the same markets and days.

python baselines/mechanisms.py [RUNS]
"""

import sys

import gymnasium as gym
import numpy as np

import mcs_gym
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.market.baselines import MECHANISMS
from mcs_gym.report.statistics import student

VARIANT = 'reopen="contract"'
KEYWORDS = {"hybrid": {}, VARIANT: {"rules": mcs_gym.Rules(reopen="contract")}}
KEYWORDS |= {name: {"mechanism": name} for name in MECHANISMS[1:]}
DIGITS = {"service_quality": 1, "rosq": 3, "fodsq": 3, "interactions": 0, "cancellations": 1}
DIGITS |= {"worker_payment": 1, "worker_utility": 1, "reward": 3}


def play(keywords: dict, seeds: list[int]) -> np.ndarray:
    """One day of each market at the paper's rate: seeds × metrics."""
    env, rows = gym.make("MCSHybrid-v0", periods=1, transactions=1, **keywords), []
    policy = mcs_gym.make_policy("paper", env)
    for seed in seeds:
        _, reward, _, _, info = env.step(policy.predict(env.reset(seed=seed)[0])[0])
        info |= {"reward": reward, "rosq": mcs_gym.rosq(env.unwrapped.outcomes[0])}
        rows.append([info[name] for name in DIGITS])
    return np.array(rows)


if __name__ == "__main__":
    seeds = episode_seeds("test", 0, int(sys.argv[1]) if sys.argv[1:] else 1000)
    results = {name: play(keywords, seeds) for name, keywords in KEYWORDS.items()}
    results[f"{VARIANT} less hybrid"] = results[VARIANT] - results["hybrid"]
    print(f"| mechanism | {' | '.join(DIGITS)} |\n|{'---|' * (len(DIGITS) + 1)}")
    for name, table in results.items():
        cells = [
            student(values).text(digits) for values, digits in zip(table.T, DIGITS.values(), strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} |")
