"""A market as three tables, tasks, workers and offers, in a folder or a workbook."""

import difflib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar
from unicodedata import normalize

import numpy as np
import polars as pl

from mcs_gym.common import checks, limits
from mcs_gym.files.atomic import replacing_files
from mcs_gym.files.numbers import decimal_mark, numbers
from mcs_gym.files.reading import open_table
from mcs_gym.files.table import ROW, Table, header_key
from mcs_gym.files.versions import check_version
from mcs_gym.files.writing import SHEET_ROWS, Row, unguard, write_csv, write_workbook
from mcs_gym.market.keywords import MIDDLE

FORMAT_VERSION = 1
NEEDED = {
    "tasks": ("task", "budget", "desired_quality"),
    "workers": ("worker", "show_probability"),
    "offers": ("task", "worker", "cost", "desired_price", "quality"),
}
OPTIONAL = {
    "tasks": ("risk_margin", "task_power", "tick", "format_version"),
    "workers": ("price_step", "worker_power"),
    "offers": ("uplink_ms", "downlink_ms"),
}
# What a pair with no row in offers has.
NO_OFFER = {
    "cost": np.inf,
    "desired_price": 0.0,
    "quality": 0.0,
    "uplink_ms": MIDDLE["uplink_ms"],
    "downlink_ms": MIDDLE["downlink_ms"],
}
_NAMES = ("task", "worker")
_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx")
Built = TypeVar("Built")
Read = tuple[Table, pl.DataFrame]


def write_tables(market: dict[str, Any], path: Path, workbook: bool) -> None:
    offered = np.any([market[name] != value for name, value in NO_OFFER.items()], axis=0)
    places: dict[str, Any] = {"tasks": np.ndindex(offered.shape[0]), "workers": np.ndindex(offered.shape[1])}
    places["offers"] = map(tuple, np.argwhere(offered))
    tables = {name: (NEEDED[name] + OPTIONAL[name], _rows(market, name, places[name])) for name in NEEDED}
    if workbook:
        if offered.sum() > SHEET_ROWS:
            raise ValueError(f"a sheet holds {SHEET_ROWS:,} offers at most; save as a folder or as JSON")
        return write_workbook(path, tables)
    with replacing_files(path) as scratch:
        for name, (columns, rows) in tables.items():
            write_csv(scratch / f"{name}.csv", rows, columns)


def _rows(market: dict[str, Any], table: str, places: Iterator[tuple[int, ...]]) -> Iterator[Row]:
    labels = [name for name in NEEDED[table] if name in _NAMES]
    arrays = [
        name for name in NEEDED[table] + OPTIONAL[table] if name not in (*_NAMES, "tick", "format_version")
    ]
    for place in places:
        row: dict[str, Any] = {"tick": market["tick"], "format_version": FORMAT_VERSION}
        row |= {name: market[f"{name}_names"][at] for name, at in zip(labels, place, strict=True)}
        values = {name: float(market[name][place]) for name in arrays}
        yield row | {name: value if value < np.inf else "inf" for name, value in values.items()}


def read_tables(path: Path, encoding: str | None, decimal: str | None, build: Callable[..., Built]) -> Built:
    """What `build` makes of the tables' keywords. Every fault is traced to its cell."""
    read = {name: _read(path, name, encoding) for name in ("tasks", "workers")}
    if "format_version" in read["tasks"][1]:
        for version in set(read["tasks"][1]["format_version"].str.strip_chars()) - {""}:
            check_version(read["tasks"][0].name, version.replace(",", "."), FORMAT_VERSION)
    names = {kind: _unique_names(*read[f"{kind}s"], kind) for kind in _NAMES}
    limits.check_size(len(names["task"]), len(names["worker"]), f"{path}: tasks × workers")
    read["offers"] = _read(path, "offers", encoding)
    pairs = _pairs(*read["offers"], names)
    keywords: dict[str, Any] = {f"{kind}_names": list(names[kind]) for kind in _NAMES}
    for name, (table, frame) in read.items():
        columns = [column for column in frame.columns if column not in (ROW, *_NAMES, "format_version")]
        mark = decimal or decimal_mark(frame.select(columns), table.delimiter)
        for column in columns:
            values = numbers(table, frame, column, mark)
            if column == "tick":
                values = values.fill_null(strategy="forward").fill_null(strategy="backward")
            if column in OPTIONAL[name] and values.is_null().all():
                continue
            table.require(frame, column, values.is_not_null(), "needs a number")
            keywords[column] = values.to_numpy()
            if column == "tick":
                table.require(frame, column, values == values[0], "differs from the first row's")
                keywords[column] = values[0]
            elif name == "offers":
                keywords[column] = np.full([len(names[kind]) for kind in _NAMES], NO_OFFER[column])
                keywords[column][pairs] = values.to_numpy()
    try:
        market = build(**keywords)
    except checks.BadEntry as error:
        _trace_fault(error, read, pairs)
        raise ValueError(f"{path}: {error}") from None
    for task in np.flatnonzero(np.bincount(pairs[0], minlength=len(names["task"])) == 0)[:1]:
        name = keywords["task_names"][task]
        warnings.warn(
            f"{read['offers'][0].name} has no offer for task {name!r}; is it cut off?", stacklevel=2
        )
    return market


def _read(path: Path, name: str, encoding: str | None) -> Read:
    columns = NEEDED[name] + OPTIONAL[name]
    aliases = {column: [column] for column in columns}
    for kind in set(_NAMES) & set(columns):
        aliases[kind] += [f"{kind}_name", f"{kind}_id"] + ["name", "id"] * (name != "offers")
    known = [alias for group in aliases.values() for alias in group]
    table = open_table(_file(path, name), known, encoding, None if path.is_dir() else name)
    places = {column: place for column in columns if (place := table.find(*aliases[column])) is not None}
    others = {
        header_key(text): text for place, text in enumerate(table.header) if place not in places.values()
    }
    for column in columns:
        if column not in places:
            near = difflib.get_close_matches(header_key(column), list(others), n=1, cutoff=0.85)
            hint = f"; is {others[near[0]]!r} a misspelling of it?" if near else ""
            if near or column in NEEDED[name]:  # A misspelt optional column would fall back to its default.
                raise ValueError(f"{table.name} lacks the column {column!r}{hint}")
    frame = table.read(places)
    if frame.is_empty() and name != "offers":
        raise ValueError(f"{table.name} has a header but no rows")
    return table, frame


def _file(path: Path, name: str) -> Path:
    if not path.is_dir():
        return path
    found = [f for f in sorted(path.iterdir()) if f.name.lower().split(".")[0] == name]
    found = [file for file in found if file.suffix.lower() in _SUFFIXES]
    if not found:
        raise FileNotFoundError(
            f"{path} has no {name}.csv; a market's folder holds tasks, workers and offers"
        )
    if len(found) > 1:
        raise ValueError(f"{path} has both {found[0].name} and {found[1].name}; keep one")
    return found[0]


def _unique_names(table: Table, frame: pl.DataFrame, kind: str) -> dict[str, int]:
    names = pl.Series([unguard(cell) for cell in frame[kind]], dtype=pl.String)
    table.require(frame, kind, names != "", "needs a name")
    table.require(frame, kind, names.is_first_distinct(), "is a duplicate of a name in an earlier row")
    return {name: place for place, name in enumerate(names)}


def look_up(table: Table, frame: pl.DataFrame, kind: str, names: dict[str, int]) -> np.ndarray:
    """The place among `names` of each name in a column."""
    # Names that look alike may differ in how an accent or a space is encoded.
    alike = {normalize("NFKC", name): place for name, place in names.items()}
    places = {
        cell: names.get(unguard(cell), alike.get(normalize("NFKC", unguard(cell)), -1))
        for cell in frame[kind].unique(maintain_order=True)
    }
    for cell in (cell for cell in places if places[cell] < 0):
        table.require(
            frame, kind, frame[kind] != cell, f"is an unknown {kind}.{checks.suggestion(cell, names)}"
        )
    return (
        frame[kind].replace_strict(places, return_dtype=pl.Int64).to_numpy() if places else np.empty(0, int)
    )


def _pairs(
    table: Table, frame: pl.DataFrame, names: dict[str, dict[str, int]]
) -> tuple[np.ndarray, np.ndarray]:
    tasks, workers = (look_up(table, frame, kind, names[kind]) for kind in _NAMES)
    first = pl.Series(tasks * len(names["worker"]) + workers).is_first_distinct()
    table.require(frame, "worker", first, "has a duplicate offer for this task in an earlier row")
    return tasks, workers


def _trace_fault(error: checks.BadEntry, read: dict[str, Read], pairs: tuple[np.ndarray, np.ndarray]) -> None:
    """Turn a complaint about a number into one about its cell."""
    for name, (table, frame) in read.items():
        if error.name in frame.columns:
            row = int(error.place[0]) if error.place else 0
            if name == "offers":
                row = int(np.argmax((pairs[0] == error.place[0]) & (pairs[1] == error.place[1])))
            table.fail(frame[ROW][row], error.name, f"{frame[error.name][row]!r:.60} must be {error.allowed}")
