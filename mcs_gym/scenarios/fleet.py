"""Markets whose workers come from a user's records."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from mcs_gym.common.arrays import Bools
from mcs_gym.records.options import TripOptions
from mcs_gym.records.places import SENSING_RADIUS_KM, project
from mcs_gym.records.source import RecordSource
from mcs_gym.scenarios import geometry
from mcs_gym.scenarios.geometry import DEFAULT_WORKERS, Ranges, Scene

if TYPE_CHECKING:
    from mcs_gym.records.trips import Trips

FEWEST_DAYS = 14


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
        self.radius = trips.options.radius_km or SENSING_RADIUS_KM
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
        points = project(trips.ends[mine].reshape(-1, 2), trips.center(cut))
        self._pickup, self._dropoff = points[::2].copy(), points[1::2].copy()
        self._first = np.searchsorted(seat[trips.worker[mine]], np.arange(workers + 1))

    def content(self) -> tuple[object, ...]:
        """The numbers and names that decide its markets and days, for a fingerprint."""
        places = self._pickup, self._dropoff, self._first
        return self.tasks, self.ranges, self.radius, self.names, self.known, self.held_out, places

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


def fleet_of(
    records: RecordSource,
    options: TripOptions,
    tasks: int,
    workers: int | None,
    ranges: Ranges,
    hold_out: bool,
) -> Fleet:
    """Read the records and choose their workers. `workers` is None if the user named no number."""
    from mcs_gym.records.trips import load_trips

    trips = load_trips(records, options)
    fleet = Fleet(trips, tasks, workers or DEFAULT_WORKERS, ranges, hold_out)
    warn_of_few_days(trips)
    return fleet
