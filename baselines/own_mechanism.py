"""A mechanism of your own against the paper's. Copy this file, and change `no_bargaining`.

python baselines/own_mechanism.py [EPISODES]
mcs-gym reproduce --mechanism baselines/own_mechanism.py:mine --runs 100
"""

import sys

import numpy as np

import mcs_gym
from mcs_gym import Contracts, Market, Outcome


def no_bargaining(
    market: Market, contracts: Contracts, present: np.ndarray, rng: np.random.Generator
) -> Outcome:
    """Each task takes the best value for money that fits: at its contract price, or at the price asked."""
    price = np.where(contracts.hired, contracts.price, market.desired_price)
    available = market.able & present
    hired = np.zeros_like(available)
    for task in range(market.tasks):
        left = market.budget[task]
        for worker in np.argsort(price[task] / np.maximum(market.quality[task], 1e-9)):
            if available[task, worker] and price[task, worker] <= left + 1e-9:
                hired[task, worker] = True
                left -= price[task, worker]
    return Outcome.of(market, present, hired, price, interactions=1)


mine = mcs_gym.Mechanism(transact=no_bargaining)  # OIA3M still signs the contracts.

if __name__ == "__main__":
    episodes = int(sys.argv[1]) if sys.argv[1:] else 20
    print(mcs_gym.compare({"hybrid": "hybrid", "mine": mine}, episodes=episodes))
