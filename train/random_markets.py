"""The markets that `general` learns from, as keywords of the environment. See general.py."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

import mcs_gym

PAPER_SHARE = 0.3  # Of episodes with the paper's size and ranges. The others have their own.
MOST_EFFORT = 6
OTHER_RULES = {"budget": "expected", "top_up": "shortfall", "reopen": "contract"}


def random_keywords(rng: np.random.Generator) -> dict:
    """One episode's keywords. A market that never changes gets one long period."""
    keywords = {"env": str(rng.choice(["paper", "drift", "volatile"], p=[0.45, 0.35, 0.2]))}
    if rng.random() > PAPER_SHARE:
        keywords["rules"] = {rule: other for rule, other in OTHER_RULES.items() if rng.random() < 0.12}
        allowed = MOST_EFFORT / 10 if "budget" in keywords["rules"] else MOST_EFFORT  # That reading is slow.
        while effort(ranges := random_ranges(rng)) > allowed:
            pass
        keywords |= {"market": unrelated_market(rng, ranges)} if rng.random() < 0.3 else ranges
        keywords["risk_limit"] = rng.uniform(0.05, 0.6)
        if keywords["env"] == "paper" and rng.random() < 0.25:
            keywords["attendance"] = partial(good_and_bad_days, spread=rng.uniform(0, 1.2))
    steady = keywords["env"] == "paper" and "attendance" not in keywords
    return keywords | ({"periods": 1, "transactions": 16} if steady else {"periods": 3, "transactions": 7})


def random_ranges(rng: np.random.Generator) -> dict:
    """Sizes and ranges around the paper's. Only ratios matter, so costs always start at 3."""

    def sometimes(other: object, usual: object) -> object:
        return other if rng.random() < 0.6 else usual

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    highest_cost = sometimes(log_uniform(3.5, 15), 6)
    lowest_price = highest_cost * sometimes(rng.uniform(0.7, 1.4), 1)
    lowest_quality = sometimes(rng.uniform(0.2, 4.5), 1)
    budget = 30 * sometimes(log_uniform(0.25, 4), 1) * (highest_cost / 6) ** 0.5
    desired_quality = budget * sometimes(log_uniform(0.35, 1.4), 1) * (6 / highest_cost) ** 0.5
    most_often = rng.uniform(0.45, 1)
    return {
        "tasks": round(log_uniform(1.5, 45)),
        "workers": round(log_uniform(12, 350)),
        "cost": (3, highest_cost),
        "desired_price": (lowest_price, lowest_price * sometimes(rng.uniform(1.05, 2.2), 10 / 6)),
        "quality": (lowest_quality, 5),
        "budget": (budget, budget * 5 / 3),
        "desired_quality": (desired_quality, desired_quality * rng.uniform(1.05, 1.5)),
        "price_step": sometimes(log_uniform(0.07, 4), 1),
        "show_probability": sometimes((most_often * rng.uniform(0.2, 0.95), most_often), (20 / 31, 30 / 31)),
    }


def effort(ranges: dict) -> float:
    """Roughly how long a market takes to simulate, if the paper's takes 1."""
    rounds = 3 + (ranges["desired_price"][1] - 3) / ranges["price_step"]
    team = ranges["budget"][0] / 30
    alike = 4 / (5 - ranges["quality"][0])  # Workers of like quality make hard knapsacks.
    return rounds / 10 * max(ranges["tasks"], 8) / 30 * ranges["workers"] / 100 * team**1.5 * alike


def unrelated_market(rng: np.random.Generator, ranges: dict) -> mcs_gym.Market:
    """A market unlike the built-in ones, where the best workers are always among the cheapest."""
    tasks, workers = ranges["tasks"], ranges["workers"]
    link = rng.uniform(-0.6, 0.8)  # The correlation of cost and quality.
    for_cost, apart = rng.normal(size=(2, tasks, workers))
    for_quality = link * for_cost + np.sqrt(1 - link**2) * apart
    cost = np.interp(expit(1.7 * for_cost), (0, 1), ranges["cost"])
    desired_price = rng.uniform(*ranges["desired_price"], cost.shape)
    if rng.random() < 0.5:  # Workers ask for their cost and a mark-up.
        desired_price = cost * rng.uniform(1, rng.uniform(1.1, 2.2), cost.shape)
    cannot = rng.random(cost.shape) < rng.choice([0, rng.uniform(0, 0.7)])
    return mcs_gym.Market(
        cost=np.where(cannot, np.inf, cost),
        desired_price=desired_price,
        quality=np.interp(expit(1.7 * for_quality), (0, 1), ranges["quality"]),
        budget=rng.uniform(*ranges["budget"], tasks),
        desired_quality=0.7 * rng.uniform(*ranges["desired_quality"], tasks),
        show_probability=rng.uniform(*ranges["show_probability"], workers),
        price_step=ranges["price_step"] * rng.uniform(1, rng.choice([1, 2]), workers),
    )


def good_and_bad_days(
    market: mcs_gym.Market, days: int, rng: np.random.Generator, spread: float
) -> np.ndarray:
    """Attendance in which one draw a day moves everyone's log-odds, as weather and weekends do."""
    chance = expit(logit(market.show_probability) + rng.normal(0, spread, (days, 1)))
    return rng.random(chance.shape) < chance
