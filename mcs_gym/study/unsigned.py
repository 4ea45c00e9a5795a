"""Why no task signs, in words."""

import numpy as np

from mcs_gym.envs.settings import Settings
from mcs_gym.market.futures import oia3m


def why_none_signs(settings: Settings, seed: int) -> str:
    """The cause, found on one market at the highest rate, and the way out."""
    if settings.mechanism.sign is not None:
        return f"The mechanism {settings.mechanism.name!r} returns no contracts."
    market = settings.source.draw(np.random.default_rng(seed)).market
    if not market.able.any():
        return "No worker is able to do any task: every cost is above its desired price."
    # Under a risk limit of 1 every team passes, which shows what the bargains alone can reach.
    teams = oia3m(market, settings.max_overbooking, 1, settings.rules).hired
    if not teams.any():
        return "No task can afford a worker who is likely to come; raise the budgets."
    expected = (teams * market.quality * market.show_probability).sum(axis=1)
    needed = market.risk_margin * market.desired_quality
    if settings.rules.risk == "markov":
        needed = (1 - settings.risk_limit) * needed
    closest = int((expected / needed).argmax())
    return (
        f"Every team fails the risk test. Even at a rate of {settings.max_overbooking:g}, the task that "
        f"comes closest can expect a quality of {expected[closest]:.3g}, and needs {needed[closest]:.3g} "
        "or more. Lower the desired quality, or raise the budgets, the number of workers or the risk limit."
    )
