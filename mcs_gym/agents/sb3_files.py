"""Loading a model that Stable-Baselines3 saved, whichever algorithm made it."""

import importlib
import json
import zipfile
from pathlib import Path
from typing import Any

from mcs_gym.common.extras import require_extra
from mcs_gym.common.user_errors import call

# A saved model does not name its algorithm. Each is known by an entry that those after it lack.
_ALGORITHMS = {
    "_last_lstm_states": "sb3_contrib.RecurrentPPO",
    "top_quantiles_to_drop_per_net": "sb3_contrib.TQC",
    "cg_max_steps": "sb3_contrib.TRPO",
    "clip_range": "stable_baselines3.PPO",
    "target_entropy": "stable_baselines3.SAC",
    "target_policy_noise": "stable_baselines3.TD3",
    "n_steps": "stable_baselines3.A2C",
}


def load_sb3(path: Path) -> Any:
    require_extra("train")
    if not path.is_file() and not (path := path.with_name(f"{path.name}.zip")).is_file():
        raise FileNotFoundError(f"{path.with_suffix('')} does not exist")
    try:
        with zipfile.ZipFile(path) as archive:
            entries = json.loads(archive.read("data"))
        home, name = next(found for key, found in _ALGORITHMS.items() if key in entries).split(".")
    except (zipfile.BadZipFile, KeyError, ValueError, StopIteration):
        raise ValueError(f"{path} is not a saved Stable-Baselines3 model, or is cut off") from None
    algorithm = getattr(call(f"loading {path}", importlib.import_module, home), name)
    return call(f"loading {path}", algorithm.load, path, device="cpu")
