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
    "market.mechanism": ["Mechanism"],
    "market.futures": ["oia3m", "oia3m_at_rates"],
    "market.spot": ["transact", "omom", "o3m"],
    "market.risk": ["true_risk"],
    "market.baselines": ["conventional_s", "conventional_f", "quality_p", "random_m", "negotiation"],
    "market.measures": ["metrics", "futures_metrics", "rosq"],
    "market.stability": ["audit", "Audit", "Fault"],
    "records.inspection": ["inspect_trips"],
    "records.trips": ["read_trips"],
    "scenarios.presets": ["PRESETS"],
    "envs.single": ["make_env"],
    "envs.view": ["View"],
    "envs.parallel": ["parallel_env"],
    "envs.objectives": ["make_mo_env"],
    "envs.sb3": ["make_sb3_env"],
    "agents.policies": ["make_policy"],
    "agents.models": ["from_sb3"],
    "agents.saved": ["Agent"],
    "agents.general": ["GeneralAgent"],
    "agents.renewal.learned": ["RenewalAgent"],
    "agents.seeds": ["episode_seeds"],
    "runs.loopback": ["local_ray"],
    "report.page": ["write_report"],
    "study.compare": ["compare"],
    "study.benchmark": ["benchmark"],
    "study.frontier": ["frontier"],
    "study.recommend": ["recommend"],
    "study.collect": ["collect"],
    "study.sweep": ["sweep"],
    "study.advise": ["advise"],
    "study.train": ["train"],
    "study.tune": ["tune"],
    "study.watch": ["watch"],
    "study.match": ["match"],
    "study.paper.reproduce": ["reproduce"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

# The functions and classes. make_sb3_env is left out so that `import *` works without the extra `train`.
__all__ = sorted(_HOMES.keys() - {"make_sb3_env", "PRESETS"})

if TYPE_CHECKING:
    from mcs_gym import reference as reference
    from mcs_gym.agents.general import GeneralAgent as GeneralAgent
    from mcs_gym.agents.models import from_sb3 as from_sb3
    from mcs_gym.agents.policies import make_policy as make_policy
    from mcs_gym.agents.renewal.learned import RenewalAgent as RenewalAgent
    from mcs_gym.agents.saved import Agent as Agent
    from mcs_gym.agents.seeds import episode_seeds as episode_seeds
    from mcs_gym.envs.objectives import make_mo_env as make_mo_env
    from mcs_gym.envs.parallel import parallel_env as parallel_env
    from mcs_gym.envs.sb3 import make_sb3_env as make_sb3_env
    from mcs_gym.envs.single import make_env as make_env
    from mcs_gym.envs.view import View as View
    from mcs_gym.market.baselines import conventional_f as conventional_f
    from mcs_gym.market.baselines import conventional_s as conventional_s
    from mcs_gym.market.baselines import negotiation as negotiation
    from mcs_gym.market.baselines import quality_p as quality_p
    from mcs_gym.market.baselines import random_m as random_m
    from mcs_gym.market.futures import oia3m as oia3m
    from mcs_gym.market.futures import oia3m_at_rates as oia3m_at_rates
    from mcs_gym.market.measures import futures_metrics as futures_metrics
    from mcs_gym.market.measures import metrics as metrics
    from mcs_gym.market.measures import rosq as rosq
    from mcs_gym.market.mechanism import Mechanism as Mechanism
    from mcs_gym.market.model import Market as Market
    from mcs_gym.market.results import Contracts as Contracts
    from mcs_gym.market.results import Outcome as Outcome
    from mcs_gym.market.risk import true_risk as true_risk
    from mcs_gym.market.rules import Rules as Rules
    from mcs_gym.market.spot import o3m as o3m
    from mcs_gym.market.spot import omom as omom
    from mcs_gym.market.spot import transact as transact
    from mcs_gym.market.stability import Audit as Audit
    from mcs_gym.market.stability import Fault as Fault
    from mcs_gym.market.stability import audit as audit
    from mcs_gym.records.inspection import inspect_trips as inspect_trips
    from mcs_gym.records.trips import read_trips as read_trips
    from mcs_gym.report.page import write_report as write_report
    from mcs_gym.runs.loopback import local_ray as local_ray
    from mcs_gym.scenarios.presets import PRESETS as PRESETS
    from mcs_gym.study.advise import advise as advise
    from mcs_gym.study.benchmark import benchmark as benchmark
    from mcs_gym.study.collect import collect as collect
    from mcs_gym.study.compare import compare as compare
    from mcs_gym.study.frontier import frontier as frontier
    from mcs_gym.study.match import match as match
    from mcs_gym.study.paper.reproduce import reproduce as reproduce
    from mcs_gym.study.recommend import recommend as recommend
    from mcs_gym.study.sweep import sweep as sweep
    from mcs_gym.study.train import train as train
    from mcs_gym.study.tune import tune as tune
    from mcs_gym.study.watch import watch as watch


def __getattr__(name: str) -> Any:
    if name == "reference":
        return importlib.import_module("mcs_gym.reference")
    if name not in _HOMES:
        raise AttributeError(f"module 'mcs_gym' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mcs_gym.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "PRESETS", "reference"})


register_environments()
