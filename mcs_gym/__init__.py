"""The hybrid crowdsensing market of Qi et al. as Gymnasium environments.

Importing this package registers the environments. Its public names load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcs_gym.registration import register_environments

__version__ = "0.1.0"

_MODULES = {
    "market.model": ["Market"],
    "market.rules": ["Rules"],
    "market.results": ["Contracts", "Outcome"],
    "market.futures": ["oia3m"],
    "market.spot": ["transact"],
    "market.risk": ["true_risk"],
    "market.baselines": ["conventional_s", "conventional_f", "quality_p", "random_m", "negotiation"],
    "market.measures": ["metrics", "futures_metrics", "rosq"],
    "market.stability": ["audit", "Audit", "Fault"],
    "records.trips": ["read_trips"],
    "envs.single": ["make_env"],
    "envs.parallel": ["parallel_env"],
    "envs.sb3": ["make_sb3_env"],
    "agents.policies": ["make_policy"],
    "agents.saved": ["Agent"],
    "runs.loopback": ["local_ray"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

# make_sb3_env is left out so that `import *` works without the extra `train`.
__all__ = [
    "Agent", "Audit", "Contracts", "Fault", "Market", "Outcome", "Rules", "audit", "conventional_f",
    "conventional_s", "futures_metrics", "make_env", "make_policy", "metrics", "negotiation", "oia3m",
    "parallel_env", "quality_p", "random_m", "read_trips", "rosq", "transact", "true_risk",
]  # fmt: skip

if TYPE_CHECKING:
    from mcs_gym.agents.policies import make_policy
    from mcs_gym.agents.saved import Agent
    from mcs_gym.envs.parallel import parallel_env
    from mcs_gym.envs.sb3 import make_sb3_env as make_sb3_env
    from mcs_gym.envs.single import make_env
    from mcs_gym.market.baselines import conventional_f, conventional_s, negotiation, quality_p, random_m
    from mcs_gym.market.futures import oia3m
    from mcs_gym.market.measures import futures_metrics, metrics, rosq
    from mcs_gym.market.model import Market
    from mcs_gym.market.results import Contracts, Outcome
    from mcs_gym.market.risk import true_risk
    from mcs_gym.market.rules import Rules
    from mcs_gym.market.spot import transact
    from mcs_gym.market.stability import Audit, Fault, audit
    from mcs_gym.records.trips import read_trips


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcs_gym' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mcs_gym.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


register_environments()
