"""The best constant rate, found on seeds that no test uses."""

import numpy as np

from mcs_gym.agents.base import Markets, Recipe, Role
from mcs_gym.agents.constant import Constant, Fixed
from mcs_gym.agents.episodes import mean_rewards
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.fingerprint import fingerprint
from mcs_gym.envs.actions import Levers
from mcs_gym.envs.settings import Settings

RATE_STEP = 0.05
# A race: so many rates stay in until each has played so many episodes, all on the same seeds.
STAGES = ((21, 5), (7, 16), (3, 64))

_found: dict[str, float] = {}


class Tuned(Recipe):
    role, follows_reward = Role.TUNED, True

    def ready(self, settings: Settings) -> Recipe:
        return Found(tuned_rate(settings))

    def build(self, settings: Settings, markets: Markets) -> Constant:
        return Constant(settings, tuned_rate(settings))


class Found(Fixed):
    """`tuned`, once its race is run."""

    role = Role.TUNED

    def remark(self) -> str:
        return f"plays {self.rate:g}."


def tuned_rate(settings: Settings) -> float:
    """The rate in 0, 0.05 … 1 with the best mean reward on the tuning seeds and the training days."""
    if not settings.mechanism.follows_rate:
        return 0.0
    # A constant looks at nothing, so what it would be shown makes no difference.
    settings = settings.replace(control="market", split="train", observation="features", cost_noise=0)
    if settings.user_code:  # Nothing tells us whether it still gives what it gave.
        return _race(settings)
    key = fingerprint((settings.stored(), settings.source.content()))
    if key not in _found:
        _found[key] = _race(settings)
    return _found[key]


def _race(settings: Settings) -> float:
    rates, seeds = Levers(settings).grid(RATE_STEP), episode_seeds("tune", 0, STAGES[-1][1])
    totals, played = np.zeros(len(rates)), 0
    for kept, episodes in STAGES:
        leaders = np.sort(np.argsort(-totals, kind="stable")[:kept])
        rates, totals = rates[leaders], totals[leaders]
        policies = [Constant(settings, rate) for rate in rates]
        totals += mean_rewards(settings, policies, seeds[played:episodes]).sum(axis=1)
        played = episodes
    return float(rates[totals.argmax()])
