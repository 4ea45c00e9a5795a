"""From settings to the paper's figures, its claims and a report."""

from collections import Counter
from pathlib import Path

import joblib

from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.checks import count
from mcs_gym.envs.settings import KEYWORDS, Settings
from mcs_gym.files.writing import write_csv
from mcs_gym.records.options import TRIP_KEYWORDS
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.page import finish
from mcs_gym.runs.folder import open_run
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Runner
from mcs_gym.scenarios.geometry import RANGES
from mcs_gym.study.paper import claims, figures
from mcs_gym.study.paper.runs import run_all, scaled

_APPLIES = ("rules", "trips", "tick", *TRIP_KEYWORDS, *RANGES)


def reproduce(
    settings: Settings, runs: int, seed: int, folder: Path, runner: Runner, overwrite: bool = False
) -> Findings:
    """Write every panel as PNG and PDF, each figure's numbers as CSV, claims.csv and a report."""
    for name in KEYWORDS:
        if name not in _APPLIES and getattr(settings, name) != getattr(Settings(), name):
            raise ValueError(f"the paper's figures fix {name}; reproduce takes only rules, trips and ranges")
    seeds, scales = episode_seeds("test", seed, count("runs", runs)), scaled(settings)
    inputs = joblib.hash([joblib.hash(each.source) for each in scales.values()])
    open_run(folder, "reproduce", settings, {"runs": runs, "seed": seed}, inputs, overwrite)
    results = run_all(scales, seeds, runner, folder / PIECES)
    for number, panels in figures.panels(results, scales, seeds[0]).items():
        figures.write_figure(folder, number, panels)
    judged = claims.check_claims(results)
    write_csv(folder / "claims.csv", [claim._asdict() for claim in judged])
    tally = Counter(claim.verdict for claim in judged)
    verdict = (
        f"Of the paper's {len(judged)} claims, {tally[claims.HOLDS]} hold, {tally[claims.FAILS]} do not hold "
        f"and {tally[claims.UNDECIDED]} are undecided."
    )
    note = (
        "A claim holds if the paired 95% interval of each of its differences is above zero, and does not "
        f"hold if one is at or below zero. 'Flat' and 'approaches' mean within {claims.CLOSE:.0%}, and "
        f"'sharply' by {claims.SHARP:.0%} or more. Running times are those of this implementation on this "
        "machine."
    )
    listing = Listing("The claims of Section 6.4", list(claims.Claim._fields), [*map(list, judged)], note)
    pictures = {f"fig{number}.png": f"Figure {number}. {text}" for number, text in figures.CAPTIONS.items()}
    notes = ["Shaded bands are 95% intervals; with many runs they are thinner than the lines."]
    return finish(
        Findings(f"The paper's figures, {runs} run(s)", verdict, [listing], pictures, notes), folder
    )
