"""Where markets come from. Each holds all its data, so it can travel to another machine."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcs_gym.market.model import Market
from mcs_gym.records.places import SENSING_RADIUS_KM
from mcs_gym.scenarios import geometry
from mcs_gym.scenarios.geometry import Ranges, Scene


class Source(Protocol):
    """Draws a market at each reset."""

    @property
    def tasks(self) -> int: ...

    def draw(self, rng: np.random.Generator) -> Scene: ...


@dataclass(frozen=True)
class BuiltIn:
    """Synthetic trips around the paper's sensing area."""

    tasks: int
    workers: int
    ranges: Ranges

    def draw(self, rng: np.random.Generator) -> Scene:
        places = geometry.in_disc(rng, self.tasks, SENSING_RADIUS_KM)
        trips = geometry.random_trips(rng, self.workers)
        chance = geometry.random_show_probability(rng, self.workers, self.ranges.show_probability)
        return geometry.build_scene(rng, self.ranges, places, trips, chance)


@dataclass(frozen=True)
class Given:
    """The user's own market, the same in every episode."""

    market: Market

    @property
    def tasks(self) -> int:
        return self.market.tasks

    def draw(self, rng: np.random.Generator) -> Scene:
        return Scene(self.market)
