"""One episode of the market. Every face of the environment stands on this."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcs_gym.common.arrays import Bools, Floats
from mcs_gym.envs.reward import TERMS, reward_terms, task_rewards
from mcs_gym.envs.settings import Settings
from mcs_gym.market import measures
from mcs_gym.market.baselines import SPOT_BASELINES, conventional_f
from mcs_gym.market.futures import sign
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Days, Outcome, clear_channel, market_on_day
from mcs_gym.market.spot import trade
from mcs_gym.scenarios.attendance import Attendance, Drifting, Independent, Replay
from mcs_gym.scenarios.fleet import Fleet
from mcs_gym.scenarios.volatility import random_channel, random_demand

INFO_KEYS = ("overbooking", "risk_limit", "signed", *TERMS, *measures.METRICS, *measures.FUTURES_METRICS)


@dataclass(frozen=True, eq=False)
class Period:
    """Contracts and the days that followed. `terms` is 3 × tasks; `rewards` has one entry a task."""

    contracts: Contracts | None
    days: Days
    totals: Floats
    terms: Floats
    rewards: Floats

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return self.days.outcomes()

    @cached_property
    def by_task(self) -> Floats:
        """Each task's rate, risk limit, whether it signed, and reward terms: the first six of INFO_KEYS."""
        table = np.zeros((6, len(self.rewards)))
        if signed := self.contracts:
            table[0], table[1], table[2] = signed.overbooking, signed.risk_limit, ~signed.declined
        table[3:] = self.terms
        return table

    def info(self) -> dict[str, float]:
        """The period's means."""
        means = (self.by_task.sum(axis=1) / len(self.rewards)).tolist()
        means[:2] = round(means[0], 10), round(means[1], 10)  # Thirty times 0.3 should average 0.3.
        info = dict(zip(INFO_KEYS[:6], means, strict=True)) | measures.mean_metrics(self.totals)
        if self.contracts is None:
            return info | dict.fromkeys(measures.FUTURES_METRICS, 0.0)
        return info | measures.futures_metrics(self.days.market, self.contracts)


class Simulator:
    """`market` is the one posted for the coming period, and `last` the period just played.

    The market, attendance, demand and `random_m` each have a random stream of their own, so a seed fixes
    the first three whatever the actions and the mechanism are.
    """

    market: Market
    channel: Floats

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        for_market, for_attendance, self._for_demand, self._for_mechanism = (
            np.random.default_rng(seed) for seed in rng.integers(2**63, size=4)
        )
        self.settings = settings
        self.scene = settings.source.draw(for_market)
        self.attendance = _attendance(settings, self.scene.market, for_attendance)
        self.played = 0
        self.last: Period | None = None
        self.rate_history: list[float] = []
        self._signed: tuple[Market, bytes, Contracts] | None = None
        self._post()

    @property
    def done(self) -> bool:
        return self.played == self.settings.periods

    def step(self, rates: Floats, limits: Floats) -> Period:
        """Play the coming period under each task's rate and risk limit, and post the next."""
        self.last = None  # A large market has no room for two periods at once.
        self.last = self.run(self._contracts(rates, limits), self.attendance.coming, self.channel)
        self.rate_history.append(float(self.last.by_task[0].sum()) / len(rates))
        self.played += 1
        self.attendance.advance()
        self._post()
        return self.last

    def sign(self, rates: Floats, limits: Floats) -> Contracts | None:
        """The contracts that the mechanism would sign on the posted market, if it has any."""
        settings, rules = self.settings, self.settings.rules
        if settings.mechanism in SPOT_BASELINES:
            return None
        if settings.mechanism == "conventional_f":
            rates, limits = np.zeros_like(rates), np.full_like(limits, settings.risk_limit)
            rules = replace(rules, budget="nominal")
        return sign(self.market, rates, limits, rules, settings.threads)

    def run(self, contracts: Contracts | None, present: Bools, channel: Floats) -> Period:
        """Transact on the posted market for some days, without moving on."""
        if contracts and self.settings.mechanism == "hybrid":
            days = trade(self.market, contracts, present, channel, self.settings.threads)
        else:
            outcomes = (self._baseline(contracts, *day) for day in zip(present, channel, strict=True))
            days = Days.stack(outcomes, self.market, channel)
        totals = measures.tally(days, contracts)
        terms = reward_terms(days, measures.Totals(*totals))
        return Period(contracts, days, totals, terms, task_rewards(self.settings, terms, contracts, days))

    def _baseline(self, contracts: Contracts | None, present: Bools, channel: Floats) -> Outcome:
        market = market_on_day(self.market, channel)
        if contracts:
            return conventional_f(market, contracts, present)
        return SPOT_BASELINES[self.settings.mechanism](market, present, self._for_mechanism)

    def _contracts(self, rates: Floats, limits: Floats) -> Contracts | None:
        """Sign, unless neither the terms nor the posted market have changed."""
        terms = rates.tobytes() + limits.tobytes()
        if self._signed and self._signed[0] is self.market and self._signed[1] == terms:
            return self._signed[2]
        self._signed = None
        if contracts := self.sign(rates, limits):
            self._signed = self.market, terms, contracts
        return contracts

    def _post(self) -> None:
        market, days, scenario = self.scene.market, self.settings.transactions, self.settings.scenario
        self.market, self.channel = market, clear_channel(days, market.workers)
        if scenario == "drift":
            self.market = market.replace(show_probability=self.attendance.posted)
        elif scenario == "volatile":
            demand = random_demand(self._for_demand, market)
            self.market = market.replace(show_probability=self.attendance.posted, **demand)
            self.channel = random_channel(self._for_demand, days, self._best_quality)

    @cached_property
    def _best_quality(self) -> Floats:
        return self.scene.market.quality.max(axis=0)


def _attendance(settings: Settings, market: Market, rng: np.random.Generator) -> Attendance:
    fleet = settings.source
    if isinstance(fleet, Fleet) and settings.attendance == "replay":
        played = fleet.held_out if settings.split == "test" else fleet.known
        return Replay(fleet.known, played, settings.transactions, rng)
    kind = Independent if settings.scenario == "paper" else Drifting
    return kind(market.show_probability, settings.transactions, rng)
