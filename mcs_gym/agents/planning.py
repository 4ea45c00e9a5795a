"""Policies that try each rate on the simulator: on imagined days, or on those that will really come."""

import zlib
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from mcs_gym.agents.base import Actions, Policy
from mcs_gym.common.arrays import Bools, Floats, frozen
from mcs_gym.envs.actions import Levers
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.simulator import Simulator
from mcs_gym.market.model import Market
from mcs_gym.market.results import clear_channel
from mcs_gym.scenarios.volatility import random_channel

RATE_STEP = 0.1
DAYS_A_PERIOD = 16
DAYS_AN_EPISODE = 64  # Where the posted market never changes, one plan serves the whole episode.
_PAIRS_AT_ONCE = 20_000_000


class Search(Policy):
    """Reads the environment it was made for, which must be the one that is stepped."""

    def __init__(self, settings: Settings, simulators: Callable[[], Sequence[Simulator]]) -> None:
        self._levers, self._simulators = Levers(settings), simulators
        self._grid = self._levers.grid(RATE_STEP)

    def act(self, rows: Floats) -> Actions:
        simulators = self._simulators()
        if len(rows) != len(simulators) * self._levers.rows:
            raise ValueError(
                f"{type(self).__name__.lower()} looks inside the environment it was made for; "
                "give it that environment's whole observation"
            )
        if self._levers.settings.mechanism != "hybrid":  # A baseline ignores the action.
            return self._levers.encode(np.zeros(len(rows)))
        return self._levers.encode(np.concatenate([self._choose(*pair) for pair in enumerate(simulators)]))

    @abstractmethod
    def _choose(self, index: int, simulator: Simulator) -> Floats: ...

    def _best(self, simulator: Simulator, present: Bools, channel: Floats) -> Floats:
        """The rate, or each task's, that does best on these days."""
        tasks = simulator.market.tasks
        rewards = np.array([self._try(simulator, np.full(tasks, r), present, channel) for r in self._grid])
        best = rewards.mean(axis=1).argmax()
        rates = np.full(self._levers.rows, self._grid[best])
        if self._levers.rows == 1:
            return rates
        # Tasks share O3M's count of rounds, so their separate best rates are checked together.
        own = self._grid[rewards.argmax(axis=0)]
        return own if self._try(simulator, own, present, channel).mean() >= rewards[best].mean() else rates

    def _try(self, simulator: Simulator, rates: Floats, present: Bools, channel: Floats) -> Floats:
        limit = self._levers.decode(self._levers.encode(rates[: self._levers.rows]))[1]
        contracts = simulator.sign(rates, limit)
        at_once, total = max(1, _PAIRS_AT_ONCE // simulator.market.cost.size), np.zeros(len(rates))
        for first in range(0, len(present), at_once):
            days = slice(first, first + at_once)
            total += simulator.run(contracts, present[days], channel[days]).rewards * len(present[days])
        return total / len(present)


class Planner(Search):
    """The rates that do best on days simulated from what is known before signing."""

    def __init__(self, settings: Settings, simulators: Callable[[], Sequence[Simulator]]) -> None:
        super().__init__(settings, simulators)
        self._plans: dict[int, tuple[Market, Floats]] = {}

    def _choose(self, index: int, simulator: Simulator) -> Floats:
        if index not in self._plans or self._plans[index][0] is not simulator.market:
            self._plans[index] = simulator.market, self._best(simulator, *_imagine(simulator))
        return self._plans[index][1]


class Hindsight(Search):
    """The rates that do best on the days that will really come: a ceiling, not a rival."""

    def _choose(self, index: int, simulator: Simulator) -> Floats:
        return self._best(simulator, simulator.attendance.coming, simulator.channel)


def _imagine(simulator: Simulator) -> tuple[Bools, Floats]:
    market, scenario = simulator.market, simulator.settings.scenario
    # Seeded by what is posted, so that the plan depends on nothing else.
    rng = np.random.default_rng(zlib.crc32(market.budget.tobytes() + market.show_probability.tobytes()))
    present = simulator.attendance.imagine(rng, DAYS_AN_EPISODE if scenario == "paper" else DAYS_A_PERIOD)
    if scenario == "volatile":
        return frozen(present), random_channel(rng, len(present), market.quality.max(axis=0))
    return frozen(present), clear_channel(len(present), market.workers)
