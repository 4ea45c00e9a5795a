"""What `benchmark` returns."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from mcs_gym import __version__
from mcs_gym.agents.base import Role
from mcs_gym.common.arrays import Floats
from mcs_gym.envs.settings import Settings
from mcs_gym.files.atomic import PathLike
from mcs_gym.files.printout import counted
from mcs_gym.files.writing import write_csv
from mcs_gym.report import intervals
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.intervals import Estimate
from mcs_gym.runs.folder import Request
from mcs_gym.scenarios.presets import PRESETS
from mcs_gym.scenarios.scenario import Scenario
from mcs_gym.study import frames
from mcs_gym.study.bounds import EPISODES, Bounds, rounded
from mcs_gym.study.entries import Entry
from mcs_gym.study.result import Result
from mcs_gym.study.samples import Sample, episode_rows
from mcs_gym.study.verdicts import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FILE = "benchmark.png"


class Played(NamedTuple):
    """The policy's reward per step in each episode of one preset, beside that preset's bounds."""

    rewards: Floats
    bounds: Bounds

    def shares(self) -> Floats:
        """One number per episode. Their mean is the score, and their spread its error (the delta method)."""
        gain, gap = self.rewards - self.bounds.floor, self.bounds.ceiling - self.bounds.floor
        score = gain.mean() / gap.mean()
        return score + (gain - score * gap) / gap.mean()

    def estimates(self) -> dict[str, Estimate]:
        return {
            "score": intervals.mean(self.shares()),
            "minus tuned": intervals.mean(self.rewards - self.bounds.floor),
            "minus paper": intervals.mean(self.rewards - self.bounds.paper),
        }


class Scorecard(Result):
    """A policy's scores. It prints as its verdict and table, and its frames hold the numbers.

    Attributes:
        score: The mean of the presets' scores, as (value, low, high) with a 95% interval. Presets in which
            contracts last count in it only if no other was played.
        skipped: For each preset that the policy could not play, the reason.
    """

    def __init__(
        self,
        request: Request,
        entries: Sequence[Entry],
        samples: Sequence[Sample],
        seeds: Sequence[int],
        skipped: dict[str, str],
    ) -> None:
        super().__init__(request)
        self._entries, self._samples, self._seeds, self.skipped = entries, samples, seeds, skipped
        self._played = {
            (preset := entry.varied["preset"]): Played(
                rounded(sample["reward"]), Bounds.load(preset, len(seeds))
            )
            for entry, sample in zip(entries, samples, strict=True)
        }
        self._estimates = {preset: played.estimates() for preset, played in self._played.items()}
        self._world = min((entry.settings.world for entry in entries), key=lambda world: world.lasting)
        self._suite = [name for name in PRESETS if _world_of(name).lasting == self._world.lasting]
        self._scored = [name for name in self._played if name in self._suite]
        # The presets share their seeds, so they are averaged within each episode first.
        self.score = intervals.mean(np.mean([self._played[name].shares() for name in self._scored], axis=0))

    @cached_property
    def table(self) -> pl.DataFrame:
        """`preset, score, low, high`, and the mean reward per step of the policy, floor and ceiling.

        The last row, "mean", holds the benchmark's score.
        """
        rows = [
            {"preset": preset, "reward": rewards.mean()}
            | {"floor": bounds.floor.mean(), "ceiling": bounds.ceiling.mean()}
            | frames.ends(self._estimates[preset]["score"])
            for preset, (rewards, bounds) in self._played.items()
        ]
        rows.append({"preset": "mean"} | frames.ends(self.score))
        table = frames.frame(rows, ["preset"], [*frames.ENDS, "reward", "floor", "ceiling"])
        return table.rename({"mean": "score"})

    @cached_property
    def differences(self) -> pl.DataFrame:
        """`preset, against, mean, low, high`: the policy's reward per step minus `tuned`'s and `paper`'s."""
        rows = [
            {"preset": preset, "against": against} | frames.ends(estimates[f"minus {against}"])
            for preset, estimates in self._estimates.items()
            for against in ("tuned", "paper")
        ]
        return frames.frame(rows, ["preset", "against"])

    @cached_property
    def episodes(self) -> pl.DataFrame:
        """A row for each preset and episode, with the columns that `compare` gives."""
        return frames.episodes_frame(episode_rows(self._entries, self._seeds, self._samples), ["preset"])

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each preset's score and their mean, as a Matplotlib figure.

        Args:
            path: A file to write it to as well, such as "benchmark.png".
        """
        from mcs_gym.report.plots import scores

        each = {preset: estimates["score"] for preset, estimates in self._estimates.items()}
        return scores(path, each | {"mean": self.score}, self._entries[0].label)

    def _find(self) -> Findings:
        rows = [
            [
                preset,
                found["score"].text(2),
                *(found[f"minus {name}"].text(3, "+") for name in ("tuned", "paper")),
            ]
            for preset, found in self._estimates.items()
        ]
        note = (
            "Differences are in reward per step, paired by episode; paper is the paper's rate. Brackets hold "
            "95% intervals."
        )
        columns = ["preset", "score", "minus tuned", "minus paper"]
        listing = Listing("Scores", columns, rows, note, brief=["minus paper"])
        title = f"The benchmark of mcs-gym {__version__}, {counted(len(self._seeds), 'episode')} per preset"
        pictures = {PLOT_FILE: "Scores with 95% intervals."}
        return Findings(title, " ".join(self._sentences()), [listing], pictures, list(self._notes()))

    def _sentences(self) -> Iterator[str]:
        noise = self._request.settings.cost_noise
        yield (
            f"{self._entries[0].label} scores {self.score.text(2)} on {counted(len(self._scored), 'preset')}"
            f"{f' with a cost noise of {noise:g}' if noise else ''}, where 0 is {self._world.yardstick} "
            "(tuned) and 1 is hindsight with a rate per task."
        )
        for name in self._played:
            if name not in self._suite:
                yield (
                    f"Apart from that, it scores {self._estimates[name]['score'].text(2)} on {name}, where 0 "
                    f"is {_world_of(name).yardstick}."
                )
        for against, role in {"tuned": self._world.yardstick, "paper": Role.PAPER.value}.items():
            if lost := [
                name for name in self._scored if self._estimates[name][f"minus {against}"].below_zero
            ]:
                yield f"It loses to {role} on the preset{'s' if lost[1:] else ''} {listed(lost)}."
        if self._scored != self._suite or len(self._seeds) < EPISODES:
            size = len(self._suite)
            whole = f"{EPISODES} episodes of {counted(size, 'preset')}"
            yield f"This score is partial: the full one takes {whole}."

    def _notes(self) -> Iterator[str]:
        for reason in dict.fromkeys(self.skipped.values()):
            names = [preset for preset in self.skipped if self.skipped[preset] == reason]
            yield f"{listed(names)} {'are' if names[1:] else 'is'} left out: {reason}."
        yield from dict.fromkeys(
            f"{entry.label} {remark}"
            for entry in self._entries
            if entry.recipe.role is Role.RIVAL and (remark := entry.recipe.remark())
        )

    def _write_files(self, folder: Path) -> None:
        tables = {"scores": self.table, "differences": self.differences, "episodes": self.episodes}
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table.iter_rows(named=True), table.columns)
        self.plot(folder / PLOT_FILE)


def _world_of(preset: str) -> Scenario:
    return Settings(preset=preset).world
