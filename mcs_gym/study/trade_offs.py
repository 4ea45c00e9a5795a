"""What `frontier` returns."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mcs_gym.envs.reward import Weights
from mcs_gym.files.atomic import PathLike
from mcs_gym.files.printout import counted
from mcs_gym.files.writing import write_csv
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.metrics import JUDGED, METRICS
from mcs_gym.runs.folder import Request
from mcs_gym.study import frames, verdicts
from mcs_gym.study.entries import Entry
from mcs_gym.study.result import Result
from mcs_gym.study.samples import Sample, episode_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FILE = "frontier.png"
HOW_TO_READ = (
    "The first rows are general, under the weights below; fixed is a constant rate. Interactions are offers "
    "and answers exchanged on the day. A cancellation is a contract worker who came and was sent away."
)
THE_PAPERS_AIMS = ("service_quality", "fodsq", "interactions")


class Frontier(Result):
    """`general` under each set of weights, and constant rates. It prints as its verdict and tables.

    Each set earns a reward of its own, so they are compared on the paper's metrics alone.
    """

    def __init__(
        self,
        request: Request,
        entries: Sequence[Entry],
        samples: Sequence[Sample],
        seeds: Sequence[int],
        agents: int,
    ) -> None:
        super().__init__(request)
        self._entries, self._seeds, self._agents = entries, seeds, entries[:agents]
        self._samples = {entry.label: sample for entry, sample in zip(entries, samples, strict=True)}
        self._gains = {label: sample - self._samples["paper"] for label, sample in self._samples.items()}

    @cached_property
    def weights(self) -> pl.DataFrame:
        """`policy`, and the five weights that `general` played under that label."""
        rows = [[entry.label, *Weights.of(entry.settings)] for entry in self._agents]
        return pl.DataFrame(rows, ["policy", *(f"{term}_weight" for term in Weights._fields)], orient="row")

    @cached_property
    def summary(self) -> pl.DataFrame:
        """`policy, metric, mean, low, high`."""
        rows = frames.summary_rows(self._entries, list(self._samples.values()))
        return frames.frame(rows, ["policy", "metric"]).filter(
            pl.col("metric").is_in([*JUDGED, "overbooking"])
        )

    @cached_property
    def differences(self) -> pl.DataFrame:
        """`policy, against, metric, mean, low, high`: each policy minus the paper's rate."""
        rows = [
            {"policy": label, "against": "paper", "metric": metric} | frames.ends(gain.estimate(metric))
            for label, gain in self._gains.items()
            if label != "paper"
            for metric in JUDGED
        ]
        return frames.frame(rows, ["policy", "against", "metric"])

    @cached_property
    def episodes(self) -> pl.DataFrame:
        """A row for each policy and episode, with the columns that `compare` gives."""
        return frames.episodes_frame(episode_rows(self._entries, self._seeds, list(self._samples.values())))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each metric against the interactions, as a Matplotlib figure.

        Args:
            path: A file to write it to as well, such as "frontier.png".
        """
        from mcs_gym.report import plots

        means = {
            METRICS[name].axis: {label: float(sample[name].mean()) for label, sample in self._samples.items()}
            for name in JUDGED
        }
        return plots.frontier(
            path, means, METRICS["interactions"].axis, [entry.label for entry in self._agents]
        )

    def _find(self) -> Findings:
        headings = ["policy", *(METRICS[name].heading for name in JUDGED)]
        means = [
            [label, *(f"{sample[name].mean():.{METRICS[name].digits}f}" for name in JUDGED)]
            for label, sample in self._samples.items()
        ]
        gains = [
            [label, *(gain.estimate(name).text(METRICS[name].digits, "+") for name in JUDGED)]
            for label, gain in self._gains.items()
            if label != "paper"
        ]
        weights = [[label, *(f"{weight:g}" for weight in rest)] for label, *rest in self.weights.iter_rows()]
        listings = [
            Listing("Means per day", headings, means, HOW_TO_READ),
            Listing("The weights that general played", ["policy", *Weights._fields], weights),
            Listing(
                "Minus the paper's rate, paired by episode", headings, gains, "Brackets hold 95% intervals."
            ),
        ]
        title = f"Trade-offs on {self._request.settings.env_id}, {counted(len(self._seeds), 'test episode')}"
        notes = [f"general {self._agents[0].recipe.remark()}"]
        return Findings(title, self._verdict(), listings, {PLOT_FILE: "Means per day."}, notes)

    def _verdict(self) -> str:
        paper = self._samples["paper"]
        if reason := paper.too_small():
            return verdicts.no_verdict(reason)
        aims = "the paper's rate on quality, FoDSQ and interactions at once"
        winners = [entry.label for entry in self._agents if self._wins_on_all(entry.label)]
        if not winners:
            return f"With none of these weights does general clearly beat {aims}."
        sentences = [
            f"With the weights {verdicts.listed([repr(label) for label in winners])}, general beats {aims}."
        ]
        for label in winners:
            if worse := verdicts.changes(self._samples[label], paper, -1):
                sentences.append(f"With {label!r} it gives up ground on {verdicts.listed(worse)}.")
        return " ".join(sentences)

    def _wins_on_all(self, label: str) -> bool:
        """With intervals widened, because any of the sets could have been the winner."""
        gains = {
            METRICS[name]: self._gains[label].estimate(name, len(self._agents)) for name in THE_PAPERS_AIMS
        }
        return all(
            gain.above_zero if metric.better > 0 else gain.below_zero for metric, gain in gains.items()
        )

    def _write_files(self, folder: Path) -> None:
        for name in ("episodes", "summary", "differences", "weights"):
            table = getattr(self, name)
            write_csv(folder / f"{name}.csv", table.iter_rows(named=True), table.columns)
        self.plot(folder / PLOT_FILE)
