"""mcs-gym inspect"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from mcs_gym.cli.options import Setup, with_setup
from mcs_gym.cli.terminal import say, show
from mcs_gym.common.checks import count
from mcs_gym.report.findings import Listing
from mcs_gym.scenarios.fleet import FEWEST_DAYS, most_regular

if TYPE_CHECKING:
    from mcs_gym.records.trips import Trips

FORMAT_VERSION = 1


@with_setup("Trips", "Text")
def inspect(
    setup: Setup,
    file: Annotated[
        Path, typer.Argument(help="A trip log: CSV, TSV, gzip, Parquet or xlsx.", metavar="FILE")
    ],
    workers: Annotated[int, typer.Option(help="Describe the attendance of the most regular so many.")] = 100,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a trips file is read: what was kept, what was dropped, and how often workers come.

    Example: `mcs-gym inspect trips.csv --area 77`
    """
    from mcs_gym.records.trips import read_trips

    trips = read_trips(file, **setup.keywords)
    facts: dict[str, Any] = {
        name: getattr(trips, name) for name in ("layout", "rows", "trips", "workers", "days")
    }
    facts |= {"first_day": str(trips.dates[0]), "last_day": str(trips.dates[-1])}
    spread = _attendance(trips, min(count("workers", workers), trips.workers))
    if as_json:
        content = {"format_version": FORMAT_VERSION, **facts, "dropped": trips.dropped, "attendance": spread}
        return print(json.dumps(content, indent=2))
    facts |= {f"dropped: {reason}": rows for reason, rows in trips.dropped.items()}
    show(Listing(trips.name, ["", "found"], _rows(facts)))
    note = "A daily deviation well above the independent one means that workers stay away together."
    show(Listing("Attendance of the most regular workers", ["", "found"], _rows(spread), note))
    if trips.days < FEWEST_DAYS:
        say(
            f"With fewer than {FEWEST_DAYS} days, an environment takes show probabilities from the paper's "
            "range."
        )


def _attendance(trips: "Trips", workers: int) -> dict[str, Any]:
    chosen, (worker, day) = most_regular(trips, trips.days, workers), trips.shifts()
    chance = trips.days_seen()[chosen] / trips.days
    daily = np.bincount(day[np.isin(worker, chosen)], minlength=trips.days) / workers
    return {
        "workers": workers,
        **{name: float(getattr(np, name)(chance)) for name in ("min", "median", "mean", "max")},
        "daily_deviation": float(daily.std()),
        "independent_deviation": float(np.sqrt(chance @ (1 - chance))) / workers,
    }


def _rows(facts: dict[str, Any]) -> list[list[str]]:
    forms = {int: ",", float: ".3f", str: ""}
    return [[name.replace("_", " "), format(value, forms[type(value)])] for name, value in facts.items()]
