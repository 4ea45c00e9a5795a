"""An attendance history, in any form that `recommend` takes, as days × a market's workers."""

import os
import re
from datetime import date
from typing import Any

import numpy as np

from mcs_gym.common.arrays import Bools
from mcs_gym.common.checks import as_floats
from mcs_gym.common.flags import as_flags
from mcs_gym.common.labels import aligned
from mcs_gym.market.model import Market
from mcs_gym.records.trips import Attendance, Trips, read_trips

NAMES_SHOWN = 3
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def days_of(history: Any, market: Market) -> Bools:
    """Who came, with the oldest day first."""
    if isinstance(history, str | os.PathLike) or _holds_records(history):
        history = read_trips(history)
    if isinstance(history, Trips):
        (present, workers, dates), absent = history.attendance(), history.understood.only_absent
        absent = tuple(name for name in absent if name in market.worker_names)
        history = Attendance(np.pad(present, ((0, 0), (0, len(absent)))), workers + absent, dates)
    if isinstance(history, Attendance):
        return _by_name(history, market)
    if hasattr(history, "sort_index") and all(_ISO_DATE.match(str(label)) for label in history.index):
        history = history.sort_index()
    table = as_floats("history", aligned("history", history, None, market.worker_names))
    if table.ndim != 2 or table.shape[1] != market.workers or not len(table):
        raise ValueError(
            f"history has shape {table.shape}; it must be days × workers, with at least one day and a column "
            f"for each of the market's {market.workers} workers"
        )
    return as_flags("history", table, table.shape, "days × workers")


def _holds_records(history: Any) -> bool:
    """Whether it is a frame with names or dates in its cells, and not only yes and no."""
    if not hasattr(history, "columns"):
        return False
    first_row = history.iloc[:1].astype(object).to_numpy() if hasattr(history, "iloc") else history[:1].rows()
    return any(isinstance(cell, str | date) for row in first_row for cell in row)


def _by_name(records: Attendance, market: Market) -> Bools:
    """Records list their workers in no order of the user's choosing, so only names can match them."""
    column = {name: place for place, name in enumerate(records.workers)}
    known = set(market.worker_names)
    odd = {
        "it has no record of": [name for name in market.worker_names if name not in column],
        "the market lacks": [name for name in column if name not in known],
    }
    if faults := [f"{words} {_some(names)}" for words, names in odd.items() if names]:
        raise ValueError(
            f"history's workers do not match the market's: {', and '.join(faults)}. Use the same names in "
            "both, or give history as days × workers"
        )
    return records.present[:, [column[name] for name in market.worker_names]]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(map(repr, names[:NAMES_SHOWN])) + more
