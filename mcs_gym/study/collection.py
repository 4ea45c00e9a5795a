"""What `collect` returns."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mcs_gym import __version__
from mcs_gym.common.arrays import Floats
from mcs_gym.files.printout import counted
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.page import findings_html
from mcs_gym.report.text import findings_text
from mcs_gym.study.entries import Entry

if TYPE_CHECKING:
    from minari import MinariDataset

FORMAT_VERSION = 1


class References(NamedTuple):
    """The mean returns of `tuned` and `hindsight` on a data set's own episodes."""

    tuned: float
    hindsight: float
    hindsight_episodes: int

    @classmethod
    def of(cls, tuned: Floats, hindsight: Floats) -> "References":
        """`hindsight` may have played only the first episodes. Its lead there is added to `tuned`'s mean."""
        lead = hindsight - tuned[: len(hindsight)]
        return cls(float(tuned.mean()), float(tuned.mean() + lead.mean()), len(hindsight))

    @property
    def give_a_scale(self) -> bool:
        return self.hindsight > self.tuned + 1e-9


class Collection:
    """A data set that was collected. It prints as its verdict and scores.

    Attributes:
        name: Its Minari id.
        path: Its folder.
        returns: Each episode's return.
        references: The mean returns of `tuned` and `hindsight`, which score 0 and 1.
    """

    def __init__(
        self, name: str, path: Path, entry: Entry, exploration: float, returns: Floats, references: References
    ) -> None:
        self.name, self.path, self.returns, self.references = name, path, returns, references
        self._settings, self._exploration = entry.settings, exploration
        self._policy = f"{entry.label} with exploration {exploration:g}" if exploration else entry.label

    def load(self) -> "MinariDataset":
        """The data set, as `minari.load_dataset` gives it."""
        import minari

        return minari.MinariDataset(self.path / "data")

    def metadata(self) -> dict[str, object]:
        """What Minari stores beside the episodes."""
        low, high, episodes = self.references
        scores = {"ref_min_score": low, "ref_max_score": high, "num_episodes_average_score": episodes}
        ours = {"format_version": FORMAT_VERSION, "version": __version__, "exploration": self._exploration}
        described: dict[str, object] = {
            "algorithm_name": self._policy,
            "description": f"{self._contents()}.",
            "mcs_gym": ours,
        }
        return {**described, **scores} if self.references.give_a_scale else described

    @property
    def verdict(self) -> str:
        """What was collected, in words."""
        return f"Collected {self._contents()} as {self.name}."

    @property
    def findings(self) -> Findings:
        """The verdict and the table, as text."""
        low, high, _ = self.references
        scaled = self.references.give_a_scale
        returns = {"the data set": float(self.returns.mean()), "tuned": low, "hindsight": high}
        rows = [
            [name, f"{mean:.3f}", f"{(mean - low) / (high - low):z.2f}" if scaled else "n/a"]
            for name, mean in returns.items()
        ]
        note = "Scores are those of minari.get_normalized_score, on the data set's own episodes."
        if not scaled:
            note = "hindsight earns no more than tuned here, so the data set has no reference scores."
        listing = Listing("Reference scores", ["policy", "mean return", "score"], rows, note)
        return Findings("A data set in the local Minari folder", self.verdict, [listing], {})

    def _contents(self) -> str:
        episodes, steps = len(self.returns), counted(len(self.returns) * self._settings.periods, "step")
        return f"{counted(episodes, 'episode')} ({steps}) of {self._policy} on {self._settings.env_id}"

    def __repr__(self) -> str:
        return findings_text(self.findings)

    def _repr_html_(self) -> str:
        return findings_html(self.findings)
