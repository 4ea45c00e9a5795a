"""Results of real episodes on small markets, which interval_coverage.py treats as whole populations."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

import mcs_gym

METRICS = ("service_quality", "fodsq", "worker_payment", "worker_utility", "interactions", "cancellations")
COLUMNS = ("reward", *METRICS)
RATES = (0.3, 0.0, 0.32, 0.5)  # Differences are taken from the first. 0.32 often signs the same contracts.
SCENARIOS = ("MCSHybrid-v0", "MCSHybridDrift-v0", "MCSHybridVolatile-v0")
MARKETS = {
    "3 × 24": {"tasks": 3, "workers": 24, "periods": 3, "transactions": 2, "desired_quality": (18, 22)},
    "4 × 50": {"tasks": 4, "workers": 50, "periods": 4, "transactions": 3},
}
EPISODES = 500
REPLAY_MARKETS, REPLAY_DAYS = 40, 140


class Pools(NamedTuple):
    """`episodes` are rates × columns × episodes, and `replays` rates × columns × markets × days."""

    episodes: dict[str, np.ndarray]
    replays: dict[str, np.ndarray]


def play_pools() -> Pools:
    episodes = {
        f"{env_id} {size}": _episodes(gym.make(env_id, **keywords))
        for env_id in SCENARIOS
        for size, keywords in MARKETS.items()
    }
    return Pools(episodes, {size: _replays(gym.make(SCENARIOS[0], **MARKETS[size])) for size in MARKETS})


def _episodes(env: gym.Env) -> np.ndarray:
    results = [[_episode(env, rate, seed) for seed in range(EPISODES)] for rate in RATES]
    return np.swapaxes(results, 1, 2)


def _episode(env: gym.Env, rate: float, seed: int) -> np.ndarray:
    env.reset(seed=seed)
    steps, done = [], False
    while not done:
        _, reward, done, _, info = env.step(np.array([2 * rate - 1], np.float32))
        steps.append([reward, *(info[name] for name in METRICS)])
    return np.mean(steps, axis=0)


def _replays(env: gym.Env) -> np.ndarray:
    """Every market on every day of one made-up roster, with quiet weekends and good and bad days."""
    rng, markets = np.random.default_rng(0), []
    for seed in range(REPLAY_MARKETS):
        env.reset(seed=seed)
        markets.append(env.unwrapped.market)
    habit = rng.normal(1.4, 0.5, markets[0].workers)
    shift = rng.normal(0, 0.4, REPLAY_DAYS) - 0.6 * (np.arange(REPLAY_DAYS) % 7 >= 5)
    roster = rng.random((REPLAY_DAYS, len(habit))) < 1 / (1 + np.exp(-habit - shift[:, None]))
    markets = [market.replace(show_probability=roster.mean(axis=0)) for market in markets]
    results = [[_days(market, rate, roster) for market in markets] for rate in RATES]
    return np.moveaxis(results, 3, 1)


def _days(market: mcs_gym.Market, rate: float, roster: np.ndarray) -> list[list[float]]:
    contracts, rows = mcs_gym.oia3m(market, rate), []
    for present in roster:
        outcome = mcs_gym.transact(market, contracts, present)
        quality = (market.quality * outcome.hired).sum(axis=1) / market.desired_quality
        overhead = outcome.interactions.sum(axis=1) / max(present.sum(), 1)
        refund = (contracts.price * outcome.cancelled).sum(axis=1) / market.budget
        metrics = mcs_gym.metrics(outcome)
        rows.append([np.mean(quality - 0.1 * overhead - refund), *(metrics[name] for name in METRICS)])
    return rows
