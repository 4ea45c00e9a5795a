"""Every keyword of the environments, checked once."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcs_gym.common import checks, limits
from mcs_gym.market.baselines import MECHANISMS
from mcs_gym.market.futures import PAPER_RISK_LIMIT
from mcs_gym.market.model import Market
from mcs_gym.market.rules import DEFAULT_RULES, READINGS, Rules
from mcs_gym.records.options import TRIP_KEYWORDS, TripOptions
from mcs_gym.registration import DEFAULT_ID, IDS
from mcs_gym.scenarios.fleet import FEWEST_DAYS, Fleet, warn_of_few_days
from mcs_gym.scenarios.geometry import RANGES, Ranges, as_range
from mcs_gym.scenarios.sources import BuiltIn, Given, Source

if TYPE_CHECKING:
    from mcs_gym.records.trips import Trips

CONTROLS = ("market", "task")
WEIGHTS = ("quality_weight", "overhead_weight", "refund_weight")
_CHOICES = {
    "scenario": tuple(IDS),
    "control": CONTROLS,
    "mechanism": MECHANISMS,
    "attendance": ("independent", "replay"),
    "split": ("train", "test"),
}
_DRAWING = ("tasks", "workers", *RANGES, "tick")
_SOURCING = {*_DRAWING, *TRIP_KEYWORDS, "market", "trips", "attendance"}


class UnknownKeyword(TypeError, ValueError):
    """A keyword that no environment takes."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See docs/environment.md. None means "not given", so that a clash between keywords can be refused."""

    scenario: str = "paper"
    tasks: int | None = None
    workers: int | None = None
    periods: int = 12
    transactions: int = 5
    control: str = "market"
    learn_risk: bool = False
    max_overbooking: float = 1.0
    risk_limit: float = PAPER_RISK_LIMIT
    mechanism: str = "hybrid"
    rules: Rules = DEFAULT_RULES
    quality_weight: float = 1.0
    overhead_weight: float = 0.1
    refund_weight: float = 1.0
    reward: Any = None
    threads: int = 1
    market: Any = None
    trips: Any = None
    attendance: str = "independent"
    split: str = "train"
    # The fields of TripOptions.
    area: Any = None
    center: Any = None
    radius_km: Any = None
    start: Any = None
    end: Any = None
    columns: Any = None
    date_order: Any = None
    timezone: Any = None
    day_starts: Any = None
    utc: Any = None
    layout: Any = None
    coordinate_order: Any = None
    statuses: Any = None
    encoding: Any = None
    decimal: Any = None
    # The fields of Ranges.
    cost: Any = None
    desired_price: Any = None
    quality: Any = None
    budget: Any = None
    desired_quality: Any = None
    show_probability: Any = None
    risk_margin: Any = None
    price_step: Any = None
    uplink_ms: Any = None
    downlink_ms: Any = None
    worker_power: Any = None
    task_power: Any = None
    tick: Any = None

    def __post_init__(self) -> None:
        tidy = self.__dict__
        for name, choices in _CHOICES.items():
            checks.one_of(name, tidy[name], choices)
        for name in ("periods", "transactions", "threads", *self._given("tasks", "workers")):
            tidy[name] = checks.count(name, tidy[name])
        limits.check_size(*self._size)
        for name in WEIGHTS:
            tidy[name] = checks.number(name, tidy[name], 0, 1e6)
        tidy["max_overbooking"] = checks.number(
            "max_overbooking", self.max_overbooking, 1e-4, limits.MAX_RATE
        )
        tidy["risk_limit"] = checks.number("risk_limit", self.risk_limit, 1e-9, 1)
        if not isinstance(self.learn_risk, bool | np.bool_):
            raise ValueError(f"learn_risk is {self.learn_risk!r}; it must be True or False")
        if self.reward is not None and not callable(self.reward):
            raise ValueError(f"reward is {self.reward!r}; it must be a function of (contracts, outcome)")
        tidy.update(learn_risk=bool(self.learn_risk), rules=_rules(self.rules))
        tidy.update({name: as_range(name, tidy[name]) for name in self._given(*RANGES)})
        tidy.update(asdict(self._trip_options))
        self._refuse_clashes()

    @classmethod
    def of(cls, keywords: "Mapping[str, Any] | Settings | None" = None, /, **more: Any) -> "Settings":
        """Settings from keywords, among which `env` may name an id."""
        if isinstance(keywords, Settings):
            return keywords.replace(**more)
        given = {**(keywords or {}), **more}
        if "env" in given:
            name = str(given.pop("env")).removeprefix("mcs_gym:")
            checks.one_of("env", name, IDS.values())
            given["scenario"] = next(scenario for scenario in IDS if IDS[scenario] == name)
        for key in given.keys() - KEYWORDS:
            hint = checks.suggestion(key, [*KEYWORDS, "env"]) or " docs/environment.md lists the keywords."
            raise UnknownKeyword(f"unknown keyword {key!r}.{hint}")
        return cls(**given)

    def replace(self, **changes: Any) -> "Settings":
        """These settings with some changed. Files that were read are not read again."""
        if not changes:
            return self
        other = Settings.of({name: getattr(self, name) for name in KEYWORDS}, **changes)
        if not _SOURCING & changes.keys():
            other.__dict__["source"] = self.source
        return other

    @property
    def env_id(self) -> str:
        return IDS[self.scenario]

    @cached_property
    def source(self) -> Source:
        """Where markets come from. A pickle carries it along, so other machines need no file."""
        if self.market is not None:
            if isinstance(self.market, Market):
                return Given(self.market)
            return Given(Market.load(self.market, encoding=self.encoding, decimal=self.decimal))
        ranges = Ranges(**{name: getattr(self, name) for name in self._given(*RANGES, "tick")})
        if self.trips is None:
            return BuiltIn(*self._size, ranges)
        trips = self.read_trips()
        if self.show_probability is not None and trips.days >= FEWEST_DAYS:
            raise ValueError(
                f"show_probability comes from the {trips.days} days of {trips.name}; leave it out"
            )
        fleet = Fleet(trips, *self._size, ranges, hold_out=self.attendance == "replay")
        warn_of_few_days(trips)
        return fleet

    def read_trips(self) -> "Trips":
        """The trips that these settings select."""
        from mcs_gym.records.trips import load_trips

        return load_trips(self.trips, self._trip_options)

    def stored(self) -> dict[str, Any]:
        """The keywords as plain data for a settings file: all that are set, with paths made absolute."""
        plain: dict[str, Any] = {"env": self.env_id}
        for name in self._given(*KEYWORDS):
            value = getattr(self, name)
            if name in ("market", "trips") and not isinstance(value, Market):
                value = str(Path(value).absolute()) if Path(value).exists() else str(value)
            elif name in ("market", "reward"):
                value = f"<{getattr(value, '__name__', value)}, given in Python>"
            elif name in ("rules", "columns"):
                value = asdict(value) if name == "rules" else dict(value)
            elif name in ("start", "end"):
                value = str(value)
            plain[name] = list(value) if isinstance(value, tuple) else value
        del plain["scenario"], plain["split"]  # Each command chooses the days that suit it.
        return plain

    @property
    def _size(self) -> tuple[int, int]:
        return self.tasks or 30, self.workers or 100

    @property
    def _trip_options(self) -> TripOptions:
        return TripOptions(**{name: getattr(self, name) for name in TRIP_KEYWORDS})

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _refuse_clashes(self) -> None:
        for name in self._given("market", "trips"):
            value = getattr(self, name)
            if not isinstance(value, str | os.PathLike) and not (
                name == "market" and isinstance(value, Market)
            ):
                kinds = "a Market or a path" if name == "market" else "a path"
                raise ValueError(f"{name} is {value!r:.60}; it must be {kinds}")
        if self.market is not None and (clash := self._given(*_DRAWING, "trips")):
            raise ValueError(f"market fixes its own size and numbers; leave out {', '.join(clash)}")
        if self.trips is None:
            shared = ["encoding"] if self.market is not None else []
            needy = [name for name in self._given(*TRIP_KEYWORDS) if name not in shared]
            needy += ["attendance='replay'"] * (self.attendance == "replay")
            if needy:
                raise ValueError(f"{needy[0]} needs a trips file; give trips as well")
        if self.decimal is not None and self.market is None:
            raise ValueError("decimal applies to a market's tables; give market as well")
        if self.attendance == "replay" and self.scenario != "paper":
            raise ValueError(
                f"attendance='replay' plays real days, and {self.env_id} simulates its own; use {DEFAULT_ID}"
            )


KEYWORDS = tuple(field.name for field in fields(Settings))


def _rules(rules: Any) -> Rules:
    if isinstance(rules, Mapping):
        for key in rules:
            checks.one_of("a key of rules", key, READINGS)
        return Rules(**rules)
    if not isinstance(rules, Rules):
        raise ValueError(f"rules is {rules!r}; it must be a Rules, such as Rules(risk='exact')")
    return rules
