"""What to take from a trips file, and how to settle what the file leaves open."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from mcs_gym.common import checks

REQUIRED = ("worker_id", "time", "pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
AREAS = ("pickup_area", "dropoff_area")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class TripOptions:
    """The keywords that `read_trips` and the environments take beside a trips file.

    area: keep trips with an end in this community area.
    center, radius_km: keep trips with an end within this distance (default 1.2) of (latitude, longitude).
    start, end: keep trips that start on these dates or between them.
    columns: the file's own header for any of our columns, such as {"worker_id": "Driver"}.
    date_order: "day-first" or "month-first", for dates that could be read either way.
    encoding: for text that is neither Unicode nor Windows-1252.
    """

    area: int | None = None
    center: Any = None
    radius_km: float | None = None
    start: Any = None
    end: Any = None
    columns: Any = None
    date_order: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        tidy = self.__dict__
        if self.area is not None:
            whole = isinstance(self.area, float) and self.area % 1 == 0
            tidy["area"] = checks.count("area", int(self.area) if whole else self.area, least=0)
        if self.center is not None:
            if self.area is not None:
                raise ValueError("area and center both choose the area; give one of them")
            tidy["center"] = _point(self.center)
        if self.radius_km is not None:
            if self.center is None:
                raise ValueError("radius_km needs center=(latitude, longitude)")
            tidy["radius_km"] = checks.number("radius_km", self.radius_km, 0.001, 1000)
        tidy["start"], tidy["end"] = _date("start", self.start), _date("end", self.end)
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start is {self.start}; it must not be after end, {self.end}")
        if self.columns is not None:
            tidy["columns"] = _columns(self.columns)
        if self.date_order is not None:
            checks.one_of("date_order", self.date_order, DATE_ORDERS)

    def stored(self) -> dict[str, Any]:
        """The options that are set, as plain data that makes them again."""
        plain = {name: value for name, value in vars(self).items() if value is not None}
        for name, convert in {"center": list, "columns": dict, "start": str, "end": str}.items():
            if name in plain:
                plain[name] = convert(plain[name])
        return plain


TRIP_KEYWORDS = tuple(field.name for field in fields(TripOptions))


def _point(center: Any) -> tuple[float, float]:
    point = checks.as_floats("center", center)
    if point.shape != (2,) or not (abs(point[0]) <= 90 and abs(point[1]) <= 180):
        raise ValueError(f"center is {center!r}; it must be (latitude, longitude) in degrees")
    return float(point[0]), float(point[1])


def _date(name: str, value: Any) -> datetime.date | None:
    try:
        return None if value is None else datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ValueError(f"{name} is {value!r}; it must be a date such as 2013-01-31") from None


def _columns(columns: Any) -> tuple[tuple[str, str], ...]:
    pairs = columns if isinstance(columns, tuple) else None
    if isinstance(columns, Mapping):
        pairs = tuple(columns.items())
    if pairs is None or not all(len(pair) == 2 and isinstance(pair[1], str) for pair in pairs):
        raise ValueError(f"columns is {columns!r}; it must be like {{'worker_id': 'Driver'}}")
    for role, _ in pairs:
        checks.one_of("a key of columns", role, REQUIRED + AREAS)
    return tuple(sorted(pairs))
