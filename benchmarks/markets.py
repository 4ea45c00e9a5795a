"""The kinds of market that the speed benchmark runs: the built-in one, and some made to be hard."""

from collections.abc import Callable

import numpy as np

from mcs_gym import Market
from mcs_gym.envs.settings import Settings

Maker = Callable[[np.random.Generator, int, int], Market]


def built_in(rng: np.random.Generator, tasks: int, workers: int) -> Market:
    return Settings(tasks=tasks, workers=workers).source.draw(rng).market


def changed(change: Callable[[Market], dict]) -> Maker:
    """A built-in market with some of its keywords replaced."""

    def make(rng: np.random.Generator, tasks: int, workers: int) -> Market:
        market = built_in(rng, tasks, workers)
        return market.replace(**change(market))

    return make


KINDS: dict[str, Maker] = {
    "built-in": built_in,
    "whole costs and qualities": changed(lambda m: {"cost": m.cost.round(), "quality": m.quality.round()}),
    "whole prices as well": changed(
        lambda m: {
            "cost": m.cost.round(),
            "quality": m.quality.round(),
            "desired_price": m.desired_price.round(),
        }
    ),
    "quality = cost − 1": changed(lambda m: {"quality": m.cost - 1}),
    "whole, quality = cost − 1": changed(lambda m: {"cost": m.cost.round(), "quality": m.cost.round() - 1}),
    # No bound can tell these workers apart, so the kernel falls back on its own table.
    "quality = cost − 1, all come": changed(lambda m: {"quality": m.cost - 1, "show_probability": 1}),
    "quality = cost, all come": changed(lambda m: {"quality": m.cost, "show_probability": 1}),
    "subset sum": changed(lambda m: {"quality": m.cost, "desired_price": m.cost, "show_probability": 1}),
    "subset sum, wide": changed(
        lambda m: {
            "quality": m.cost * 1e5,
            "desired_price": m.cost,
            "show_probability": 1,
            "budget": m.budget * 5,
        }
    ),
    "all alike": changed(
        lambda m: {"cost": m.cost * 0 + 4, "desired_price": 7, "quality": 4, "show_probability": 0.8}
    ),
    "coarse tick": changed(lambda m: {"tick": 1}),
    "coarse subset sum": changed(
        lambda m: {"quality": m.cost.round(), "desired_price": m.cost, "show_probability": 1, "tick": 1}
    ),
    "tiny budgets": changed(lambda m: {"tick": 1, "budget": m.budget / 8, "desired_quality": 1}),
}
