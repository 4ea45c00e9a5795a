"""The mechanisms in plain Python, with no shortcut. The kernel is tested against this."""

import itertools
import math

import numpy as np


def by_enumeration(weights, worths, capacity):
    """The best set: most worth, then cheapest, then least Σ 2^j. Both arguments map workers to integers."""
    sets = (s for size in range(len(weights) + 1) for s in itertools.combinations(weights, size))
    fitting = (s for s in sets if sum(weights[j] for j in s) <= capacity)
    return set(
        min(
            fitting,
            key=lambda s: (-sum(worths[j] for j in s), sum(weights[j] for j in s), sum(1 << j for j in s)),
        )
    )


def by_table(weights, worths, capacity):
    """The same set, from the best (−worth, Σ 2^j) at each exact price."""
    best = {0: (0, 0)}
    for j, weight in weights.items():
        for price, (loss, members) in list(best.items()):
            if price + weight <= capacity:
                with_it = loss - worths[j], members + (1 << j)
                best[price + weight] = min(best.get(price + weight, with_it), with_it)
    _, _, members = min((loss, price, members) for price, (loss, members) in best.items())
    return {j for j in weights if members >> j & 1}


def ticks(market, money):
    return round(float(money) / market.tick)


def bargain(market, i, asked, worths, capacity, solve, share=None):
    """The hired workers' prices in ticks, and the rounds."""
    worths, rounds = {j: round(worths[j] * 1e6) for j in asked}, 0
    while asked:
        weights = asked if share is None else {j: math.ceil(share[j] * asked[j] - 1e-9) for j in asked}
        chosen, rounds = solve(weights, worths, capacity), rounds + 1
        lowered = {
            j: price
            if j in chosen
            else max(price - ticks(market, market.price_step[j]), ticks(market, market.cost[i, j]))
            for j, price in asked.items()
        }
        if lowered == asked:
            return {j: asked[j] for j in sorted(chosen)}, rounds
        asked = lowered
    return {}, 0


def desired_prices(market, i, workers):
    return {
        j: ticks(market, market.desired_price[i, j])
        for j in workers
        if market.cost[i, j] <= market.desired_price[i, j]
    }


def exact_risk(quality, chance, needed):
    """Pr(Σ present quality ≤ needed), over every attendance."""
    return sum(
        math.prod(a if came else 1 - a for a, came in zip(chance, pattern, strict=True))
        for pattern in itertools.product((0, 1), repeat=len(quality))
        if sum(q for q, came in zip(quality, pattern, strict=True) if came) <= needed
    )


def empty(market):
    shape = market.tasks, market.workers
    return {"hired": np.zeros(shape, bool), "price": np.zeros(shape), "interactions": np.zeros(shape, int)}


def hire(result, market, i, prices):
    for j, price in prices.items():
        result["hired"][i, j], result["price"][i, j] = True, price * market.tick


def oia3m(market, rate, limit, rules, solve=by_table):
    result, longest, chance = empty(market), 0, market.show_probability
    for i in range(market.tasks):
        capacity = ticks(market, market.budget[i]) * (10000 + round(rate * 1e4)) // 10000
        asked, worths = desired_prices(market, i, range(market.workers)), chance * market.quality[i]
        team, rounds = bargain(
            market, i, asked, worths, capacity, solve, chance if rules.budget == "expected" else None
        )
        result["interactions"][i, list(asked)], longest = 1, max(longest, rounds)
        needed = market.risk_margin[i] * market.desired_quality[i]
        if rules.risk == "exact":
            units = [market.quality[i, j] // (needed / 65536) for j in team]
            safe = exact_risk(units, chance[list(team)], 65536) <= limit + 1e-12
        else:
            safe = sum(worths[j] for j in team) >= (1 - limit) * needed - 1e-9
        hire(result, market, i, team if safe else {})
    result["interactions"] *= longest
    return result


def transact(market, contracts, present, rules, solve=by_table):
    result, longest = empty(market), 0
    result["cancelled"], in_o3m = result["hired"].copy(), result["hired"].copy()
    came = [j for j in range(market.workers) if present[j]]
    for i in range(market.tasks):
        bound = {j: ticks(market, contracts["price"][i, j]) for j in came if contracts["hired"][i, j]}
        budget, quality = ticks(market, market.budget[i]), market.quality[i]
        if (owed := sum(bound.values())) > budget:
            asked = bound if rules.reopen == "contract" else desired_prices(market, i, bound)
            kept, result["interactions"][i, list(bound)] = bargain(market, i, asked, quality, budget, solve)
            result["cancelled"][i, list(bound.keys() - kept.keys())] = True
            hire(result, market, i, kept)
            continue
        hire(result, market, i, bound)
        lacking = sum(quality[j] for j in bound) < market.desired_quality[i] - 1e-9
        if owed < budget and (lacking or rules.top_up == "surplus"):
            asked = desired_prices(market, i, [j for j in came if j not in bound])
            extra, rounds = bargain(market, i, asked, quality, budget - owed, solve)
            in_o3m[i, list(asked)], longest = True, max(longest, rounds)
            hire(result, market, i, extra)
    result["interactions"][in_o3m] = longest
    return result
