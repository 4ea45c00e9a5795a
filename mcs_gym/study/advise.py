"""How much to overbook: a constant rate chosen on some episodes and tested on others."""

from pathlib import Path

import numpy as np

from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import count
from mcs_gym.envs.settings import Settings
from mcs_gym.files.writing import write_csv
from mcs_gym.market.futures import PAPER_RATE
from mcs_gym.report import plots
from mcs_gym.report.findings import Findings, Listing
from mcs_gym.report.page import finish
from mcs_gym.report.statistics import FEW_EPISODES, mean, student
from mcs_gym.runs.folder import open_run
from mcs_gym.runs.names import PIECES
from mcs_gym.runs.runner import Runner
from mcs_gym.scenarios.fleet import FEWEST_DAYS, Fleet
from mcs_gym.study.compare import HEADLINE
from mcs_gym.study.entries import column, digest, entries_for, episode_rows, play_entries

PLOT_FILE = "advice.png"
RATES = 21
AS_GOOD = 0.005  # Of a task's desired quality, a step.


def advise(
    settings: Settings, episodes: int, seed: int, folder: Path, runner: Runner, overwrite: bool = False
) -> Findings:
    """Try every rate on tuning seeds and the training days, then test the best against the paper's."""
    if settings.mechanism != "hybrid":
        raise ValueError(f"mechanism={settings.mechanism!r} does not overbook, so there is no rate to advise")
    rates = np.unique(np.linspace(0, settings.max_overbooking, RATES).round(4))
    tried = [entries_for(f"fixed:{rate:g}", settings.replace(split="train"))[0] for rate in rates]
    seeds = episode_seeds("tune", seed, count("episodes", episodes, least=2))
    open_run(folder, "advise", settings, {"episodes": episodes, "seed": seed}, digest(tried), overwrite)
    results = play_entries(tried, seeds, runner, folder / PIECES / "choose")
    best, low, high = best_and_as_good(column(results, "reward"))

    testing, test_seeds = settings.replace(split="test"), episode_seeds("test", seed, 2 * episodes)
    finalists = [*entries_for(tried[best].label, testing), *entries_for("paper", testing)]
    tested = play_entries(finalists, test_seeds, runner, folder / PIECES / "test")
    write_csv(folder / "episodes.csv", episode_rows(finalists, test_seeds, tested))

    means = {name: list(map(student, column(results, name))) for name in HEADLINE}
    by_rate = [
        {"rate": rate}
        | {
            f"{name}{end}": x
            for name in means
            for end, x in zip(("", "_low", "_high"), means[name][at], strict=True)
        }
        for at, rate in enumerate(rates.tolist())
    ]
    write_csv(folder / "rates.csv", by_rate)
    plots.advice(folder / PLOT_FILE, rates, means, rates[best], (rates[low], rates[high]))

    where = "held-out days" if settings.attendance == "replay" else "fresh episodes"
    gain = mean(column(tested[0] - tested[1], "reward"))
    span = (
        f"rates from {rates[low]:g} to {rates[high]:g} do as well" if low < high else "no other does as well"
    )
    verdict = (
        f"The best constant rate is {rates[best]:g}, and {span}; on {where} it {gain.verb()} "
        f"the paper's {PAPER_RATE} ({gain.text(4, '+')} in reward a step)."
    )
    heads = [head for head, _ in HEADLINE.values()]
    tests = {f"advised, {rates[best]:g}": tested[0], f"paper, {PAPER_RATE}": tested[1]}
    rows = [[label, *_cells(played)] for label, played in tests.items()]
    rows.append(["paired difference", *_cells(tested[0] - tested[1], "+")])
    every = [
        [f"{rate:g}", *(means[n][at].text(HEADLINE[n][1]) for n in means)] for at, rate in enumerate(rates)
    ]
    listings = [
        Listing(f"On {where}, {len(test_seeds)} test episodes, with 95% intervals", ["rate", *heads], rows),
        Listing(f"Every rate, on the {episodes} episodes that chose it", ["rate", *heads], every),
    ]
    pictures = {PLOT_FILE: "Means with 95% intervals, on the episodes that chose the rate."}
    notes = _notes(settings, results[best], episodes, at_top=best == len(rates) - 1)
    return finish(Findings("How much to overbook", verdict, listings, pictures, notes), folder)


def best_and_as_good(rewards: Floats) -> tuple[int, int, int]:
    """The best row, and the unbroken run around it that is within AS_GOOD of it or not clearly worse."""
    best = low = high = int(rewards.mean(axis=1).argmax())
    losses = [student(rewards[best] - row) for row in rewards]
    good = [loss.value <= AS_GOOD or loss.low <= 0 for loss in losses]
    while low > 0 and good[low - 1]:
        low -= 1
    while high < len(good) - 1 and good[high + 1]:
        high += 1
    return best, low, high


def _cells(played: Floats, sign: str = "") -> list[str]:
    return [mean(column(played, name)).text(digits, sign) for name, (_, digits) in HEADLINE.items()]


def _notes(settings: Settings, best: Floats, episodes: int, at_top: bool) -> list[str]:
    fleet, signed = settings.source, column(best, "signed").mean()
    notes = [
        f"Reward = {settings.quality_weight:g} × quality − {settings.overhead_weight:g} × overhead − "
        f"{settings.refund_weight:g} × refunds. Other weights give another rate.",
        f"A rate does as well if its reward is within {AS_GOOD} of the best, or not clearly below it.",
    ]
    if settings.attendance == "replay" and isinstance(fleet, Fleet):
        notes.append(
            f"Attendance was {fleet.known.mean():.1%} on the {len(fleet.known)} days that chose the rate, "
            f"and {fleet.held_out.mean():.1%} on the {len(fleet.held_out)} held out. The intervals hold for "
            "those days; other weeks may differ by more."
        )
    elif isinstance(fleet, Fleet) and len(fleet.known) >= FEWEST_DAYS:
        notes.append("No-shows were drawn independently. --attendance replay plays the file's real days.")
    elif isinstance(fleet, Fleet):
        notes.append(
            "The file has too few days to show attendance, so this rate rests on assumed probabilities."
        )
    notes += [f"At this rate only {signed:.0%} of tasks pass the risk test and sign."] * bool(signed < 0.9)
    notes += ["The best rate is the highest tried; raise --max-overbooking to look further."] * at_top
    return notes + [f"Fewer than {FEW_EPISODES} episodes are too few to rely on."] * (episodes < FEW_EPISODES)
