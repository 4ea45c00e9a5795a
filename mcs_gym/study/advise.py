"""How much to overbook: a constant rate chosen on some episodes and tested on others."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mcs_gym.common.checks import count
from mcs_gym.files.atomic import PathLike
from mcs_gym.runs.folder import Request, run_folder
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Progress, Runner
from mcs_gym.scenarios.registry import DEFAULT_ID
from mcs_gym.study.advice import AS_GOOD, Advice, Choice, Trial
from mcs_gym.study.entries import Named, entries_for, fingerprints, old_digest
from mcs_gym.study.samples import Sample, play_entries, seeds_for
from mcs_gym.study.setting import settings_for

RATES = 21


def advise(
    env: object = DEFAULT_ID,
    *,
    episodes: int = 40,
    seed: int = 0,
    jobs: int | None = 1,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> Advice:
    """Find the best constant overbooking rate for your records or your market, and test it.

    The rate is chosen on tuning seeds and, under replay, on the first two thirds of the days. It is then
    tested against the paper's rate on other seeds and the other days.

    Args:
        env: The environment's id, or an environment whose keywords to use.
        episodes: Episodes that choose the rate; twice as many test it.
        seed: Chooses the episodes.
        jobs: How many processes share the work; None for one per core.
        out: A folder for the tables, plot and report. Without it, nothing is written.
        overwrite: Whether to replace results that are in `out`.
        progress: A function of (pieces done, pieces in all).
        **keywords: Keywords of the environment: `trips` or `market` for your data, `attendance="replay"` for
            its real days, and the reward's weights for what you care about.
    """
    settings, runner = settings_for(env, keywords), Runner(jobs, None, progress)
    if not settings.mechanism.follows_rate:
        name = settings.mechanism.name
        raise ValueError(f"mechanism={name!r} does not overbook, so there is no rate to advise")
    seeds = seeds_for("tune", seed, count("episodes", episodes, least=2), RATES)
    test_seeds = seeds_for("test", seed, 2 * episodes, 2)
    rates = np.unique(np.linspace(0, settings.max_overbooking, RATES).round(4))
    constants = [Named(f"fixed:{rate:g}", f"fixed:{rate:g}") for rate in rates]
    choosing, testing = settings.replace(split="train"), settings.replace(split="test")
    tried = [entries_for(constant, choosing)[0] for constant in constants]
    options = {"episodes": len(seeds), "seed": int(seed)}
    request = Request("advise", settings, options, partial(fingerprints, tried), partial(old_digest, tried))
    with run_folder(out, request, overwrite) as folder:
        samples = play_entries(tried, seeds, runner, folder and folder / PIECES / "choose")
        choice = Choice(rates, samples, seeds, *best_and_as_good(samples))
        finalists = [
            entries_for(named, testing)[0] for named in (constants[choice.best], Named("paper", "paper"))
        ]
        tested = play_entries(finalists, test_seeds, runner, folder and folder / PIECES / "test")
        result = Advice(request, choice, Trial(finalists, tested, test_seeds))
        result._store(folder)
    return result


def best_and_as_good(samples: Sequence[Sample]) -> tuple[int, int, int]:
    """The best place, and the unbroken run around it that is within AS_GOOD of it or not clearly worse."""
    best = low = high = int(np.argmax([sample["reward"].mean() for sample in samples]))
    losses = [(samples[best] - sample).estimate("reward") for sample in samples]
    good = [loss.value <= AS_GOOD or loss.low <= 0 for loss in losses]
    while low > 0 and good[low - 1]:
        low -= 1
    while high < len(good) - 1 and good[high + 1]:
        high += 1
    return best, low, high
