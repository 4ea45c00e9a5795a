"""Policies on the same episodes: what compare, sweep and advise all play."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from mcs_gym.agents.episodes import play
from mcs_gym.agents.policies import POLICIES, agent_path, fixed_rate, make_policy
from mcs_gym.agents.saved import AGENT_FILE, Agent, shipped_path
from mcs_gym.agents.tuned import tuned_rate
from mcs_gym.common.arrays import Floats
from mcs_gym.envs.settings import CONTROLS, Settings
from mcs_gym.envs.simulator import INFO_KEYS
from mcs_gym.envs.single import HybridEnv
from mcs_gym.files.writing import Row
from mcs_gym.market.baselines import BASELINES
from mcs_gym.market.futures import PAPER_RATE
from mcs_gym.runs.runner import Runner

COLUMNS = ("return", "reward", *INFO_KEYS)
EPISODES_A_PIECE = 5


@dataclass(frozen=True, eq=False)
class Entry:
    """A policy with the environment that it plays. `kind` is its name without a control, or 'agent'."""

    label: str
    kind: str
    settings: Settings
    policy: str | Agent
    varied: dict[str, str] = field(default_factory=dict)

    def ready(self) -> "Entry":
        """This entry with `tuned` as the rate it stands for, so that the search runs once."""
        policy = f"fixed:{tuned_rate(self.settings)}" if self.policy == "tuned" else self.policy
        return Entry(self.label, self.kind, self.settings, policy, self.varied)


def entries_for(name: str, settings: Settings, varied: dict[str, str] | None = None) -> list[Entry]:
    """The entry for a policy's name, or one for each agent in a folder of training runs.

    A baseline's name sets the mechanism, and :task or :market after a name sets the control. An agent brings
    the settings that it needs. None of these changes the market or the attendance.
    """
    kind, _, control = name.rpartition(":")
    kind, changes = (kind, dict[str, Any](control=control)) if control in CONTROLS else (name, {})
    policy = "paper" if kind in BASELINES else kind
    if kind in BASELINES:
        changes["mechanism"] = kind
    if policy == "paper" or kind.startswith("fixed:"):
        rate = PAPER_RATE if policy == "paper" else fixed_rate(kind)
        changes["max_overbooking"] = max(rate, settings.max_overbooking)
    elif kind == "pretrained" or kind not in POLICIES:
        shipped = shipped_path(settings.scenario, changes.get("control", settings.control))
        path = shipped if kind == "pretrained" else agent_path(kind)
        runs = [] if (path / AGENT_FILE).exists() else sorted(path.glob(f"*/{AGENT_FILE}"))
        found = []
        for label, file in [(str(run.parent), run) for run in runs] or [(name, path)]:
            agent = Agent.load(file)
            fitted = settings.replace(**agent.needs | changes)
            agent.check_fit(fitted, label)
            found.append(Entry(label, "agent", fitted, agent, varied or {}))
        return found
    return [Entry(name, kind, settings.replace(**changes), policy, varied or {})]


def refuse_repeats(entries: Sequence[Entry]) -> None:
    seen = set()
    for entry in entries:
        if (key := (entry.label, *entry.varied.items())) in seen:
            where = "".join(f", {name}={value}" for name, value in entry.varied.items())
            raise ValueError(f"the policy {entry.label}{where} is asked for twice")
        seen.add(key)


def digest(entries: Sequence[Entry]) -> str:
    """A fingerprint of the markets, trips and agents behind the entries."""
    sources = {id(entry.settings.source): entry.settings.source for entry in entries}
    agents = [entry.policy.layers for entry in entries if isinstance(entry.policy, Agent)]
    return str(joblib.hash([list(dict.fromkeys(map(joblib.hash, sources.values()))), agents]))


def play_entries(entries: Sequence[Entry], seeds: Sequence[int], runner: Runner, store: Path) -> Floats:
    """Entries × episodes × COLUMNS."""
    starts = range(0, len(seeds), EPISODES_A_PIECE)
    pieces = [partial(_play, entry, seeds[at : at + EPISODES_A_PIECE]) for entry in entries for at in starts]
    rows = np.concatenate(list(runner.run(pieces, store)))
    return rows.reshape(len(entries), len(seeds), len(COLUMNS))


def column(results: Floats, name: str) -> Floats:
    return results[..., COLUMNS.index(name)]


def episode_rows(entries: Sequence[Entry], seeds: Sequence[int], results: Floats) -> Iterator[Row]:
    """The rows of episodes.csv. Twelve digits hide the last-bit differences between machines."""
    for entry, episodes in zip(entries, results, strict=True):
        for seed, values in zip(seeds, episodes, strict=True):
            figures = {name: float(f"{value:.12g}") for name, value in zip(COLUMNS, values, strict=True)}
            yield entry.varied | {"policy": entry.label, "seed": seed} | figures | entry.varied


def _play(entry: Entry, seeds: Sequence[int]) -> Floats:
    env = HybridEnv(entry.settings)
    policy = make_policy(entry.policy, env)
    return np.array([list(play(env, policy, seed).values()) for seed in seeds])
