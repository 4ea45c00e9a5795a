"""Policies on the same test episodes, against the paper's rate and the best constant."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mcs_gym.agents.saved import Agent
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import count
from mcs_gym.envs.settings import Settings
from mcs_gym.files.writing import write_csv
from mcs_gym.report import plots, statistics
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.page import finish
from mcs_gym.report.statistics import FEW_EPISODES, Estimate, mean
from mcs_gym.runs.folder import open_run
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Runner
from mcs_gym.study.entries import (
    Entry,
    column,
    digest,
    entries_for,
    episode_rows,
    play_entries,
    refuse_repeats,
)

PLOT_FILE = "compare.png"
# Each metric's heading and digits.
HEADLINE = {
    "reward": ("reward", 3),
    "service_quality": ("quality", 1),
    "fodsq": ("FoDSQ", 3),
    "interactions": ("interactions", 0),
    "cancellations": ("cancellations", 1),
}
_OTHERS = {
    "overbooking": ("mean rate", 2),
    "worker_payment": ("payment", 1),
    "worker_utility": ("worker utility", 1),
    "dip_ms": ("DIP, ms", 0),
    "ecip_mj": ("ECIP, mJ", 0),
}
REWARD_WARNING = (
    "The reward compares rates under one mechanism. Compare mechanisms on the paper's metrics: "
    "one that avoids the spot market pays neither of the reward's charges."
)


def compare(
    settings: Settings, policies: Sequence[str], episodes: int, seed: int, folder: Path, runner: Runner,
    overwrite: bool = False,
) -> Findings:  # fmt: skip
    """Play the policies, and write episodes.csv, a plot and a report into `folder`."""
    seeds, testing = episode_seeds("test", seed, count("episodes", episodes)), settings.replace(split="test")
    entries = [entry for name in policies for entry in entries_for(name, testing)]
    refuse_repeats(entries)
    asked = len(entries)
    entries += [] if "paper" in policies else entries_for("paper", testing)
    options = {"policy": list(policies), "episodes": episodes, "seed": seed}
    open_run(folder, "compare", settings, options, digest(entries), overwrite)
    entries = [entry.ready() for entry in entries]
    results = play_entries(entries, seeds, runner, folder / PIECES)
    write_csv(folder / "episodes.csv", episode_rows(entries[:asked], seeds, results[:asked]))
    if len(entries) > asked:
        write_csv(folder / "reference.csv", episode_rows(entries[asked:], seeds, results[asked:]))
    return finish(Comparison(entries, results).findings(folder), folder)


class Comparison:
    """The statistics of entries × episodes × COLUMNS. One entry is `paper`."""

    def __init__(self, entries: Sequence[Entry], results: Floats) -> None:
        self.entries, self.results = entries, results
        self.labels = [entry.label for entry in entries]
        self.rewards = dict(zip(self.labels, column(results, "reward"), strict=True))
        self.paper, self.tuned, self.hindsight = "paper", self._first("tuned"), self._first("hindsight")
        mechanism = entries[self.labels.index("paper")].settings.mechanism
        self.rivals = [entry for entry in entries if entry.settings.mechanism == mechanism]

    def findings(self, folder: Path) -> Findings:
        settings, episodes = self.entries[0].settings, self.results.shape[1]
        gains = {entry.label: self.difference(entry.label, self.paper) for entry in self.rivals}
        panels = {HEADLINE[name][0]: self._means(name) for name in HEADLINE}
        plots.comparison(folder / PLOT_FILE, self.labels, {"reward less the paper's": gains} | panels)
        listings = [
            self._metrics("Means with 95% intervals", HEADLINE, "Reward is a step's; the rest are a day's."),
            self._differences(),
            *self._learners(),
            self._metrics("The paper's other metrics", _OTHERS, "", rosq="conventional_s" in self.labels),
        ]
        notes = [f"tuned plays {str(e.policy).split(':')[1]}." for e in self.entries if e.label == self.tuned]
        notes += [REWARD_WARNING] * (len(self.rivals) < len(self.entries))
        notes += ["Add --policy tuned to compare with the best constant rate."] * (self.tuned is None)
        pictures = {PLOT_FILE: "Means with 95% bootstrap intervals; the first panel is paired by episode."}
        title = f"Comparison on {settings.env_id}, {episodes} test episode(s)"
        return Findings(title, self.verdict(), listings, pictures, notes)

    def difference(self, label: str, reference: str) -> Estimate:
        return mean(self.rewards[label] - self.rewards[reference])

    def verdict(self) -> str:
        """The best policy that does not see the future, against tuned and paper."""
        if self.results.shape[1] < FEW_EPISODES:
            return f"Fewer than {FEW_EPISODES} episodes are too few for a verdict."
        rivals = [e.label for e in self.rivals if e.kind not in ("hindsight", "paper", "tuned")]
        best = max(rivals, key=lambda label: self.rewards[label].mean(), default=self.tuned)
        if best is None:
            quality = column(self.results, "service_quality").mean(axis=1)
            return f"{self.labels[quality.argmax()]} has the most service quality, {quality.max():.1f} a day."
        against = {self.tuned: "the best constant rate", self.paper: "the paper's rate"}
        clauses = [_relation(self.difference(best, at), against[at]) for at in against if at and at != best]
        lead = f"{best}, the best of {len(rivals)} rivals," if len(rivals) > 1 else best
        return f"In reward a step, {lead} {' and '.join(clauses)}."

    def _first(self, kind: str) -> str | None:
        """The label of this kind of policy, with one rate if there is a choice."""
        found = sorted((e for e in self.entries if e.kind == kind), key=lambda entry: entry.settings.control)
        return found[0].label if found else None

    def _means(self, name: str) -> dict[str, Estimate]:
        return dict(zip(self.labels, map(mean, column(self.results, name)), strict=True))

    def _metrics(
        self, title: str, chosen: dict[str, tuple[str, int]], note: str, rosq: bool = False
    ) -> Listing:
        cells = {
            head: [e.text(digits) for e in self._means(name).values()]
            for name, (head, digits) in chosen.items()
        }
        if rosq:
            quality = column(self.results, "service_quality")
            best = quality[self.labels.index("conventional_s")]
            cells["RoSQ"] = [mean(row).text() for row in quality / np.where(best > 0, best, np.nan)]
        return Listing(
            title, ["policy", *cells], [*map(list, zip(self.labels, *cells.values(), strict=True))], note
        )

    def _differences(self) -> Listing:
        references = [label for label in (self.paper, self.tuned) if label]
        columns = ["policy", *(head for at in references for head in (f"less {at}", f"P(beats {at})"))]
        rows = []
        for label, rewards in self.rewards.items():
            row = [label]
            for at in references:
                chance = statistics.improvement(rewards, self.rewards[at])
                row += (
                    ["", ""] if at == label else [self.difference(label, at).text(4, "+"), chance.percent()]
                )
            fair = any(entry.label == label for entry in self.rivals)
            rows.append(row + [cell if fair else "" for cell in self._gap(rewards)])
        note = "P is the share of episodes won."
        if self._gap(self.rewards[self.paper]):
            columns.append("gap closed")
            note += f" The gap runs from {self.tuned} to {self.hindsight}, which sees the future."
        return Listing("Paired differences in reward a step", columns, rows, note)

    def _gap(self, rewards: Floats) -> list[str]:
        if not (self.tuned and self.hindsight):
            return []
        return [
            statistics.gap_closed(rewards, self.rewards[self.tuned], self.rewards[self.hindsight]).percent()
        ]

    def _learners(self) -> list[Listing]:
        """Agents whose training differs only in its seed, taken together."""
        groups = defaultdict(list)
        for entry in self.entries:
            if isinstance(agent := entry.policy, Agent):
                recipe = json.dumps([agent.training | {"seed": None}, agent.settings], sort_keys=True)
                groups[f"{agent.training.get('algo')}, {entry.settings.control} control", recipe].append(
                    entry.label
                )
        reference, rows = self.tuned or self.paper, []
        for (name, _), labels in groups.items():
            if len(labels) > 1:
                rewards = np.array([self.rewards[label] for label in labels])
                gain = statistics.interquartile_mean(rewards - self.rewards[reference]).text(4, "+")
                middle = statistics.interquartile_mean(rewards).text()
                rows.append([name, str(len(labels)), middle, gain, *self._gap(rewards.mean(axis=0))])
        columns = ["learner", "seeds", "IQM reward", f"IQM less {reference}", "mean gap closed"]
        note = "IQM is the interquartile mean of the seeds; its interval resamples both seeds and episodes."
        return [Listing("Across training seeds", columns[: len(rows[0])], rows, note)] if rows else []


def _relation(difference: Estimate, other: str) -> str:
    return f"{difference.verb()} {other} ({difference.text(4, '+')})"
