"""The tables that a comparison prints."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mcs_gym.common.arrays import Floats
from mcs_gym.market.registry import ALL_ON_THE_SPOT
from mcs_gym.report import intervals
from mcs_gym.report.findings import Listing
from mcs_gym.report.intervals import Estimate
from mcs_gym.report.metrics import HEADLINE, HOW_TO_READ, JUDGED, METRICS, OTHERS
from mcs_gym.study.standings import Standings


def listings(standings: Standings) -> list[Listing]:
    lasting = ["renewed"] if standings.entries[0].settings.world.lasting else []
    note = f"{HOW_TO_READ} Signings are per task and step." if lasting else HOW_TO_READ
    found = [
        _reward_differences(standings),
        _mechanism_differences(standings),
        _means(standings, "Means", [*HEADLINE, *lasting], note),
        _learners(standings),
        _with_rosq(standings, _means(standings, "The paper's other metrics", OTHERS)),
    ]
    return [listing for listing in found if listing.rows]


def _means(standings: Standings, title: str, metrics: Sequence[str], note: str = "") -> Listing:
    rows = []
    for entry in standings.entries:
        sample = standings.samples[entry.label]
        cells = {name: sample.level(name).text(METRICS[name].digits) for name in metrics}
        if "reward" in cells and entry in standings.others:
            cells["reward"] = "n/a"
        rows.append([entry.label, *cells.values()])
    headings = [METRICS[name].heading for name in metrics]
    return Listing(title, ["policy", *headings], rows, note, brief=[*headings, "RoSQ"])


def _with_rosq(standings: Standings, listing: Listing) -> Listing:
    for entry in standings.entries:
        if entry.settings.mechanism is ALL_ON_THE_SPOT:
            best = standings.samples[entry.label]["service_quality"]
            listing.columns.append("RoSQ")
            for row, sample in zip(listing.rows, standings.samples.values(), strict=True):
                ratios = sample["service_quality"] / np.where(best > 0, best, np.nan)
                row.append(_unless_replayed(standings, intervals.mean(ratios)).text())
            break
    return listing


def _reward_differences(standings: Standings) -> Listing:
    references = standings.references
    columns = [f"minus {label}" for label in references] + [f"P(beats {label})" for label in references]
    rows = []
    for label in [entry.label for entry in standings.rivals if references != [entry.label]]:
        gains, chances = [], []
        for reference in references:
            difference = standings.difference(label, reference)
            chance = _unless_replayed(standings, intervals.improvement(difference["reward"]))
            gains.append("" if label == reference else difference.estimate("reward").text(4, "+"))
            chances.append("" if label == reference else chance.percent())
        rows.append([label, *gains, *chances, *_gap(standings, standings.samples[label]["reward"])])
    note = "Brackets hold 95% intervals. P is the share of episodes won."
    if standings.tuned and standings.ceiling:
        columns.append("gap closed")
        note += f" The gap runs from {standings.tuned} to {standings.ceiling}, which sees the future."
    return Listing("Reward per step, paired by episode", ["policy", *columns], rows, note)


def _mechanism_differences(standings: Standings) -> Listing:
    rows = []
    for entry in standings.others:
        difference = standings.difference(entry.label, standings.paper)
        rows.append([entry.label, *(difference.estimate(n).text(METRICS[n].digits, "+") for n in JUDGED)])
    columns = ["mechanism", *(METRICS[name].heading for name in JUDGED)]
    title = f"Each mechanism minus {standings.paper}, per day, paired by episode"
    return Listing(title, columns, rows, "Brackets hold 95% intervals.")


def _learners(standings: Standings) -> Listing:
    """Agents whose training differs only in its seed, taken together."""
    groups = defaultdict[tuple[str, str], dict[object, Floats]](dict)
    for entry in standings.rivals:
        if agent := entry.agent:
            recipe = json.dumps([agent.training | {"seed": None}, agent.settings], sort_keys=True)
            name = f"{agent.training.get('algo')}, {entry.settings.control} control"
            if gamma := agent.training.get("hyperparameters", {}).get("gamma"):
                name += f", gamma {gamma:g}"
            groups[name, recipe][agent.training.get("seed")] = standings.samples[entry.label]["reward"]
    reference, rows = standings.references[-1], []
    for (name, _), by_seed in groups.items():
        if len(by_seed) > 1:
            rewards = np.array(list(by_seed.values()))
            gains = rewards - standings.samples[reference]["reward"]
            level, gain = (_unless_replayed(standings, intervals.across_seeds(x)) for x in (rewards, gains))
            rows.append([name, str(len(by_seed)), level.text(), gain.text(4, "+")])
    note = "These intervals allow for new training seeds as well as new episodes."
    return Listing("Across training seeds", ["learner", "seeds", "reward", f"minus {reference}"], rows, note)


def _gap(standings: Standings, rewards: Floats) -> list[str]:
    if not (standings.tuned and standings.ceiling):
        return []
    floor, ceiling = (standings.samples[label]["reward"] for label in (standings.tuned, standings.ceiling))
    return [_unless_replayed(standings, intervals.gap_closed(rewards - floor, ceiling - floor)).percent()]


def _unless_replayed(standings: Standings, estimate: Estimate) -> Estimate:
    """These intervals take episodes as independent, which those that share real days are not."""
    return estimate if standings.samples[standings.paper].days is None else Estimate(estimate.value)
