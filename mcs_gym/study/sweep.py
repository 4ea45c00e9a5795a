"""Policies over a grid of settings, on the same test episodes."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import count, suggestion
from mcs_gym.envs.settings import Settings
from mcs_gym.files.writing import write_csv
from mcs_gym.records.options import TRIP_KEYWORDS
from mcs_gym.report import plots
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.page import finish
from mcs_gym.report.statistics import student
from mcs_gym.runs.config import KEYS, assign, parse_value
from mcs_gym.runs.folder import open_run
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Runner
from mcs_gym.study.compare import HEADLINE, REWARD_WARNING
from mcs_gym.study.entries import (
    COLUMNS,
    Entry,
    column,
    digest,
    entries_for,
    episode_rows,
    play_entries,
    refuse_repeats,
)

PLOT_FILE = "sweep.png"


def sweep(
    settings: Settings, vary: Sequence[str], policies: Sequence[str], episodes: int, seed: int, folder: Path,
    runner: Runner, overwrite: bool = False, tell: Callable[[str], object] = str,
) -> Findings:  # fmt: skip
    """Play each policy at each point of the grid, and write episodes.csv, a plot and a report.

    `tell` is given an account of each reading of a trips file that the grid asks for.
    """
    grid, seeds = parse_grid(vary), episode_seeds("test", seed, count("episodes", episodes))
    entries = _entries(settings, grid, policies)
    if any(key.split(".")[0] in ("trips", *TRIP_KEYWORDS) for key in grid):
        for account in dict.fromkeys(
            f"{e.settings.trips}{getattr(e.settings.source, 'account', '')}" for e in entries
        ):
            tell(account)
    options = {"vary": list(vary), "policy": list(policies), "episodes": episodes, "seed": seed}
    open_run(folder, "sweep", settings, options, digest(entries), overwrite)
    entries = [entry.ready() for entry in entries]
    results = play_entries(entries, seeds, runner, folder / PIECES)
    columns = list(dict.fromkeys([*grid, "policy", "seed", *COLUMNS]))
    write_csv(folder / "episodes.csv", episode_rows(entries, seeds, results), columns)
    return finish(_findings(grid, entries, results, folder), folder)


def parse_grid(vary: Sequence[str]) -> dict[str, list[str]]:
    """Each KEY=V1,V2 as a key and the texts of its values."""
    grid: dict[str, list[str]] = {}
    for text in vary:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = [value.strip() for value in re.split(r",(?![^\[]*\])", listed)]
        if key.split(".")[0] not in (*KEYS, "overbooking"):
            raise ValueError(f"--vary: unknown key {key!r}.{suggestion(key, [*KEYS, 'overbooking'])}")
        if not all(values) or key in grid:
            raise ValueError(f"--vary is {text!r}; it must be KEY=V1,V2, and each key may come once")
        grid[key] = values
    if not grid:
        raise ValueError("sweep needs something to vary, as in --vary overbooking=0,0.3,0.6")
    return grid


def _entries(settings: Settings, grid: dict[str, list[str]], policies: Sequence[str]) -> list[Entry]:
    """In the grid's order. Constant rates stand beside the named policies, which choose their own."""
    keys, entries = [key for key in grid if key != "overbooking"], []
    for values in itertools.product(*(grid[key] for key in keys)):
        varied, stored = dict(zip(keys, values, strict=True)), settings.stored()
        changes = {key.split(".")[0]: stored.get(key.split(".")[0]) for key in keys}
        for key, text in varied.items():
            assign(changes, key, text if key in ("trips", "market") else parse_value(text), "--vary")
        point = settings.replace(split="test", **changes)
        for rate in grid.get("overbooking", []):
            entries += entries_for(f"fixed:{rate}", point, varied | {"overbooking": rate})
        for name in policies or ([] if "overbooking" in grid else ["paper"]):
            entries += entries_for(name, point, varied)
    refuse_repeats(entries)
    return entries


def _findings(grid: dict[str, list[str]], entries: list[Entry], results: Floats, folder: Path) -> Findings:
    means = {HEADLINE[name][0]: list(map(student, column(results, name))) for name in HEADLINE}
    mixed = len({entry.settings.mechanism for entry in entries}) > 1
    judged, what = ("service_quality", "service quality") if mixed else ("reward", "reward a step")
    scores, digits = column(results, judged), HEADLINE[judged][1] + 1
    ranked = sorted(range(len(entries)), key=lambda at: (entries[at].kind == "hindsight", -scores[at].mean()))
    rows = [
        [entry.varied.get(key, "") for key in grid]
        + [entry.label, *(means[head][at].text(places) for head, places in HEADLINE.values())]
        + ["" if at == ranked[0] else student(scores[at] - scores[ranked[0]]).text(digits, "+")]
        for at, entry in enumerate(entries)
    ]
    verdict = (
        f"The highest {what} is {scores[ranked[0]].mean():.{digits - 1}f}, with {_name(entries[ranked[0]])}"
    )
    if len(ranked) > 1:
        lead = student(scores[ranked[0]] - scores[ranked[1]])
        relation = "clearly ahead of" if lead.low > 0 else "not clearly ahead of"
        verdict += f", {relation} {_name(entries[ranked[1]])} ({lead.text(digits, '+')})"
    across = max(grid, key=lambda key: len(grid[key]))
    lines = [(_name(entry, across), entry.varied.get(across)) for entry in entries]
    plots.sweep(folder / PLOT_FILE, across, grid[across], lines, means)
    note = f"The last column is the paired difference in {what} from the highest."
    listing = Listing("Means with 95% intervals", [*grid, "policy", *means, "less the highest"], rows, note)
    title = f"Sweep of {', '.join(grid)}, {results.shape[1]} test episode(s) a point"
    pictures = {PLOT_FILE: f"Means against {across}, with Student's 95% intervals."}
    return Findings(title, f"{verdict}.", [listing], pictures, [REWARD_WARNING] * mixed)


def _name(entry: Entry, without: str = "") -> str:
    parts = [f"{key}={value}" for key, value in entry.varied.items() if key != without]
    return ", ".join(parts + [entry.label] * ("overbooking" not in entry.varied)) or "constant rate"
