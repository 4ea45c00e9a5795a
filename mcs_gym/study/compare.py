"""Policies and mechanisms on the same test episodes."""

from functools import partial
from typing import Any

from mcs_gym.agents.base import Role
from mcs_gym.envs.settings import Settings
from mcs_gym.files.atomic import PathLike
from mcs_gym.runs.folder import Request, run_folder
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Progress, Runner
from mcs_gym.scenarios.registry import DEFAULT_ID
from mcs_gym.study.comparison import Comparison
from mcs_gym.study.entries import (
    Entry,
    Named,
    entries_for,
    fingerprints,
    labelled,
    old_digest,
    refuse_repeats,
)
from mcs_gym.study.samples import play_entries, seeds_for
from mcs_gym.study.setting import settings_for


def compare(
    policies: object,
    env: object = DEFAULT_ID,
    *,
    episodes: int = 50,
    seed: int = 0,
    jobs: int | None = 1,
    ray: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> Comparison:
    """Play policies on the same test episodes, and compare them with the paper's rate.

    Args:
        policies: A list, or a mapping from labels. Each is a name such as "paper", "tuned" or "fixed:0.45";
            the path of a saved agent or of a folder of them; a function of a `View` that returns a rate, or
            one per task; a model with Stable-Baselines3's `predict`; or a `Mechanism` or a mechanism's name,
            which plays the paper's rate. The paper's rate is played as the reference even if it is not
            listed.
        env: The environment's id, or an environment whose keywords to use.
        episodes: Test episodes for each policy.
        seed: Chooses the episodes. Whatever it is, they are none that `train`, `tune` or `tuned` use.
        jobs: How many processes share the work; None for one per core.
        ray: The address of a Ray cluster to run on, or "local".
        out: A folder for the tables, plot and report. The same call resumes there if it was stopped. Without
            it, nothing is written.
        overwrite: Whether to replace results that are in `out`.
        progress: A function of (pieces done, pieces in all).
        **keywords: Keywords of the environment, such as `tasks`, `trips` or `attendance`.
    """
    settings, named, runner = settings_for(env, keywords), labelled(policies), Runner(jobs, ray, progress)
    if not named:
        raise ValueError("policies is empty; give at least one, such as ['paper', 'tuned']")
    seeds, testing = seeds_for("test", seed, episodes, len(named)), settings.replace(split="test")
    asked = [entry for each in named for entry in entries_for(each, testing)]
    refuse_repeats(asked)
    entries = asked + _missing_reference(asked, testing)
    options = {"policy": [each.stored() for each in named], "episodes": len(seeds), "seed": int(seed)}
    request = Request(
        "compare", settings, options, partial(fingerprints, entries), partial(old_digest, entries)
    )
    with run_folder(out, request, overwrite) as folder:
        ready = [entry.ready() for entry in entries]
        samples = play_entries(ready, seeds, runner, folder and folder / PIECES)
        result = Comparison(request, ready, samples, seeds, asked=len(asked))
        result._store(folder)
    return result


def _missing_reference(asked: list[Entry], settings: Settings) -> list[Entry]:
    if any(e.recipe.role is Role.PAPER and e.settings.mechanism is settings.mechanism for e in asked):
        return []
    label = "paper"
    while label in [entry.label for entry in asked]:
        label += "'s rate"
    return entries_for(Named(label, "paper"), settings)
