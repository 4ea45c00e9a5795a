"""What `compare` returns."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mcs_gym.common.checks import one_of
from mcs_gym.files.atomic import PathLike
from mcs_gym.files.printout import counted
from mcs_gym.files.writing import Row, write_csv
from mcs_gym.report.findings import Findings
from mcs_gym.report.intervals import Estimate
from mcs_gym.report.metrics import HEADLINE, JUDGED, METRICS
from mcs_gym.runs.folder import Request
from mcs_gym.study import frames
from mcs_gym.study.comparison_tables import listings
from mcs_gym.study.entries import Entry
from mcs_gym.study.result import Result
from mcs_gym.study.samples import Sample, columns_of, episode_rows
from mcs_gym.study.standings import Standings
from mcs_gym.study.unsigned import why_none_signs
from mcs_gym.study.verdicts import REWARD_WARNING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FILE = "compare.png"


class Comparison(Result):
    """Policies on the same episodes. It prints as its verdict and tables, and its frames hold the numbers.

    In the frames, `low` and `high` are the ends of a 95% interval. They are null if the sample is too small
    for one, or does not vary.
    """

    def __init__(
        self,
        request: Request,
        entries: Sequence[Entry],
        samples: Sequence[Sample],
        seeds: Sequence[int],
        asked: int,
    ) -> None:
        super().__init__(request)
        self._entries, self._samples, self._seeds, self._asked = entries, samples, seeds, slice(asked)
        self._standings = Standings(entries, samples, request.settings.mechanism)

    @cached_property
    def episodes(self) -> pl.DataFrame:
        """A row for each policy and episode: `policy`, `seed`, `return`, `reward` and the means of `info`."""
        return frames.episodes_frame(self._episode_rows(self._asked))

    @cached_property
    def summary(self) -> pl.DataFrame:
        """`policy, metric, mean, low, high`."""
        rows = frames.summary_rows(self._entries[self._asked], self._samples[self._asked])
        return frames.frame(rows, ["policy", "metric"])

    @cached_property
    def differences(self) -> pl.DataFrame:
        """`policy, against, metric, mean, low, high`: each policy minus `paper` and minus `tuned`."""
        rows = [
            {"policy": entry.label, "against": against, "metric": metric}
            | frames.ends(self.difference(entry.label, against, metric))
            for entry in self._entries[self._asked]
            for against in self._standings.references
            if against != entry.label
            for metric in columns_of(self._samples)
        ]
        return frames.frame(rows, ["policy", "against", "metric"])

    def difference(self, policy: str, against: str, metric: str = "reward") -> Estimate:
        """One policy minus any other, paired by episode, as (value, low, high).

        Args:
            policy: A label.
            against: Another label.
            metric: A column of `episodes`.
        """
        one_of("policy", policy, self._standings.samples)
        one_of("against", against, self._standings.samples)
        one_of("metric", metric, columns_of(self._samples))
        return self._standings.difference(policy, against).estimate(metric)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The means and their intervals, as a Matplotlib figure.

        Args:
            path: A file to write it to as well, such as "compare.png" or "compare.pdf".
        """
        from mcs_gym.report import plots

        standings, paper = self._standings, self._standings.paper
        lead, shown = ("service_quality", JUDGED) if standings.others else ("reward", HEADLINE)
        gains = f"{METRICS[lead].axis}, minus {paper}"
        panels = {gains: {label: self.difference(label, paper, lead) for label in standings.samples}}
        for name in shown:
            panels[METRICS[name].axis] = {label: s.level(name) for label, s in standings.samples.items()}
        return plots.comparison(path, list(standings.samples), panels, gains)

    def _find(self) -> Findings:
        title = f"Comparison on {self._request.settings.env_id}, {counted(len(self._seeds), 'test episode')}"
        pictures = {PLOT_FILE: "Means with 95% intervals. The first panel is paired by episode."}
        return Findings(title, self._verdict(), listings(self._standings), pictures, list(self._notes()))

    def _verdict(self) -> str:
        settings, standings = self._request.settings, self._standings
        signs = any(standings.samples[entry.label]["signed"].any() for entry in standings.rivals)
        if signs or standings.others or not settings.mechanism.follows_rate:
            return standings.verdict()
        why = why_none_signs(settings, self._seeds[0])
        return f"No task signs contracts under any of these policies, so the rate changes nothing. {why}"

    def _notes(self) -> Iterator[str]:
        standings = self._standings
        for entry in self._entries:
            if remark := entry.recipe.remark():
                yield f"{entry.label} {remark}"
        if (days := self._samples[0].days) is not None:
            yield (
                f"All episodes replay the same {len(days)} held-out days, so the intervals allow for other "
                "days too. Figures that cannot allow for them have no interval."
            )
        if len(standings.contenders) > 1 and not self._samples[0].too_small():
            yield "The verdict's intervals are widened, because its policy was picked as the best."
        if standings.others:
            yield REWARD_WARNING
        if len(standings.rivals) > 1 and standings.tuned is None:
            yield f"Add the policy tuned to compare with {standings.yardstick}."

    def _episode_rows(self, chosen: slice) -> Iterator[Row]:
        return episode_rows(self._entries[chosen], self._seeds, self._samples[chosen])

    def _write_files(self, folder: Path) -> None:
        write_csv(folder / "episodes.csv", self._episode_rows(self._asked))
        if len(self._entries) > self._asked.stop:
            write_csv(folder / "reference.csv", self._episode_rows(slice(self._asked.stop, None)))
        for name, table in {"summary": self.summary, "differences": self.differences}.items():
            write_csv(folder / f"{name}.csv", table.iter_rows(named=True), table.columns)
        self.plot(folder / PLOT_FILE)
