"""The speed benchmark. Run it on an idle Linux machine: python -m benchmarks.speed [PART ...]

Rivals take turns on the same markets, and each ratio is a median over markets of paired times, because a
machine's speed wanders. No contract is ever reused. The parts are named in PARTS.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks import solvers
from benchmarks.markets import KINDS, built_in
from mcs_gym import Market, oia3m, transact

SIZES = ((30, 100), (45, 200))
OR_TOOLS = (
    "KNAPSACK_DYNAMIC_PROGRAMMING_SOLVER",
    "KNAPSACK_DIVIDE_AND_CONQUER_SOLVER",
    "KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER",
    "KNAPSACK_MULTIDIMENSION_CP_SAT_SOLVER",
    "KNAPSACK_MULTIDIMENSION_SCIP_MIP_SOLVER",
)
FIRST_STEP = "import gymnasium as g; e = g.make('mcs_gym:MCSHybrid-v0'); e.reset(seed=0); e.step([0.0])"
LARGE = """
import re, time, gymnasium as g
e = g.make('mcs_gym:MCSHybrid-v0', tasks=1000, workers=10000, threads={}); e.reset(seed=0); e.step([0.0])
start = time.perf_counter(); e.step([-0.4])
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{{time.perf_counter() - start:.1f}} s a step, {{peak / 1e6:.2f}} GB at most")
"""


def timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ours(market: Market, days: Any, rate: float = 0.3) -> list[Any]:
    """One period through the public functions."""
    contracts = oia3m(market, rate)
    return [contracts, *(transact(market, contracts, present) for present in days)]


def sample(make: Callable[..., Market], size: tuple[int, int], seed: int) -> tuple[Market, Any]:
    market = make(rng := np.random.default_rng(seed), *size)
    return market, rng.random((5, market.workers)) < market.show_probability


def race(market: Market, days: Any) -> tuple[float, float]:
    """Our time and the table's, after checking that the two agree."""
    table = partial(solvers.period, market, 0.3, days, solvers.table_bargain)
    for mine, (hired, price, counts) in zip(ours(market, days), table(), strict=True):
        if not (
            (mine.hired == hired) & (mine.price == market.money(price)) & (mine.interactions == counts)
        ).all():
            raise SystemExit("the kernel and the table disagree")
    before = [timed(partial(ours, market, days)) for _ in range(5)]
    theirs = timed(table)
    return median(before + [timed(partial(ours, market, days)) for _ in range(5)]), theirs


def or_tools(kind: str, market: Market, days: Any, patience: float = np.inf) -> float:
    """Seconds inside the solver; infinite if it is wrong, or needs more than `patience`."""
    solver = solvers.OrTools(kind)

    def solve(*problem: Any) -> Any:
        if solver.seconds > patience:
            raise TimeoutError
        return solver(*problem)

    try:
        solvers.period(market, 0.3, days, solvers.rounds_of(solve))
    except (ArithmeticError, TimeoutError):
        return np.inf
    return solver.seconds


def rivals() -> None:
    for size in SIZES:
        samples, trial = [sample(built_in, size, seed) for seed in range(9)], dict[str, float]()
        for kind in OR_TOOLS:
            trial[kind] = or_tools(kind, *samples[0], patience=min(trial.values(), default=np.inf))
        fastest = min(trial, key=trial.__getitem__)
        times = np.array([(*race(*each), or_tools(fastest, *each)) for each in samples])
        (us, table, tools), (_, to_table, to_tools) = (
            1e3 * np.median(times, 0),
            np.median(times / times[:, :1], 0),
        )
        print(f"{size}: ours {us:.2f} ms, table {table:.0f} ms ({to_table:.0f}×), ", end="")
        print(f"{fastest} {tools:.0f} ms ({to_tools:.0f}×)")


def hard() -> None:
    for name, make in list(KINDS.items())[1:]:
        times = np.array([race(*sample(make, SIZES[0], seed)) for seed in range(3)])
        us, table = 1e3 * np.median(times, axis=0)
        print(f"{name}: ours {us:.2f} ms, table {table:.1f} ms ({np.median(times[:, 1] / times[:, 0]):.1f}×)")


def overhead() -> None:
    env, rng, times = gym.make("MCSHybrid-v0"), np.random.default_rng(0), []
    for seed in range(40):
        env.reset(seed=seed)
        for action in rng.uniform(-0.8, 0.2, (12, 1)):
            step, inside = timed(partial(env.step, action)), env.unwrapped
            days = [outcome.present for outcome in inside.outcomes]
            times.append((step, timed(partial(ours, inside.market, days, inside.contracts.overbooking[0]))))
    step, mechanisms = 1e3 * np.median(times, axis=0)
    ratio = median(a / b for a, b in times)
    print(f"env.step {step:.2f} ms, its mechanisms {mechanisms:.2f} ms ({ratio - 1:+.0%})")


def batches() -> None:
    from stable_baselines3.common.vec_env import DummyVecEnv

    from mcs_gym.envs.sb3 import HybridVecEnv

    native, plain = (
        gym.make_vec("MCSHybrid-v0", 8),
        gym.make_vec("MCSHybrid-v0", 8, vectorization_mode="sync"),
    )
    pairs = {"vector environment": (native, plain)}
    pairs["VecEnv"] = HybridVecEnv(8), DummyVecEnv([partial(gym.make, "MCSHybrid-v0")] * 8)
    native.reset(seed=0), plain.reset(seed=0)
    for env in pairs["VecEnv"]:
        env.seed(0), env.reset()
    for name, envs in pairs.items():
        episodes = np.random.default_rng(0).uniform(-0.8, 0.2, (21, 13, 8, 1))
        times = [
            [timed(lambda e=env, a=actions: list(map(e.step, a))) for env in envs] for actions in episodes
        ]
        print(
            f"{name}: {8 * 12 / median(a for a, _ in times):.0f} steps/s "
            f"({median(b / a for a, b in times):.2f}×)"
        )


def scaling() -> None:
    for size in ((300, 100), (30, 1000)):
        pairs = [(sample(built_in, SIZES[0], seed), sample(built_in, size, seed)) for seed in range(15)]
        ratios = [timed(partial(ours, *large)) / timed(partial(ours, *small)) for small, large in pairs]
        print(f"{size} takes {median(ratios):.1f}× as long as {SIZES[0]}")
    for threads in (1, 2):
        print(f"(1000, 10000), {threads} thread(s): {python(LARGE.format(threads))}")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (timed(partial(python, FIRST_STEP, NUMBA_CACHE_DIR=cache)) for _ in range(6))
    print(f"to the end of the first step: {median(warm):.2f} s with a warm cache, {cold:.1f} s with none")


def python(code: str, **variables: str) -> str:
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | variables, text=True
    ).strip()


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


PARTS = {
    "rivals": one_core()(rivals),
    "hard": one_core()(hard),
    "overhead": one_core()(overhead),
    "batches": batches,
    "scaling": scaling,
    "start-up": one_core()(start_up),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"unknown part {unknown.pop()!r}; the parts are {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        print(f"# {part}", flush=True)
        PARTS[part]()
