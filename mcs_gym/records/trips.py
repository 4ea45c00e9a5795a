"""Trip logs. A file is read in pieces, and only the trips that are kept stay in memory."""

import warnings
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints, frozen
from mcs_gym.common.checks import one_of
from mcs_gym.files.atomic import PathLike
from mcs_gym.files.dates import NO_DAY, Calendar
from mcs_gym.files.numbers import small_numbers
from mcs_gym.files.reading import file_kind, open_table
from mcs_gym.files.table import ROW, Table
from mcs_gym.records.layouts import find_columns, known_headers, portal_date_order
from mcs_gym.records.options import AREAS, REQUIRED, TRIP_KEYWORDS, TripOptions
from mcs_gym.records.places import SENSING_RADIUS_KM, project

REASONS = ("no_worker", "no_time", "no_coordinates", "outside_area", "outside_dates")


@dataclass(frozen=True, eq=False)
class Trips:
    """The usable trips of a file. `dropped` counts its other rows, each under the first reason that applies.

    For each trip, `worker` is a place in `worker_ids`, `day` a place in `dates`, and `ends` the latitude and
    longitude of its pick-up and then its drop-off. `inside` says which of the two lie in the area.
    """

    name: str
    layout: str
    dropped: dict[str, int]
    worker_ids: tuple[str, ...]
    dates: NDArray[np.datetime64]
    worker: NDArray[np.int32]
    day: NDArray[np.int32]
    ends: Floats
    inside: Bools
    options: TripOptions

    @property
    def trips(self) -> int:
        return len(self.worker)

    @property
    def rows(self) -> int:
        return self.trips + sum(self.dropped.values())

    @property
    def workers(self) -> int:
        return len(self.worker_ids)

    @property
    def days(self) -> int:
        return len(self.dates)

    def center(self, first_days: int | None = None) -> tuple[float, float]:
        """The given centre, or else the median trip end in the area on the first so many days."""
        counted = self.inside & (self.day < (first_days or self.days))[:, None]
        latitude, longitude = (float(np.median(self.ends[:, axis::2][counted])) for axis in (0, 1))
        return self.options.center or (latitude, longitude)

    def shifts(self) -> tuple[Ints, Ints]:
        """The worker and the day of each worker-day with a trip."""
        return np.divmod(np.unique(self.worker.astype(np.int64) * self.days + self.day), self.days)

    def days_seen(self, first_days: int | None = None) -> Ints:
        """On how many days each worker was seen, among the first so many."""
        worker, day = self.shifts()
        return np.bincount(worker[day < (first_days or self.days)], minlength=self.workers)

    def account(self) -> str:
        """One line on what was kept and what was dropped."""
        return (
            f"{self.name}: {self.trips:,} trips by {self.workers:,} workers on {self.days:,} day(s); "
            f"dropped {self.rows - self.trips:,} of {self.rows:,} rows{_reasons(self.dropped)}"
        )


def read_trips(path: PathLike, **options: Any) -> Trips:
    """Read a trip log. The options are area, center, radius_km, start, end, columns, date_order, encoding."""
    for name in options:
        one_of("a keyword of read_trips", name, TRIP_KEYWORDS)
    return _read(Path(path), TripOptions(**options))


def load_trips(path: PathLike, options: TripOptions) -> Trips:
    """The same, but a batch of environments reads an unchanged file only once."""
    path = Path(path)
    file_kind(path)
    state = path.stat()
    return _remembered(path, options, (state.st_ino, state.st_mtime_ns, state.st_ctime_ns, state.st_size))


@lru_cache(maxsize=2)
def _remembered(path: Path, options: TripOptions, stamp: tuple[int, ...]) -> Trips:
    return _read(path, options)


def _read(path: Path, options: TripOptions) -> Trips:
    table = open_table(path, known_headers(options), options.encoding)
    layout, places = find_columns(table, options)
    calendar, order = Calendar(table, "time"), options.date_order
    dropped, codes = Counter(dict.fromkeys(REASONS, 0)), dict[str, int]()
    pieces: list[tuple[NDArray, ...]] = []
    first_odd, off_the_map = "", 0
    for frame in table.batches(places):
        if frame.is_empty():
            continue
        order = order or (None if pieces else portal_date_order(table, frame["time"][0]))
        ids, day, ends = frame["worker_id"].str.strip_chars(), calendar.encode(frame), _ends(table, frame)
        inside = _inside(table, frame, ends, options)
        kept = np.ones(len(frame), np.bool_)
        tests = (ids != "").to_numpy(), day != NO_DAY, ~np.isnan(ends).any(axis=1), inside.any(axis=1)
        for reason, passed in zip(REASONS, tests, strict=False):
            dropped[reason] += int(np.count_nonzero(kept & ~passed))
            kept &= passed
        if len(odd := np.argwhere(kept[:, None] & (np.abs(ends) > (90, 180, 90, 180)))):
            first_odd = first_odd or table.place(frame[ROW][int(odd[0, 0])], REQUIRED[2 + odd[0, 1]])
            off_the_map += len(np.unique(odd[:, 0]))
        pieces.append((_encode(ids.filter(kept), codes), day[kept], ends[kept], inside[kept]))
    if off_the_map:
        warnings.warn(
            f"{first_odd}: this is no latitude or longitude. {off_the_map:,} trip(s) have such a coordinate; "
            "they are kept, but their distances mean nothing",
            stacklevel=2,
        )
    if not pieces:
        raise ValueError(f"{table.name} has a header but no rows")
    worker, day, ends, inside = (np.concatenate(column) for column in zip(*pieces, strict=True))
    del pieces
    days = calendar.resolve(order)
    within = (days >= np.datetime64(options.start or "0001")) & (
        days <= np.datetime64(options.end or "9999-12-31")
    )
    if not (kept := within[day]).all():
        dropped["outside_dates"] = int(np.count_nonzero(~kept))
        worker, day, ends, inside = worker[kept], day[kept], ends[kept], inside[kept]
    if not len(worker):
        where = "" if options.area is None else f" that touch area {options.area}"
        raise ValueError(
            f"{table.name} has no usable trips{where}: all its rows were dropped{_reasons(dropped)}"
        )
    worker_ids, worker = _renumber(np.array(list(codes), object), worker)
    dates, day = _renumber(days, day)
    arrays = frozen(dates), frozen(worker), frozen(day), frozen(ends), frozen(inside)
    return Trips(str(path), layout, dict(dropped), tuple(worker_ids), *arrays, options)


def _ends(table: Table, frame: pl.DataFrame) -> Floats:
    """Trips × 4, with NaN for a missing coordinate. Loggers write 0, 0 when they have no fix."""
    ends = np.empty((len(frame), 4))
    for place, column in enumerate(REQUIRED[2:]):
        values = small_numbers(table, frame, column)
        table.require(frame, column, values.fill_null(0).abs() < 1000, "is not in degrees")
        ends[:, place] = values.to_numpy()
    points = ends.reshape(-1, 2)
    points[(points[:, 0] == 0) & (points[:, 1] == 0)] = np.nan
    return ends


def _inside(table: Table, frame: pl.DataFrame, ends: Floats, options: TripOptions) -> Bools:
    """Trips × 2: whether the pick-up, and the drop-off, lies in the area."""
    if options.center is not None:
        distance = np.hypot(*project(ends.reshape(-1, 2), options.center).T)
        return distance.reshape(-1, 2) <= (options.radius_km or SENSING_RADIUS_KM)
    inside = np.ones((len(frame), 2), np.bool_)
    for place, column in enumerate(AREAS if options.area is not None else ()):
        areas = small_numbers(table, frame, column).fill_null(-1)
        table.require(frame, column, areas % 1 == 0, "is not a whole number")
        inside[:, place] = (areas == options.area).to_numpy()
    return inside


def _encode(ids: pl.Series, codes: dict[str, int]) -> NDArray[np.int32]:
    """A number for each id, which `codes` remembers: Chicago's ids are 128 characters long."""
    if ids.is_empty():
        return np.empty(0, np.int32)
    here = {name: codes.setdefault(name, len(codes)) for name in ids.unique()}
    return ids.replace_strict(here, return_dtype=pl.Int32).to_numpy()


def _renumber(values: NDArray, codes: NDArray[np.int32]) -> tuple[NDArray, NDArray[np.int32]]:
    """The distinct values that `codes` point to, in order, and the codes as places among those."""
    used = np.flatnonzero(np.bincount(codes))
    distinct, places = np.unique(values[used], return_inverse=True)
    new = np.zeros(len(values), np.int32)
    new[used] = places
    return distinct, new[codes]


def _reasons(dropped: dict[str, int]) -> str:
    listed = [f"{rows:,} {reason.replace('_', ' ')}" for reason, rows in dropped.items() if rows]
    return f" ({', '.join(listed)})" if listed else ""
