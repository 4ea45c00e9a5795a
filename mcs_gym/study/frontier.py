"""What the paper's metrics can be had together, as the reward's weights move."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from mcs_gym.common import checks
from mcs_gym.common.limits import MAX_RATE
from mcs_gym.envs.reward import Weights
from mcs_gym.envs.settings import Settings
from mcs_gym.files.atomic import PathLike
from mcs_gym.market.terms import PAPER_RATE
from mcs_gym.runs.folder import Request, run_folder
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Progress, Runner
from mcs_gym.scenarios.registry import DEFAULT_ID
from mcs_gym.study.entries import Entry, Named, entries_for, fingerprints, refuse_repeats
from mcs_gym.study.samples import play_entries, seeds_for
from mcs_gym.study.setting import settings_for
from mcs_gym.study.trade_offs import Frontier

WeightSet = Mapping[str, float]
# Each changes some of the environment's weights.
AIMS: dict[str, WeightSet] = {
    "usual": {},
    "balanced": {"refund_weight": 1.2, "fodsq_weight": 0.6},
    "quality": {"overhead_weight": 0.02, "refund_weight": 0.2},
    "few interactions": {"overhead_weight": 0.3},
    "few cancellations": {"refund_weight": 3.0},
    "workers": {"worker_weight": 2.0},
}
RATES = (0.0, 0.15, 0.45, 0.6, 0.8)


def frontier(
    env: object = DEFAULT_ID,
    *,
    weights: Mapping[str, WeightSet] | Sequence[WeightSet] | None = None,
    rates: Sequence[float] = RATES,
    episodes: int = 30,
    seed: int = 0,
    jobs: int | None = 1,
    ray: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> Frontier:
    """Play `general` under several sets of weights, and constant rates, on the same test episodes.

    Args:
        env: The environment's id, or an environment whose keywords to use.
        weights: A list of sets such as `{"refund_weight": 2}`, or a mapping from labels to them. A weight
            that a set leaves out is the environment's. By default, six sets that each favour something else.
        rates: The constant rates to play beside the paper's.
        episodes: Test episodes for each set and each rate.
        seed: Chooses the episodes.
        jobs: How many processes share the work; None for one per core.
        ray: The address of a Ray cluster to run on, or "local".
        out: A folder for the tables, plot and report. The same call resumes there if it was stopped.
        overwrite: Whether to replace results that are in `out`.
        progress: A function of (pieces done, pieces in all).
        **keywords: Keywords of the environment. `control` is "task" unless you give it.

    Returns:
        The paper's metrics for each set and each rate, and their differences from the paper's rate.

    Raises:
        ValueError: If a weight is unknown or negative, or the environment has a `reward` of your own.
    """
    settings, runner = settings_for(env, keywords), Runner(jobs, ray, progress)
    if settings.reward is not None:
        raise ValueError("reward replaces the weights that the frontier moves; leave it out")
    if not settings.mechanism.follows_rate:
        raise ValueError(f"mechanism={settings.mechanism.name!r} ignores the rate, so it has no frontier")
    settings = settings.replace(control=settings.typed.get("control", "task"))
    aims, testing = _labelled(weights), settings.replace(split="test")
    constant = sorted({PAPER_RATE, *(checks.number("each of rates", rate, 0, MAX_RATE) for rate in rates)})
    agents = [entries_for(Named(label, "general"), testing.replace(**aim))[0] for label, aim in aims.items()]
    entries = agents + [_constant(rate, testing) for rate in constant]
    refuse_repeats(entries)
    seeds = seeds_for("test", seed, episodes, len(entries))
    options: dict[str, object] = {
        "weights": [f"{label}:{written(aim)}" for label, aim in aims.items()],
        "overbooking": constant,
    }
    options |= {"episodes": len(seeds), "seed": int(seed)}
    request = Request("frontier", settings, options, partial(fingerprints, entries))
    with run_folder(out, request, overwrite) as folder:
        samples = play_entries(entries, seeds, runner, folder and folder / PIECES)
        result = Frontier(request, entries, samples, seeds, agents=len(agents))
        result._store(folder)
    return result


def written(aim: WeightSet) -> str:
    """A set of weights as the command takes it."""
    return ",".join(f"{name.removesuffix('_weight')}={weight}" for name, weight in aim.items())


def _labelled(weights: Mapping[str, WeightSet] | Sequence[WeightSet] | None) -> dict[str, WeightSet]:
    weights = AIMS if weights is None else weights
    sets = list(weights.values() if isinstance(weights, Mapping) else weights)
    if not sets or not all(isinstance(aim, Mapping) for aim in sets):
        raise ValueError(f"weights is {weights!r:.60}; it must hold sets, as in [{{'refund_weight': 2}}]")
    for aim in sets:
        for name in aim:
            checks.one_of("a key of weights", name, [f"{term}_weight" for term in Weights._fields])
    return dict(weights) if isinstance(weights, Mapping) else {written(aim) or "usual": aim for aim in sets}


def _constant(rate: float, settings: Settings) -> Entry:
    name = "paper" if rate == PAPER_RATE else f"fixed:{rate:g}"
    return entries_for(Named(name, name), settings.replace(control="market"))[0]
