"""One matching as tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mcs_gym.files.atomic import replacing_files
from mcs_gym.files.writing import SHEET_ROWS, Row, write_csv, write_json, write_workbook
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome
from mcs_gym.market.risk import true_risk
from mcs_gym.market.rules import TOLERANCE
from mcs_gym.market.stability import KINDS, Audit

FORMAT_VERSION = 1
Tables = dict[str, tuple[list[str], list[Row]]]
_FILES = ("hires.csv", "unused_contracts.csv", "matching.xlsx")  # Those that a later matching may not write.


def matching_tables(market: Market, contracts: Contracts, outcome: Outcome | None, verdict: Audit) -> Tables:
    """Each table's columns and rows, by name."""
    names, signed = np.array(market.task_names, object), contracts.hired
    tasks = {
        "task": names,
        "signed": np.where(contracts.declined, "no: too risky", "yes"),
        "workers": signed.sum(axis=1),
        "budget": market.budget,
        "committed": contracts.price.sum(axis=1),
        "desired_quality": market.desired_quality,
        "expected_quality": (signed * market.quality * market.show_probability).sum(axis=1),
        "true_risk": true_risk(market, contracts),
    }
    chance = np.broadcast_to(market.show_probability, signed.shape)
    terms = {"price": contracts.price, "cost": market.cost, "quality": market.quality}
    tables = {"contracts": _pairs(market, signed, terms | {"show_probability": chance})}
    if outcome:
        quality = (outcome.hired * market.quality).sum(axis=1)
        met = np.where(quality >= market.desired_quality - TOLERANCE, "yes", "no")
        tasks |= {"paid": outcome.price.sum(axis=1), "quality": quality, "met": met}
        kind = {"kind": np.where(signed, "contract", "spot")}
        tables["hires"] = _pairs(market, outcome.hired, kind | terms | {"price": outcome.price})
        why = {
            "reason": np.where(outcome.cancelled, "cancelled", "absent"),
            "contract_price": contracts.price,
        }
        tables["unused_contracts"] = _pairs(market, signed & ~outcome.hired, why)
    faults = [
        (f.task_name, f.worker_name or "", f"{f.kind} in {f.matching}", KINDS[f.kind]) for f in verdict.faults
    ]
    faulty = {fault.task for fault in verdict.faults}
    passes = [(name, "", "ok", "") for task, name in enumerate(market.task_names) if task not in faulty]
    heads = ["task", "worker", "result", "meaning"]
    return tables | {
        "tasks": _table(tasks),
        "audit": (heads, [dict(zip(heads, row, strict=True)) for row in faults + passes]),
    }


def write_matching(folder: Path, tables: Tables, terms: Mapping[str, Any]) -> None:
    """A CSV file for each table, a workbook of them all if they fit, and the terms that made them."""
    if (folder / "offers.csv").exists():
        raise ValueError(f"{folder} holds a market, whose tasks.csv would be lost; choose another folder")
    with replacing_files(folder) as scratch:
        for name, (columns, rows) in tables.items():
            write_csv(scratch / f"{name}.csv", rows, columns)
        if all(len(rows) < SHEET_ROWS for _, rows in tables.values()):
            write_workbook(scratch / "matching.xlsx", tables)
        write_json(scratch / "matching.json", {"format_version": FORMAT_VERSION, **terms})
        stale = [name for name in _FILES if not (scratch / name).exists()]
    for name in stale:
        (folder / name).unlink(missing_ok=True)


def _pairs(
    market: Market, chosen: np.ndarray, tables: Mapping[str, np.ndarray]
) -> tuple[list[str], list[Row]]:
    task, worker = np.nonzero(chosen)
    names = {
        "task": np.array(market.task_names, object)[task],
        "worker": np.array(market.worker_names, object)[worker],
    }
    return _table(names | {name: table[task, worker] for name, table in tables.items()})


def _table(columns: Mapping[str, Any]) -> tuple[list[str], list[Row]]:
    plain = [
        (values.round(10) if values.dtype.kind == "f" else values).tolist() for values in columns.values()
    ]
    return list(columns), [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]
