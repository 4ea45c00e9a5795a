"""Training settings that suit this problem."""

from collections.abc import Mapping
from typing import Any

from mcs_gym.market import checks

# A rate changes nothing in later periods, so gamma is 0. Rollouts count the environment's steps.
_SHARED = {"markets": 8, "width": 64, "gamma": 0.0}
DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _SHARED
    | {"learning_rate": 1e-3, "rollout": 240, "minibatches": 4, "epochs": 10}
    | {"log_std_init": -1.2, "log_std_final": -1.2},
    "sac": _SHARED | {"learning_rate": 1e-3, "batch_size": 256, "gradient_steps": 2, "ent_coef": 0.02},
}
ALGORITHMS = tuple(DEFAULTS)
DEFAULT_STEPS = 24_000
_RANGES = {"gamma": (0, 1), "learning_rate": (1e-8, 1), "log_std_init": (-10, 2), "log_std_final": (-10, 2), "ent_coef": (0, 100)}


def hyperparameters(algo: str, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The algorithm's defaults with some changed, checked."""
    checks.one_of("algo", algo, ALGORITHMS)
    chosen = dict(DEFAULTS[algo])
    for name, value in (changes or {}).items():
        checks.one_of(f"a hyperparameter of {algo}", name, chosen)
        chosen[name] = checks.number(name, value, *_RANGES[name]) if name in _RANGES else checks.count(name, value)
    if chosen["markets"] % 2:
        raise ValueError(f"markets is {chosen['markets']}; it must be even, because markets train in pairs")
    return chosen
