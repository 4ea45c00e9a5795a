"""What a task gains from a transaction."""

import numpy as np

from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import as_floats, require
from mcs_gym.envs.settings import Settings
from mcs_gym.market.measures import Totals
from mcs_gym.market.results import Contracts, Days

TERMS = ("quality_ratio", "overhead", "refund")


def reward_terms(days: Days, totals: Totals) -> Floats:
    """Each task's three terms, unweighted, as their mean over the days: 3 × tasks."""
    market, count = days.market, len(days.present)
    present = np.maximum(days.present.sum(axis=1, keepdims=True), 1)
    terms = np.empty((3, market.tasks))
    terms[0] = totals.service_quality.sum(axis=0) / market.desired_quality
    terms[1] = (totals.interactions / present).sum(axis=0)
    terms[2] = totals.refunds.sum(axis=0) / market.budget
    return terms / count


def task_rewards(settings: Settings, terms: Floats, contracts: Contracts | None, days: Days) -> Floats:
    """Each task's mean reward over the days, from the weights or from the user's function."""
    if settings.reward is None:
        charges = settings.overhead_weight * terms[1] + settings.refund_weight * terms[2]
        return settings.quality_weight * terms[0] - charges
    total = np.zeros(days.market.tasks)
    for day in range(len(days.present)):
        given = as_floats("the result of reward", settings.reward(contracts, days.outcome(day)))
        if given.shape not in ((), total.shape):
            raise ValueError(f"reward returned shape {given.shape}; it must return one number, or one a task")
        require("the result of reward", given, np.isfinite(given), "finite")
        total += given
    return total / len(days.present)
