"""Next period's rates and contracts, for a user's own market."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mcs_gym.agents.general import shipped_agent
from mcs_gym.common import checks
from mcs_gym.common.arrays import frozen
from mcs_gym.common.fingerprint import fingerprint
from mcs_gym.envs.inputs import input_fingerprints
from mcs_gym.envs.quotes import Quoter
from mcs_gym.envs.reward import Weights
from mcs_gym.envs.settings import Settings, given_in_python
from mcs_gym.envs.view import View
from mcs_gym.files.atomic import PathLike
from mcs_gym.market.model import Market
from mcs_gym.runs.folder import Request
from mcs_gym.scenarios.outlook import Outlook
from mcs_gym.scenarios.sources import Given
from mcs_gym.study.history import days_of
from mcs_gym.study.recommendation import Recommendation

KEYWORDS = (
    *(f"{name}_weight" for name in Weights._fields),
    *("risk_limit", "rules", "max_overbooking", "control", "encoding", "decimal"),
)


def recommend(
    market: Market | PathLike,
    history: object = None,
    forecast: float | None = None,
    cost_noise: float = 0.0,
    **keywords: Any,
) -> Recommendation:
    """Choose each task's overbooking rate for the next period, with the agent `general`.

    Args:
        market: A `Market`, or the path of one. Contracts are signed on it as it stands.
        history: Who came on earlier days: days × workers with the oldest day first, a roster's path or
            frame, or what `read_trips` returns. Recent days count most. Without it, workers are expected to
            come independently, by the market's `show_probability`.
        forecast: The share of workers that you expect, from 0 to 1. It outranks the history's level.
        cost_noise: How far the market's costs may be from the true ones; 0.1 is 10%.
        **keywords: The reward's weights, such as `refund_weight`; `risk_limit`, `rules` and
            `max_overbooking`; `control="market"` for one rate; `encoding` and `decimal` for a market's file.

    Returns:
        The rates as `overbooking`, their `contracts`, and what to expect of them.

    Raises:
        ValueError: If the history's workers are not the market's, or a number is out of its range.
    """
    for name in keywords:
        checks.one_of("a keyword of recommend", name, KEYWORDS)
    settings = Settings.of({"control": "task"} | keywords, market=market, cost_noise=cost_noise)
    if not isinstance(source := settings.source, Given):
        raise ValueError(f"market is {market!r:.60}; it must be one Market, or the path of one")
    days = None if history is None else days_of(history, source.market)
    outlook = Outlook.of(source.market.show_probability, days, _checked(forecast))
    rates = shipped_agent()(_view(settings, source.market, outlook))
    options: dict[str, object] = {} if forecast is None else {"forecast": str(float(forecast))}
    if history is not None:
        on_disk = isinstance(history, str | os.PathLike)
        options["history"] = str(Path(str(history)).absolute()) if on_disk else given_in_python("a history")

    def inputs() -> dict[str, str]:
        return input_fingerprints([settings]) | {"the history": fingerprint(days)}

    request = Request("recommend", settings, options, inputs)
    return Recommendation(request, source.market, np.full(source.tasks, rates), outlook, days)


def _checked(forecast: float | None) -> float | None:
    try:
        return None if forecast is None else checks.number("forecast", forecast, 0, 1)
    except ValueError as error:
        raise ValueError(f"{error}: a share, not a percentage, so write 70% as 0.7") from None


def _view(settings: Settings, market: Market, outlook: Outlook) -> View:
    return View(
        market=market,
        forecast=outlook.level,
        forecast_error=outlook.error,
        recent_attendance=outlook.level,
        expected_attendance=frozen(outlook.chance),
        period=0,
        periods=1,
        observation=np.empty(0, np.float32),  # The agent does not read it.
        cost_noise=settings.cost_noise,
        weights=Weights.of(settings),
        rules=settings.rules,
        control=settings.control,
        max_overbooking=settings.max_overbooking,
        away=frozen(np.zeros(market.workers, np.bool_)),
        held=None,
        signing_weight=0.0,
        _quoter=Quoter(market, settings.mechanism, settings.venue, settings.risk_limit),
    )
