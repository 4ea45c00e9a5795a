"""A search of the training settings with Optuna, which can be stopped and resumed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcs_gym.agents.episodes import mean_rewards
from mcs_gym.agents.hyperparameters import DEFAULTS
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.extras import require_extra
from mcs_gym.envs.settings import Settings

require_extra("train", "optuna")
import optuna  # noqa: E402
from optuna.storages.journal import JournalFileBackend, JournalStorage  # noqa: E402

from mcs_gym.agents.training import Training  # noqa: E402

JOURNAL_FILE = "trials.log"
_Float, _Choice = optuna.distributions.FloatDistribution, optuna.distributions.CategoricalDistribution
_SHARED = {"learning_rate": _Float(1e-4, 1e-2, log=True), "width": _Choice([32, 64, 128])}
SPACES: dict[str, dict[str, Any]] = {
    "ppo": _SHARED
    | {"rollout": _Choice([48, 96, 240, 480]), "epochs": _Choice([3, 5, 10, 20])}
    | {"log_std_init": _Float(-2.5, 0), "log_std_final": _Float(-4, -1)},
    "sac": _SHARED
    | {
        "batch_size": _Choice([64, 128, 256, 512]),
        "gradient_steps": _Choice([1, 3, 6]),
        "ent_coef": _Float(1e-3, 0.3, log=True),
    },
}


def tune(
    settings: Settings, algo: str, steps: int, trials: int, episodes: int, seed: int, folder: Path,
    progress: Callable[[list[dict[str, Any]]], object],
) -> list[dict[str, Any]]:  # fmt: skip
    """Train until `trials` trials are finished, and return them. The first tries the defaults.

    Every trial trains on the same seeds, and is scored by its mean reward a step on the same tuning episodes.
    `progress` is given the finished trials after each one.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = JournalStorage(JournalFileBackend(str(folder / JOURNAL_FILE)))
    study = optuna.create_study(storage=storage, study_name="tune", direction="maximize", load_if_exists=True)
    settings, seeds = settings.replace(split="train"), episode_seeds("tune", seed, episodes)
    while len(finished := _finished(study)) < trials:
        # Seeded by the count, so that a resumed search does not draw its first trials again.
        study.sampler = optuna.samplers.TPESampler(seed=(seed + len(finished)) % 2**32, n_startup_trials=5)
        if not finished:
            study.enqueue_trial({name: DEFAULTS[algo, settings.control][name] for name in SPACES[algo]})
        trial = study.ask(SPACES[algo])
        agent = Training(settings, algo, steps, seed, trial.params).run()
        study.tell(trial, float(mean_rewards(settings, [agent], seeds).mean()))
        progress(_finished(study))
    return finished


def _finished(study: optuna.Study) -> list[dict[str, Any]]:
    trials = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    return [{"trial": number, "reward": trial.value} | trial.params for number, trial in enumerate(trials)]
