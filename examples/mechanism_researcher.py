"""Run the paper's mechanism, write one of your own, and draw both into the paper's figures.

docs/start-mechanisms.md explains each step.
"""

import numpy as np

import mcs_gym

# 1. Run the paper's mechanism.
market = mcs_gym.Market.load("example")
contracts = mcs_gym.oia3m(market, overbooking=0.3)
present = np.random.default_rng(0).random(market.workers) < market.show_probability
outcome = mcs_gym.transact(market, contracts, present)
print(market, contracts, outcome, mcs_gym.audit(market, contracts, outcome), sep="\n\n")


# 2. Write your own.
def best_value_first(market, contracts, present, rng):
    """Keep the contract workers who give the most quality for their price, while the budget lasts."""
    came = contracts.hired & present
    hired = np.zeros_like(came)
    for task, price in enumerate(contracts.price):
        team = np.flatnonzero(came[task])
        team = team[np.argsort(-market.quality[task, team] / price[team])]
        hired[task, team] = np.cumsum(price[team]) <= market.budget[task] + 1e-9
    return mcs_gym.Outcome.of(market, present, hired, contracts.price, interactions=came)


mine = mcs_gym.Mechanism(transact=best_value_first)

# 3. Compare them.
print(mcs_gym.compare({"hybrid": "hybrid", "mine": mine}, episodes=20))

# 4. Draw yours into the paper's figures.
figures = mcs_gym.reproduce({"mine": mine}, runs=20)
figures.plot(2, "figure2.png")
