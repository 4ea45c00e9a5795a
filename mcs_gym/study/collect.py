"""A policy's episodes as a Minari data set."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcs_gym.agents.episodes import play
from mcs_gym.common import checks, limits
from mcs_gym.common.arrays import Floats
from mcs_gym.common.extras import require_extra
from mcs_gym.common.user_errors import UserError
from mcs_gym.envs.single import HybridEnv
from mcs_gym.runs.pieces import Piece, Tables
from mcs_gym.runs.runner import Progress, Runner
from mcs_gym.scenarios.registry import DEFAULT_ID
from mcs_gym.study.collection import Collection, References
from mcs_gym.study.entries import Entry, Named, entries_for, labelled
from mcs_gym.study.samples import EPISODES_A_PIECE, seeds_for
from mcs_gym.study.setting import settings_for

HINDSIGHT_EPISODES = 50


class Recorder(NamedTuple):
    entry: Entry
    exploration: float


def collect(
    policy: object,
    env: object = DEFAULT_ID,
    *,
    episodes: int = 100,
    name: str | None = None,
    exploration: float = 0.0,
    seed: int = 0,
    jobs: int | None = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> Collection:
    """Record a policy's episodes as a data set in the local Minari folder. It needs the extra `offline`.

    Nothing is uploaded. The reference scores are the returns of `tuned` (0) and `hindsight` (1).

    Args:
        policy: Any one policy that `compare` takes.
        env: The environment's id, or an environment whose keywords to use.
        episodes: How many to record.
        name: The data set's id, such as "mine/rule-v0"; by default "mcs-gym/SCENARIO/POLICY-v0".
        exploration: The chance that a row of the action is replaced by a random one.
        seed: Chooses the episodes. They are training episodes, so `compare` never tests on them.
        jobs: How many processes share the work; None for one per core.
        overwrite: Whether to replace a data set of this name.
        progress: A function of (pieces done, pieces in all).
        **keywords: Keywords of the environment.

    Returns:
        The data set's `name` and `path`, its `returns`, and `load()`.

    Raises:
        FileExistsError: If the name is taken.
        ValueError: If the name is no Minari id, or a keyword cannot be written down, such as a lambda.
    """
    require_extra("offline")
    from mcs_gym.study import minari_store

    entry, runner = _one_entry(policy, env, keywords), Runner(jobs, None, progress)
    exploration, market = checks.number("exploration", exploration, 0, 1), HybridEnv(entry.settings)
    numbers = (
        checks.count("episodes", episodes) * (entry.settings.periods + 1) * len(market.observation_names)
    )
    way_out = "Collect several data sets with other seeds, and join them with minari.combine_datasets"
    limits.at_most("episodes × periods × the observation's size", numbers, limits.MAX_COLLECTED, way_out)
    seeds = seeds_for("train", seed, episodes, 1)
    target = minari_store.Target(_usual_name(entry) if name is None else name, market, overwrite)

    floor, ceiling = (entries_for(Named(each, each), entry.settings)[0] for each in ("tuned", "hindsight"))
    recorder, floor = Recorder(entry.ready(), exploration), floor.ready()
    parts = [seeds[at : at + EPISODES_A_PIECE] for at in range(0, len(seeds), EPISODES_A_PIECE)]
    pieces = [Piece(_record, recorder, part) for part in parts]
    pieces += [Piece(_returns, floor, part) for part in parts]
    pieces += [Piece(_returns, ceiling, part) for part in parts[: HINDSIGHT_EPISODES // EPISODES_A_PIECE]]
    results = runner.run(pieces, None)
    recorded, scored = results[: len(parts)], np.concatenate([r["returns"] for r in results[len(parts) :]])

    returns = np.concatenate([tables["rewards"].sum(axis=1) for tables in recorded])
    references = References.of(tuned=scored[: len(seeds)], hindsight=scored[len(seeds) :])
    result = Collection(target.name, target.path, entry, exploration, returns, references)
    target.write(zip(parts, recorded, strict=True), result.metadata())
    return result


def _one_entry(policy: object, env: object, keywords: dict[str, Any]) -> Entry:
    settings = settings_for(env, keywords).replace(split="train")
    entries = [entry for named in labelled(policy) for entry in entries_for(named, settings)]
    if len(entries) != 1:
        raise ValueError(f"policy holds {len(entries)} policies; a data set records one")
    return entries[0]


def _usual_name(entry: Entry) -> str:
    words = "-".join(re.findall("[a-z0-9_]+", entry.label.lower()))[-80:] or "policy"
    return f"mcs-gym/{entry.settings.scenario}/{words}-v0"


def _record(recorder: Recorder, seeds: Sequence[int]) -> Tables:
    """Each table is episodes × steps. Observations and entries of `info` include those of the reset."""
    env = HybridEnv(recorder.entry.settings)
    try:
        episodes = [_episode(env, recorder, seed) for seed in seeds]
    except UserError as error:
        error.within(str(recorder.entry))
        raise
    return {name: np.array([episode[name] for episode in episodes]) for name in episodes[0]}


def _episode(env: HybridEnv, recorder: Recorder, seed: int) -> dict[str, list[Any]]:
    """The policy's actions go through `step`, so that replaying them gives the same rewards."""
    policy = recorder.entry.recipe.build(env.settings, lambda attribute: [getattr(env, attribute)])
    rng, shape, state = np.random.default_rng([seed, 1]), (env.levers.rows, env.levers.width), None
    observation, info = env.reset(seed=seed)
    observations, infos, actions, rewards = [observation], [info], [], []
    for period in range(env.settings.periods):
        chosen, state = policy.predict(observation.copy(), state, np.array([period == 0]))
        env.levers.decode(chosen)  # Refuses a wrong shape in the environment's own words.
        explores = rng.random((shape[0], 1)) < recorder.exploration
        rows = np.where(explores, rng.uniform(-1, 1, shape), np.reshape(chosen, shape))
        action = rows.clip(-1, 1).astype(np.float32).ravel()
        observation, reward, _, _, info = env.step(action)
        observations.append(observation)
        infos.append(info)
        actions.append(action)
        rewards.append(reward)
    columns = {f"info/{key}": [each[key] for each in infos] for key in info}
    return {"observations": observations, "actions": actions, "rewards": rewards, **columns}


def _returns(entry: Entry, seeds: Sequence[int]) -> dict[str, Floats]:
    env = HybridEnv(entry.settings)
    policy = entry.recipe.build(entry.settings, lambda attribute: [getattr(env, attribute)])
    return {"returns": np.array([play(env, policy, seed)["return"] for seed in seeds])}
