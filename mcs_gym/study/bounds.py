"""The benchmark's episodes, and what its floor and its ceiling earn in each. Both ship with the package."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.agents.tuned import tuned_rate
from mcs_gym.common.arrays import Floats
from mcs_gym.envs.settings import Settings
from mcs_gym.files.versions import read_versioned
from mcs_gym.files.writing import write_json
from mcs_gym.runs.runner import Runner
from mcs_gym.study.entries import Named, entries_for
from mcs_gym.study.samples import play_entries

FORMAT_VERSION = 1
SEED = 2306
EPISODES = 50
FOLDER = Path(__file__).with_name("shipped")
PLAYERS = {"floor": "tuned", "ceiling": "hindsight:task", "paper": "paper"}


class Bounds(NamedTuple):
    """One preset's reward per step in each episode, for each of PLAYERS. `rate` is what the floor plays."""

    rate: float
    floor: Floats
    ceiling: Floats
    paper: Floats

    @classmethod
    def load(cls, preset: str, episodes: int = EPISODES) -> "Bounds":
        stored = read_versioned(FOLDER / f"{preset}.json", FORMAT_VERSION)
        return cls(stored["rate"], *(np.array(stored[name][:episodes]) for name in PLAYERS))

    @classmethod
    def measure(cls, preset: str, runner: Runner) -> "Bounds":
        settings = Settings(preset=preset, split="test")
        entries = [entries_for(Named(*player), settings)[0].ready() for player in PLAYERS.items()]
        samples = play_entries(entries, benchmark_seeds(), runner, None)
        return cls(tuned_rate(settings), *(sample["reward"] for sample in samples))

    def save(self, preset: str) -> None:
        rewards = {name: rounded(getattr(self, name)).tolist() for name in PLAYERS}
        write_json(FOLDER / f"{preset}.json", {"format_version": FORMAT_VERSION, "rate": self.rate} | rewards)


def benchmark_seeds(episodes: int = EPISODES) -> list[int]:
    """Test seeds, which nothing is trained or tuned on."""
    return episode_seeds("test", SEED, episodes)


def rounded(rewards: Floats) -> Floats:
    """Without the last digits, in which machines differ, so that the floor's own policy scores exactly 0."""
    return rewards.round(8)
