"""The three places a market can come from. Each holds all its data, so it can travel to another machine."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from mcs_gym.market.checks import Bools
from mcs_gym.market.model import Market
from mcs_gym.scenarios import geometry
from mcs_gym.scenarios.geometry import Ranges, Scene

if TYPE_CHECKING:
    from mcs_gym.scenarios.trips import Trips

FEWEST_DAYS = 14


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
        places = geometry.in_disc(rng, self.tasks, geometry.SENSING_RADIUS_KM)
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


class Fleet:
    """The most regular workers of a trip log. Each episode draws one trip of each.

    With `hold_out`, the last third of the days plays no part in choosing workers, trips or probabilities.
    `known` and `held_out` say who was seen on each day.
    """

    known: Bools
    held_out: Bools

    def __init__(self, trips: "Trips", tasks: int, workers: int, ranges: Ranges, hold_out: bool) -> None:
        if hold_out and trips.days < FEWEST_DAYS:
            raise ValueError(
                f"attendance='replay' needs trips on at least {FEWEST_DAYS} days; "
                f"{trips.name} has {trips.days}"
            )
        self.tasks, self.ranges = tasks, ranges
        self.radius = trips.options.radius_km or geometry.SENSING_RADIUS_KM
        self.account = trips.account().removeprefix(trips.name)
        cut = trips.days * 2 // 3 if hold_out else trips.days
        chosen = most_regular(trips, cut, workers)
        self.names = tuple(trips.worker_ids[worker] for worker in chosen)
        seat = np.full(trips.workers, -1)
        seat[chosen] = np.arange(workers)
        mine = np.flatnonzero(seat[trips.worker] >= 0)
        seen = np.zeros((trips.days, workers), np.bool_)
        seen[trips.day[mine], seat[trips.worker[mine]]] = True
        self.known, self.held_out = seen[:cut], seen[cut:]
        mine = mine[trips.day[mine] < cut]
        # Sorted in full, so that the order of the file's rows changes nothing.
        mine = mine[np.lexsort((*trips.ends[mine].T, trips.day[mine], seat[trips.worker[mine]]))]
        points = geometry.project(trips.ends[mine].reshape(-1, 2), trips.center(cut))
        self._pickup, self._dropoff = points[::2].copy(), points[1::2].copy()
        self._first = np.searchsorted(seat[trips.worker[mine]], np.arange(workers + 1))

    def draw(self, rng: np.random.Generator) -> Scene:
        places = geometry.in_disc(rng, self.tasks, self.radius)
        trip = rng.integers(self._first[:-1], self._first[1:])
        if len(self.known) + len(self.held_out) < FEWEST_DAYS:
            chance = geometry.random_show_probability(rng, len(trip), self.ranges.show_probability)
        else:
            chance = self.known.mean(axis=0)
        ends = self._pickup[trip], self._dropoff[trip]
        return geometry.build_scene(rng, self.ranges, places, ends, chance, self.names)


def warn_of_few_days(trips: "Trips") -> None:
    """Say that show probabilities will not come from the file, if that is so."""
    if trips.days < FEWEST_DAYS:
        warnings.warn(
            f"{trips.name} covers {trips.days} day(s), fewer than {FEWEST_DAYS}, so show probabilities "
            "are drawn from the paper's range (or `show_probability`), not taken from the file",
            stacklevel=2,
        )


def most_regular(trips: "Trips", days: int, workers: int) -> np.ndarray:
    """Those seen on the most of the first `days` days, then with the most trips, then by id."""
    counted = trips.day < days
    days_seen = trips.days_seen(days)
    if (available := np.count_nonzero(days_seen)) < workers:
        raise ValueError(
            f"workers is {workers}, but {trips.name} has only {available} worker(s) with usable trips; "
            f"pass workers={available}, or widen the area"
        )
    trips_made = np.bincount(trips.worker[counted], minlength=trips.workers)
    return np.lexsort((-trips_made, -days_seen))[:workers]
