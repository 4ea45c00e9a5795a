"""Policies by name."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mcs_gym.agents.base import Constant, Policy, Rule
from mcs_gym.agents.planning import Hindsight, Planner
from mcs_gym.agents.saved import Agent, shipped_path
from mcs_gym.agents.tuned import tuned_rate
from mcs_gym.common import checks, limits
from mcs_gym.envs.settings import Settings
from mcs_gym.envs.simulator import Simulator
from mcs_gym.files.atomic import PathLike
from mcs_gym.market.baselines import BASELINES
from mcs_gym.market.futures import PAPER_RATE

Simulators = Callable[[], Sequence[Simulator]]

POLICIES: dict[str, Callable[[Settings, Simulators], Policy]] = {
    "paper": lambda settings, _: _constant(settings, PAPER_RATE),
    "tuned": lambda settings, _: Constant(settings, tuned_rate(settings)),
    "rule": lambda settings, _: Rule(settings),
    "planner": Planner,
    "hindsight": Hindsight,
    "pretrained": lambda settings, _: _saved(settings, shipped_path(settings.scenario, settings.control)),
}


def make_policy(name: str | PathLike | Agent, env: Any) -> Policy:
    """A policy for `env`, which may be wrapped or a batch, with Stable-Baselines3's `predict`.

    `name` is paper, fixed:RATE, tuned, rule, planner, hindsight, pretrained, or a saved agent's path.
    """
    settings = _read(env, "settings")[0]
    if isinstance(name, Agent):
        name.check_fit(settings)
        return name
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"the policy's name is {name!r:.60}; it must be text or a path")
    if name in POLICIES:
        return POLICIES[str(name)](settings, lambda: _read(env, "simulator"))
    if isinstance(name, str) and name.startswith("fixed:"):
        return _constant(settings, fixed_rate(name))
    return _saved(settings, agent_path(name))


def fixed_rate(name: str) -> float:
    """The rate in `fixed:RATE`."""
    try:
        rate = float(name.removeprefix("fixed:"))
    except ValueError:
        raise ValueError(f"the policy {name!r} needs a rate, as in fixed:0.45") from None
    return checks.number(f"the rate of {name}", rate, 0, limits.MAX_RATE)


def agent_path(name: str | PathLike) -> Path:
    """`name` as a path; an error that lists the policies if it seems meant as one of those."""
    path = Path(name)
    if name in BASELINES:
        raise ValueError(f"{name} is a mechanism, not a policy; pass mechanism={name!r} to the environment")
    if not str(name) or not (path.exists() or path.suffix or len(path.parts) > 1):
        raise ValueError(
            f"unknown policy {str(name)!r}; it must be {', '.join(POLICIES)}, fixed:RATE or a saved agent's "
            f"path.{checks.suggestion(name, [*POLICIES, *BASELINES])}"
        )
    return path


def _constant(settings: Settings, rate: float) -> Constant:
    if rate > settings.max_overbooking and settings.mechanism == "hybrid":
        raise ValueError(
            f"the rate {rate:g} is above max_overbooking={settings.max_overbooking:g}; raise max_overbooking"
        )
    return Constant(settings, rate)


def _saved(settings: Settings, path: Path) -> Agent:
    agent = Agent.load(path)
    shipped = path == shipped_path(settings.scenario, settings.control)
    agent.check_fit(settings, "the pretrained agent" if shipped else str(path))
    return agent


def _read(env: Any, attribute: str) -> list[Any]:
    """An attribute of each market behind a Gymnasium, vector, Stable-Baselines3 or PettingZoo face."""
    core = getattr(env, "unwrapped", env)
    core = getattr(core, "central", core)
    try:
        return list(core.get_attr(attribute)) if hasattr(core, "get_attr") else [getattr(core, attribute)]
    except AttributeError:
        raise ValueError(f"env is {env!r:.60}; it must be an mcs-gym environment") from None
