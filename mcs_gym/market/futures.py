"""OIA3M: tasks sign overbooked contracts before anyone knows who will come."""

import numpy as np
from numpy.typing import ArrayLike

from mcs_gym.common.arrays import Floats, Ints, frozen
from mcs_gym.common.checks import amounts, require
from mcs_gym.common.limits import MAX_RATE
from mcs_gym.market.compiling import over_tasks
from mcs_gym.market.kernel import NO_SHARE, match
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts
from mcs_gym.market.risk import too_risky
from mcs_gym.market.rules import DEFAULT_RULES, Rules

PAPER_RATE = 0.3
PAPER_RISK_LIMIT = 0.2


def oia3m(
    market: Market,
    overbooking: ArrayLike = PAPER_RATE,
    risk_limit: ArrayLike = PAPER_RISK_LIMIT,
    rules: Rules = DEFAULT_RULES,
    *,
    threads: int = 1,
) -> Contracts:
    """Let each task bargain under its overbooked budget, and sign if the team passes its risk test.

    `overbooking` (τ) and `risk_limit` (λ2) are one number, or one a task.
    """
    if not isinstance(rules, Rules):
        raise ValueError(f"rules is {rules!r}; it must be a Rules, such as Rules(risk='exact')")
    rates = amounts("overbooking", overbooking, (market.tasks,), "tasks")
    require("overbooking", rates, rates <= MAX_RATE, f"at most {MAX_RATE}; write 30% as 0.3")
    limits = amounts("risk_limit", risk_limit, (market.tasks,), "tasks")
    require("risk_limit", limits, (limits > 0) & (limits <= 1), "above 0 and at most 1")
    return sign(market, rates, limits, rules, threads)


def overbooked_budget(market: Market, rates: Floats) -> Ints:
    """Each task's capacity in the futures market, in ticks."""
    return market.budget_ticks * (10000 + np.rint(rates * 1e4).astype(np.int64)) // 10000


def sign(market: Market, rates: Floats, limits: Floats, rules: Rules, threads: int) -> Contracts:
    """OIA3M on arguments that are already checked."""
    shape = (1, market.tasks, market.workers)
    hired, price, rounds = np.zeros(shape, np.bool_), np.zeros(shape), np.empty(shape[:2], np.int64)
    over_tasks(
        match, market.tasks, threads, market.able[None], market.cost_ticks, market.desired_price_ticks,
        market.price_step_ticks, market.quality, market.show_probability[None],
        market.show_probability if rules.budget == "expected" else NO_SHARE,
        overbooked_budget(market, rates)[None], market.tick_fraction, hired, price, rounds,
    )  # fmt: skip
    team = frozen(hired[0])
    declined = too_risky(market, team, limits, rules)
    if declined.any():
        hired[0, declined], price[0, declined] = False, 0
    interactions = frozen(market.able * np.int32(rounds.max()))
    return Contracts(
        team, frozen(price[0]), interactions, frozen(rates), frozen(limits), rules, frozen(declined)
    )
