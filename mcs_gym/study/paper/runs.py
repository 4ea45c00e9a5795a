"""The runs behind the figures: one market and one day each, under all six mechanisms."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcs_gym.common.arrays import Bools, Floats
from mcs_gym.envs.settings import Settings
from mcs_gym.market.baselines import MECHANISMS, SPOT_BASELINES, conventional_f
from mcs_gym.market.futures import PAPER_RATE, PAPER_RISK_LIMIT, oia3m
from mcs_gym.market.measures import METRICS, metrics
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome
from mcs_gym.market.rules import Rules
from mcs_gym.market.spot import transact
from mcs_gym.runs.runner import Runner

TASKS = (30, 50)
WORKERS = (50, 75, 100, 125, 150, 175, 200)
SIZES = ((20, 50), (30, 100), (40, 150), (50, 200))
RISK_LIMITS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
RATES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
HIGH_DEMAND = (50.0, 60.0)
# The two margins are the least, in one run, of budget less payment and of price less cost.
MEASURES = (*METRICS, "rosq", "running_ms", "signed", "budget_margin", "price_margin")
RUNS_A_PIECE = 50


class Scale(NamedTuple):
    """A kind of market. `high_demand` is that of Fig. 6(a, b)."""

    tasks: int
    workers: int
    high_demand: bool = False


class Point(NamedTuple):
    scale: Scale
    rate: float = PAPER_RATE
    risk_limit: float = PAPER_RISK_LIMIT


Axis = dict[float | str, Point]
BY_WORKERS: dict[int, Axis] = {tasks: {n: Point(Scale(tasks, n)) for n in WORKERS} for tasks in TASKS}
BY_SIZE: Axis = {f"{tasks} × {workers}": Point(Scale(tasks, workers)) for tasks, workers in SIZES}
BY_RISK: Axis = {limit: Point(Scale(45, 200, True), risk_limit=limit) for limit in RISK_LIMITS}
BY_RATE: Axis = {rate: Point(Scale(45, 200), rate, 0.3) for rate in RATES}
POINTS = tuple(
    dict.fromkeys(p for axis in (*BY_WORKERS.values(), BY_SIZE, BY_RISK, BY_RATE) for p in axis.values())
)


class Runs(dict[Point, Floats]):
    """For each point, runs × MECHANISMS × MEASURES."""

    def of(self, point: Point, mechanism: str, measure: str) -> Floats:
        return self[point][:, MECHANISMS.index(mechanism), MEASURES.index(measure)]


def scaled(settings: Settings) -> dict[Scale, Settings]:
    """The settings for each kind of market."""
    scales = sorted({point.scale for point in POINTS}, reverse=True)
    demand = {True: HIGH_DEMAND, False: settings.desired_quality}
    return {
        s: settings.replace(tasks=s.tasks, workers=s.workers, desired_quality=demand[s.high_demand])
        for s in scales
    }


def run_all(scales: dict[Scale, Settings], seeds: Sequence[int], runner: Runner, store: Path) -> Runs:
    """Every point on every seed. The points of one scale share their markets and attendance."""
    points = {scale: [point for point in POINTS if point.scale == scale] for scale in scales}
    chunks = [seeds[at : at + RUNS_A_PIECE] for at in range(0, len(seeds), RUNS_A_PIECE)]
    results = runner.run(
        [partial(_piece, scales[s], points[s], chunk) for s in scales for chunk in chunks], store
    )
    runs = Runs()
    for scale in scales:
        joined = np.concatenate([next(results) for _ in chunks])
        runs.update({point: joined[:, place] for place, point in enumerate(points[scale])})
    return runs


def draw(settings: Settings, seed: int) -> tuple[Market, Bools, np.random.Generator]:
    """A run's market, who comes, and the generator for what else is random."""
    rng = np.random.default_rng(seed)
    market = settings.source.draw(rng).market
    return market, rng.random(market.workers) < market.show_probability, rng


def _piece(settings: Settings, points: Sequence[Point], seeds: Iterable[int]) -> Floats:
    _run(Settings(tasks=2, workers=4, rules=settings.rules), points[:1], 0)  # Loads the kernels, untimed.
    return np.array([_run(settings, points, seed) for seed in seeds])


def _run(settings: Settings, points: Sequence[Point], seed: int) -> Floats:
    market, present, rng = draw(settings, seed)
    spot = {name: _measure(partial(decide, market, present, rng)) for name, decide in SPOT_BASELINES.items()}
    futures, table = dict[float, list[float]](), []
    for _, rate, limit in points:
        if limit not in futures:
            plain = oia3m(market, 0, limit, Rules(risk=settings.rules.risk))
            futures[limit] = _measure(partial(conventional_f, market, plain, present), plain)
        contracts = oia3m(market, rate, limit, settings.rules)
        rows = spot | {"conventional_f": futures[limit]}
        rows["hybrid"] = _measure(partial(transact, market, contracts, present), contracts)
        table.append([rows[name] for name in MECHANISMS])
    values, best = np.array(table), spot["conventional_s"][0]
    values[..., MEASURES.index("rosq")] = values[..., 0] / best if best else 1
    return values


def _measure(decide: Callable[[], Outcome], contracts: Contracts | None = None) -> list[float]:
    start = time.perf_counter()
    outcome = decide()
    taken, market = 1e3 * (time.perf_counter() - start), outcome.market
    unspent = market.money(market.budget_ticks - np.rint(outcome.price / market.tick).sum(axis=1)).min()
    margin = (outcome.price - market.cost)[outcome.hired].min() if outcome.hired.any() else 0.0
    signed = 1 - contracts.declined.mean() if contracts else 0.0
    return [*metrics(outcome).values(), np.nan, taken, signed, unspent, margin]
