"""One policy on every preset, scored between the best constant rate and hindsight."""

from collections.abc import Sequence
from functools import partial

from mcs_gym.agents.functions import Function
from mcs_gym.agents.models import Model
from mcs_gym.agents.registry import POLICIES
from mcs_gym.agents.seeds import episode_seed
from mcs_gym.common.checks import count, one_of
from mcs_gym.common.limits import at_most
from mcs_gym.common.user_errors import UserError
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.single import HybridEnv
from mcs_gym.files.atomic import PathLike
from mcs_gym.runs.folder import Request, run_folder
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Progress, Runner
from mcs_gym.scenarios.presets import PRESETS
from mcs_gym.study.bounds import EPISODES, benchmark_seeds
from mcs_gym.study.entries import Entry, Named, entries_for, fingerprints, labelled
from mcs_gym.study.samples import play_entries
from mcs_gym.study.scorecard import Scorecard


def benchmark(
    policy: object,
    *,
    presets: Sequence[str] | str | None = None,
    episodes: int = EPISODES,
    cost_noise: float = 0.0,
    jobs: int | None = 1,
    ray: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Scorecard:
    """Play one policy on the presets, and score it from 0 (the best constant rate) to 1 (hindsight).

    Args:
        policy: Any one policy that `compare` takes. A built-in one sets a rate per task, unless its name
            ends in :market.
        presets: The names of some of `PRESETS`; by default all.
        episodes: How many of the 50 fixed episodes to play on each preset. Only a score on all is citable.
        cost_noise: How far the policy misjudges workers' costs; 0.1 is 10%.
        jobs: How many processes share the work; None for one per core.
        ray: The address of a Ray cluster to run on, or "local".
        out: A folder for the tables, plot and report. The same call resumes there if it was stopped.
        overwrite: Whether to replace results that are in `out`.
        progress: A function of (pieces done, pieces in all).

    Returns:
        The scores. A preset that the policy cannot play is left out of them, and is listed in `skipped`.
        The preset renewal asks for another kind of policy, so it is not part of the others' mean.

    Raises:
        ValueError: If a preset is unknown, or the policy can play none.
    """
    named, chosen = _one_policy(policy), _checked(presets)
    at_most("episodes", count("episodes", episodes), EPISODES, "The benchmark has no more; use compare")
    settings, runner = Settings(cost_noise=cost_noise), Runner(jobs, ray, progress)
    entries, skipped = _entries(named, chosen, settings)
    options = {"policy": named.stored(), "preset": chosen, "episodes": int(episodes)}
    request = Request("benchmark", settings, options, partial(fingerprints, entries))
    with run_folder(out, request, overwrite) as folder:
        ready, seeds = [entry.ready() for entry in entries], benchmark_seeds(episodes)
        samples = play_entries(ready, seeds, runner, folder and folder / PIECES)
        result = Scorecard(request, ready, samples, seeds, skipped)
        result._store(folder)
    return result


def _one_policy(policy: object) -> Named:
    named = labelled(policy)
    if len(named) != 1:
        raise ValueError(f"policy holds {len(named)} policies; the benchmark scores one at a time")
    return named[0]


def _checked(presets: Sequence[str] | str | None) -> list[str]:
    names = list(PRESETS) if presets is None else [presets] if isinstance(presets, str) else list(presets)
    if not names:
        raise ValueError("presets is empty; leave it out to play them all")
    for name in names:
        one_of("preset", name, PRESETS)
    return [name for name in PRESETS if name in names]


def _entries(named: Named, presets: list[str], settings: Settings) -> tuple[list[Entry], dict[str, str]]:
    """An entry for each preset that the policy can play, and the reason for each that it cannot.

    A recipe says that it cannot play by raising ValueError in `needs` or `check`.
    """
    built_in = isinstance(named.given, str) and named.given in POLICIES
    entries, skipped = [], {}
    for preset in presets:
        market = settings.replace(preset=preset, split="test", control="task" if built_in else "market")
        try:
            found = entries_for(named, market, {"preset": preset})
        except ValueError as error:
            skipped[preset] = error
            continue
        if len(found) > 1:
            raise ValueError(f"{named.label} holds {len(found)} agents; the benchmark scores one at a time")
        if found[0].settings.mechanism is not market.mechanism:
            raise ValueError(f"{named.label} is a mechanism, which the reward cannot rank; use compare")
        entries += found
    if not entries:
        raise skipped[presets[0]]
    skipped |= _of_the_wrong_kind(entries)
    reasons = {preset: str(skipped[preset]) for preset in presets if preset in skipped}
    return [entry for entry in entries if entry.varied["preset"] not in skipped], reasons


def _of_the_wrong_kind(entries: list[Entry]) -> dict[str, ValueError]:
    """A user's code does not say whether it gives a rate or (renew, rate), so it is asked once for each.

    If it fails at both, the fault lies elsewhere, and playing reports it.
    """
    kinds = {entry.settings.world.lasting: entry for entry in reversed(entries)}
    if len(kinds) == 1 or not isinstance(entries[0].recipe, Function | Model):
        return {}
    errors = {lasting: error for lasting, entry in kinds.items() if (error := _first_error(entry))}
    if len(errors) == len(kinds):
        return {}
    return {e.varied["preset"]: error for e in entries if (error := errors.get(e.settings.world.lasting))}


def _first_error(entry: Entry) -> ValueError | None:
    env = HybridEnv(entry.settings)
    policy = entry.recipe.build(entry.settings, lambda attribute: [getattr(env, attribute)])
    try:
        policy.choose(env, env.reset(seed=episode_seed("train", 0, 0))[0], None)
    except UserError as error:
        return error
    return None
