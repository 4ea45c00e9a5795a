"""Attendance from a user's own function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcs_gym.common.arrays import Bools, Floats, frozen
from mcs_gym.common.flags import as_flags
from mcs_gym.common.labels import aligned
from mcs_gym.common.user_errors import call, judging, name_of
from mcs_gym.market.model import Market
from mcs_gym.scenarios.attendance import Attendance, at_level, common_error, stratified

AttendanceFunction = Callable[[Market, int, np.random.Generator], ArrayLike]
REMEMBERED_DAYS = 60


class Scripted(Attendance):
    """The function gives all the episode's days at once. The forecast is last period's share."""

    def __init__(
        self, function: AttendanceFunction, market: Market, periods: int, days: int, rng: np.random.Generator
    ) -> None:
        who, total = f"the attendance {name_of(function)!r}", periods * days
        given = call(who, function, market, total, rng)
        with judging(who):
            given = aligned("attendance", given, None, market.worker_names)
            self._ahead = as_flags("attendance", given, (total, market.workers), "days × workers")
        super().__init__(market.show_probability, days, rng)
        self._misses = np.empty(0)

    def advance(self) -> None:
        self._misses = np.append(self._misses, self.coming.mean(axis=1) - self.forecast)[-REMEMBERED_DAYS:]
        self.forecast_error = common_error(self._misses, self.posted)
        super().advance()
        self.forecast = self.recent

    def expected(self) -> Floats:
        return at_level(self.posted, self.forecast)

    def imagine(self, rng: np.random.Generator, days: int) -> Bools:
        return frozen(stratified(rng, days, len(self.posted)) < self.expected())

    def _draw(self) -> None:
        self.coming = frozen(self._ahead[: self._transactions].copy())
        self._ahead = self._ahead[self._transactions :]
